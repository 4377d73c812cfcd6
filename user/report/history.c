// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <math.h>

#include "history.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/text.h"

#define MAX_POINTS 1000

/* Each window counts by the references that its process made in it. */
struct merger {
	uint64_t size;
	struct window_summary whole;
	double weight;
	double sums[CURVE_CNT][3];
	double resolved_weights[CURVE_CNT];
	double short_weight;
	double from;
	size_t cnt;
	size_t stride; /* of the windows that are kept as points */
	json_t *points;
};

static int keep_point(struct merger *merger, const struct window_summary *summary)
{
	if (json_array_size(merger->points) == MAX_POINTS) {
		for (size_t i = 1; i <= MAX_POINTS / 2; i++)
			json_array_remove(merger->points, i);
		merger->stride *= 2;
	}
	if (merger->cnt++ % merger->stride)
		return 0;
	return json_array_append_new(merger->points,
				     window_summary__brief_json(summary, merger->size))
		       ? -ENOMEM
		       : 0;
}

static int merge(void *ctx, const struct window_summary *summary)
{
	double weight = summary->refs_per_second * summary->seconds;
	struct merger *merger = ctx;
	struct window_summary *whole = &merger->whole;

	if (!window_summary__has_figures(summary) || !(weight > 0))
		return 0;
	if (!merger->cnt) {
		whole->identity = summary->identity;
		whole->time = summary->time;
	}
	merger->from = summary->time - summary->seconds;
	merger->weight += weight;
	merger->short_weight += summary->are_runs_short ? weight : 0;
	whole->seconds += summary->seconds;
	whole->cpu_seconds += summary->cpu_seconds;
	whole->runs += summary->runs;
	whole->refs += summary->refs;
	for (size_t i = 0; i < CURVE_CNT; i++) {
		merger->sums[i][0] += weight * summary->curve[i].ratio;
		merger->sums[i][1] += weight * summary->curve[i].low;
		merger->sums[i][2] += weight * summary->curve[i].high;
		merger->resolved_weights[i] +=
			curve_size(i) <= summary->resolved_bytes ? weight : 0;
	}
	return keep_point(merger, summary);
}

static json_t *result_of(struct merger *merger)
{
	const struct window_summary *whole = &merger->whole;
	json_t *caches = json_array();
	uint64_t resolved_bytes = 0;

	for (size_t i = 0; i < CURVE_CNT; i++) {
		const double *sums = merger->sums[i], weight = merger->weight;
		bool is_resolved = merger->resolved_weights[i] >= weight / 2;

		resolved_bytes = is_resolved ? curve_size(i) : resolved_bytes;
		if (json_array_append_new(
			    caches,
			    json_pack("{ss sI si si sf sf sf sf sb}", "policy", "lru", "size",
				      (json_int_t)curve_size(i), "ways", 0, "line", DEFAULT_LINE,
				      "misses", sums[0] / weight * (double)whole->refs,
				      "miss_ratio", sums[0] / weight, "low", sums[1] / weight,
				      "high", sums[2] / weight, "resolved", is_resolved))) {
			json_decref(caches);
			return NULL;
		}
	}
	return json_pack("{si sb so ss sI sI sI sf sf sb so s{sf sf sI sI sO}}", "schema", 1,
			 "final", true, "comm", name_json(whole->identity.comm), "mode", "sampled",
			 "refs", (json_int_t)whole->refs, "runs", (json_int_t)whole->runs,
			 "resolved_bytes", (json_int_t)resolved_bytes, "seconds", whole->seconds,
			 "cpu_seconds", whole->cpu_seconds, "runs_too_short",
			 merger->short_weight > merger->weight / 2, "caches", caches, "history",
			 "from", merger->from, "to", whole->time, "window_count",
			 (json_int_t)merger->cnt, "size", (json_int_t)merger->size, "windows",
			 merger->points);
}

json_t *history__result(const char *dir, const struct store_query *query, uint64_t size)
{
	struct merger merger = { .size = size, .stride = 1 };
	json_t *result = NULL;
	struct store *store;
	int err;

	if (store__open(&(struct store_opts){ .dir = dir, .is_read_only = true }, &store))
		return NULL;
	merger.points = json_array();
	err = store__find(store, query, merge, &merger);
	store__close(store);
	if (err == -ETIMEDOUT)
		message("that span takes over a second to read, which would hold up the daemon; choose a shorter one");
	else if (!err && !merger.cnt)
		message("%s has no figures for that process in that span", dir);
	else if (err || !(result = result_of(&merger)))
		message("cannot read the history in %s", dir);
	json_decref(merger.points);
	return result;
}
