/* SPDX-License-Identifier: GPL-2.0 */
/* Two results side by side, in the JSON form that docs/reports.md describes. */
#ifndef USER_COMPARISON_H
#define USER_COMPARISON_H

#include <stdio.h>

#include "saved.h"
#include "verdict.h"

struct comparison_opts {
	const struct cache *caches; /* none: the main ones that both results have */
	size_t cache_cnt;
	double threshold; /* a smaller change, as a share of A's figure, counts as none */
	bool judges_counts; /* of misses, in place of their ratios */
	size_t site_cnt;
};

/* NULL, with a message, if they cannot be compared. */
json_t *comparison__new(const struct saved sides[2], const struct comparison_opts *opts);

/* How many of its caches have that verdict. */
size_t comparison__count(const json_t *comparison, enum verdict verdict);

void comparison__write_text(const json_t *comparison, FILE *out);

#endif
