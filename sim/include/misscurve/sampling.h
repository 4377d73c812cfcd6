/* SPDX-License-Identifier: GPL-2.0 */
/* A sample of the lines, on which to simulate a cache at less cost. */
#ifndef SIM_SAMPLING_H
#define SIM_SAMPLING_H

#include <stddef.h>

#include "cache.h"

#define SAMPLING_MAX_SHIFT 16

struct sampling {
	unsigned int shift; /* keeps one line in 2^shift; 0: all */
	/* A power of two: whole sets are kept, of this many or a multiple. 1: any lines are. */
	uint64_t sets;
};

/* Can the sample stand for that cache? It must keep two sets, or leave the cache some size. */
bool sampling__suits(const struct sampling *sampling, const struct cache *cache);

bool sampling__keeps(const struct sampling *sampling, uint64_t line);

/* The set sample that suits the most of @caches, and among those is spread most widely. */
struct sampling sampling__of_sets(unsigned int shift, const struct cache *caches, size_t cnt);

#endif
