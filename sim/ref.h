/* SPDX-License-Identifier: GPL-2.0 */
/* A memory reference, as every source hands it to the simulator. */
#ifndef SIM_REF_H
#define SIM_REF_H

#include <stdint.h>

enum ref_kind {
	REF_READ,
	REF_WRITE,
};

struct ref {
	uint64_t addr;
	uint32_t size; /* in bytes; 0 counts as 1 */
	uint32_t kind; /* enum ref_kind */
};

#endif
