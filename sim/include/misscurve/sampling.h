/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Set sampling and spatial sampling: estimating a cache from some of its lines, at less cost.
 *
 * Set sampling keeps whole sets. Spatial sampling, for a fully associative cache, keeps the lines
 * that a hash of their address picks, and shrinks the cache in proportion (Waldspurger and others,
 * "Efficient MRC Construction with SHARDS"). The choice is the same every time. The functions
 * cannot fail, and may be called from any thread.
 */
#ifndef SIM_SAMPLING_H
#define SIM_SAMPLING_H

#include <stddef.h>

#include "cache.h"

#define SAMPLING_MAX_SHIFT 16

/*
 * It is valid if `shift` is 0, or if `shift` is at most SAMPLING_MAX_SHIFT and `sets` is as below.
 */
struct sampling {
	unsigned int shift; /* keeps one line in 2^shift; 0: all */
	/*
	 * 1 for spatial sampling. For set sampling, a larger power of two: it serves the caches
	 * whose set count is a multiple of this.
	 */
	uint64_t sets;
};

/*
 * Can @sampling estimate @cache? Set sampling must keep two sets or more, and spatial sampling
 * needs a fully associative cache of which it keeps 128 lines or more. False if `shift` is 0, or if
 * either argument is invalid.
 */
bool sampling__suits(const struct sampling *sampling, const struct cache *cache);

/* Is @line, an address divided by the line size, kept? An invalid sampling keeps every line. */
bool sampling__keeps(const struct sampling *sampling, uint64_t line);

/*
 * Returns the set sampling of one set in 2^@shift that suits the most of @caches, and among those
 * has the most `sets`. If @shift is too large, the result is invalid, and simulator__new() refuses
 * it.
 */
struct sampling sampling__of_sets(unsigned int shift, const struct cache *caches, size_t cnt);

#endif
