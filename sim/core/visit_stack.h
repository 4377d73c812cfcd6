/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The exact stack distances of visits (see site_visits.h), as points of a miss ratio curve.
 *
 * It works as sim/engines/lru_stack.c does: each line has the time of its last use, and its
 * distance is the number of later times that are still some line's. But a visit touches its line
 * only once, at its first reference, and gives it at once the time of its last, which is its rank.
 * Ranks are out of order only among the 64 visits between two emptyings of the filter. A line from
 * before those lies below them all, in whatever order, and one of them has a distance under 64.
 */
#ifndef SIM_VISIT_STACK_H
#define SIM_VISIT_STACK_H

#include "sim/util/fenwick.h"
#include "sim/util/line_map.h"
#include "site_visits.h"

/* The curve's caches hold VISITS_PER_EPOCH lines and more, in four steps to each doubling. */
#define VISIT_CURVE_STEPS 4
#define VISIT_CURVE_DOUBLINGS 14
#define VISIT_CURVE_CNT (VISIT_CURVE_DOUBLINGS * VISIT_CURVE_STEPS + 1)

static inline uint64_t visit_curve__lines(unsigned int index)
{
	return (VISITS_PER_EPOCH << index / VISIT_CURVE_STEPS) / VISIT_CURVE_STEPS *
	       (VISIT_CURVE_STEPS + index % VISIT_CURVE_STEPS);
}

/* Zeroed, it is empty. */
struct visit_stack {
	struct line_map lines; /* a value is a time, from 1 */
	struct fenwick times;
	uint64_t now; /* the time of the next rank 0 */
	uint64_t end_time;
};

void visit_stack__fini(struct visit_stack *stack);

/*
 * Takes @cnt visits whose ranks are 0 to @cnt - 1, and writes for each in how many of the curve's
 * caches it misses. Returns 0 or -ENOMEM.
 */
int visit_stack__touch(struct visit_stack *stack, const struct line_visit *visits, size_t cnt,
		       uint8_t *missed_cnts);

#endif
