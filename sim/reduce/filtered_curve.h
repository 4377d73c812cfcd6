/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The miss ratio curve of fully associative LRU caches, from only the lines that pass a filter.
 *
 * A line goes on the stack when it passes, and not when it was last used. So its stack distance is
 * off by some of the lines that passed while it hit in the filter. The caller keeps those few by
 * emptying the filter often. The curve is then right but for a slight shift along the axis of
 * sizes, and the error at one size can be read off the curve on either side of it.
 */
#ifndef SIM_FILTERED_CURVE_H
#define SIM_FILTERED_CURVE_H

#include "sim/engines/lru_stack.h"

/* filtered_curve__fini() accepts one that is zeroed. */
struct filtered_curve {
	struct lru_stack *stack;
	uint64_t capacity;
	uint64_t line_cnt; /* that it has been fed */
	uint64_t *bins; /* a histogram of their stack distances */
	size_t bin_room;
};

/* It can be asked about caches of up to @capacity lines. Both return 0 or -ENOMEM. */
int filtered_curve__init(struct filtered_curve *curve, uint64_t capacity);
int filtered_curve__feed(struct filtered_curve *curve, const uint64_t *lines, size_t cnt);
void filtered_curve__fini(struct filtered_curve *curve);

/* Returns the misses in a cache of @size lines. It takes time in proportion to @size. */
double filtered_curve__misses(const struct filtered_curve *curve, uint64_t size);

#endif
