/* SPDX-License-Identifier: GPL-2.0 */
#ifndef USER_DINERO_RECORD_H
#define USER_DINERO_RECORD_H

#include <stdint.h>

/* Dinero's binary format is these, little-endian, and nothing else. */
struct dinero_record {
	uint32_t addr;
	uint16_t size;
	uint8_t label;
	uint8_t padding;
};

#endif
