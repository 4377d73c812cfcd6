/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A histogram of depths in an LRU stack. Bin n counts the references that the n smallest caches
 * miss and the others hit.
 *
 * The lines that a run has touched are the top of the stack. A line found below them is unknown,
 * but it is at least that deep.
 */
#ifndef SIM_DEPTHS_H
#define SIM_DEPTHS_H

#include <stddef.h>

#include "tally.h"

struct depth_bin {
	uint64_t reused; /* within a run */
	uint64_t carried; /* first in their run, by their depth in the state carried over */
	uint64_t at_least; /* the same references, by the least depth that they can have */
};

/* Writes the misses of @cnt caches, smallest first, from their @cnt + 1 bins. */
static inline void depths__count(const struct depth_bin *bins, size_t cnt, struct miss_counts *out)
{
	uint64_t firsts = 0, reused = 0, carried = 0, at_least = 0;

	for (size_t i = 0; i <= cnt; i++)
		firsts += bins[i].carried;
	for (size_t i = cnt; i > 0; i--) {
		reused += bins[i].reused;
		carried += bins[i].carried;
		at_least += bins[i].at_least;
		out[i - 1].misses = (double)(reused + carried);
		out[i - 1].low = (double)(reused + at_least);
		out[i - 1].high = (double)(reused + firsts);
	}
}

#endif
