/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finds strides: the steps between the addresses of one instruction, or within one region of
 * memory (Baer and Chen, "An Effective On-Chip Preloading Scheme to Reduce Data Access Penalty").
 * The table is direct-mapped, by a hash of that key.
 */
#ifndef SIM_STRIDE_TABLE_H
#define SIM_STRIDE_TABLE_H

#include <stdbool.h>
#include <stdint.h>

#include "sim/util/hash.h"

#define STRIDE_TABLE_BITS 8

/* Zeroed, it is empty. */
struct stride_table {
	struct stride_entry {
		uint64_t key; /* plus 1 */
		uint64_t addr;
		int64_t stride;
	} entries[1 << STRIDE_TABLE_BITS];
};

/* Notes a reference. Returns its step if that is the same as the step before, or else 0. */
static inline int64_t stride_table__step(struct stride_table *table, uint64_t key, uint64_t addr)
{
	struct stride_entry *entry =
		&table->entries[key * GOLDEN_RATIO >> (64 - STRIDE_TABLE_BITS)];
	int64_t step = entry->key == key + 1 ? (int64_t)(addr - entry->addr) : 0;
	bool repeats = step == entry->stride;

	/* The same address again, as in a read and then a write, leaves the stride alone. */
	if (!step && entry->key == key + 1)
		return 0;
	*entry = (struct stride_entry){ key + 1, addr, step };
	return repeats ? step : 0;
}

#endif
