/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How many lines a program uses, counting those that no run has touched yet. As with species in a
 * survey, the more lines have turned up in just one run, and the fewer in two, the more are still
 * out there (Chao's estimator). It keeps a sample of the lines, in fixed memory.
 */
#ifndef USER_WORKING_SET_H
#define USER_WORKING_SET_H

#include "evidence.h"
#include "sim/util/line_map.h"

/* Zeroed, it is empty. */
struct working_set {
	struct line_map sample;
	unsigned int shift; /* one line in 2^shift is in the sample */
	uint64_t run_cnt;
};

void working_set__fini(struct working_set *set);
void working_set__begin_sample(struct working_set *set);
/* Returns 0 or -ENOMEM. */
int working_set__add(struct working_set *set, const uint64_t *lines, size_t cnt);
struct line_cnts working_set__count(const struct working_set *set);

/*
 * Of the lines first seen since there were @seen_before, the share that a cache of @capacity lines
 * would have held. Each was used before, less recently than those seen until then.
 */
double line_cnts__share_held(struct line_cnts cnts, double seen_before, double capacity);

#endif
