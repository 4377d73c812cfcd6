/* SPDX-License-Identifier: GPL-2.0 */
/* One window of one process, in the plain form that is served and stored. */
#ifndef USER_WINDOW_SUMMARY_H
#define USER_WINDOW_SUMMARY_H

#include <jansson.h>

#include "selector.h"
#include "user/profile/snapshot.h"

#define WINDOW_MAX_CACHES 64

/* The layout is part of the store's format. */
struct curve_point {
	float ratio;
	float low;
	float high;
};

struct window_summary {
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
	struct curve_point curve[CURVE_CNT];

	/* Only in a live one, by the list of caches. The totals are since its profile began. */
	struct curve_point caches[WINDOW_MAX_CACHES];
	double misses_totals[WINDOW_MAX_CACHES];
	double refs_total;
};

/* Leaves the identity, the times and the totals alone. */
void window_summary__fill(struct window_summary *summary, const struct snapshot *snapshot);
bool window_summary__has_figures(const struct window_summary *summary);

/* For any size that the curve spans. */
struct curve_point window_summary__at(const struct window_summary *summary, uint64_t size);
double window_summary__misses_per_second(const struct window_summary *summary, uint64_t size);

/* Both give NULL if memory is short. @list is NULL for a stored summary. */
json_t *window_summary__brief_json(const struct window_summary *summary, uint64_t size);
json_t *window_summary__json(const struct window_summary *summary, uint64_t size,
			     const struct cache_list *list);

#endif
