/* SPDX-License-Identifier: GPL-2.0 */
/* The record of Dinero's binary format, for its reader and its writer. */
#ifndef USER_DINERO_RECORD_H
#define USER_DINERO_RECORD_H

#include <stdint.h>

/* A file is a series of these, little-endian, with no header. */
struct dinero_record {
	uint32_t addr;
	uint16_t size;
	uint8_t label;
	uint8_t padding;
};

#endif
