/* SPDX-License-Identifier: GPL-2.0 */
/* Picks the best of the caches in a result: to answer --target and --within, or unasked. */
#ifndef USER_DESIGN_H
#define USER_DESIGN_H

#include "snapshot.h"

/*
 * Answers the questions in @design. A cache meets a target only if its strict upper bound does.
 * Among caches of one size, fewer ways win, and then fewer misses.
 */
void design__answer(struct design *design, const struct result *results, size_t cnt);

/*
 * The smallest cache whose miss ratio is nearly as low as the best. From estimates, the answer can
 * lie anywhere from `at_least` to `at_most`, and there is one only if those have the same size.
 */
struct recommendation {
	const struct result *cache; /* NULL: the figures do not support one */
	const struct result *at_least; /* either may be NULL */
	const struct result *at_most;
	double target; /* the miss ratio that counts as nearly the best */
};

struct recommendation design__recommend(const struct result *results, size_t cnt, bool has_gaps);

/* Is there a question that no cache answers? */
bool design__has_failed(const struct design *design);

/* Bytes to and from memory. The result must have all its traffic counts. */
uint64_t result__traffic(const struct result *result);

#endif
