/* SPDX-License-Identifier: GPL-2.0 */
/* One window of one process, in the plain form that is served and stored. */
#ifndef USER_WINDOW_SUMMARY_H
#define USER_WINDOW_SUMMARY_H

#include <jansson.h>

#include "selector.h"
#include "user/profile/snapshot.h"

#define SHEET_MAX_CACHES 64

/* The layout is part of the store's format. */
struct point {
	float ratio;
	float low;
	float high;
};

struct sheet {
	int64_t id; /* in the store; 0 for a live one */
	struct identity identity;
	double time; /* of its end, in seconds since 1970 */
	double seconds;
	double cpu_seconds;
	uint64_t runs;
	uint64_t refs;
	double refs_per_second;
	uint64_t working_set_bytes;
	uint64_t resolved_bytes;
	bool are_runs_short;
	struct point curve[CURVE_CNT];

	/* Only in a live one, by the list of caches. The totals are since its profile began. */
	struct point caches[SHEET_MAX_CACHES];
	double misses_totals[SHEET_MAX_CACHES];
	double refs_total;
};

/* Leaves the identity, the times and the totals alone. */
void sheet__fill(struct sheet *sheet, const struct snapshot *snapshot);
bool sheet__has_figures(const struct sheet *sheet);

/* For any size that the curve spans. */
struct point sheet__at(const struct sheet *sheet, uint64_t size);
double sheet__misses_per_second(const struct sheet *sheet, uint64_t size);

/* Both give NULL if memory is short. @list is NULL for a stored sheet. */
json_t *sheet__summary(const struct sheet *sheet, uint64_t size);
json_t *sheet__json(const struct sheet *sheet, uint64_t size, const struct cache_list *list);

#endif
