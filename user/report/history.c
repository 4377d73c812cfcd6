// SPDX-License-Identifier: GPL-2.0
/*
 * Merges the stored windows of a span into one result. Each window counts by the references that
 * its process made in it. Windows are sampled independently, so their sampling errors partly
 * cancel. The rest of the likely range is bias that they share, so its ends are only averaged.
 */
#include <errno.h>
#include <math.h>

#include "history.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/text.h"

#define MAX_LISTED_WINDOWS 1000

/* Sums over the windows, each times its weight. */
struct point_sums {
	double ratio, low, high, likely_low, likely_high;
	double variance; /* times the square of the weight */
	double converged;
};

struct merger {
	struct identity identity;
	struct basis basis;
	double from, to, seconds, cpu_seconds;
	double weight;
	double short_weight; /* of the windows whose samples were too short */
	struct point_sums points[CURVE_CNT];
	size_t cnt;

	/* For the graph over time, every so many windows are listed with their point at `size`. */
	uint64_t size;
	size_t stride;
	json_t *windows;
};

/* When the list is full, every other window is dropped, and the stride doubles. */
static int list_window(struct merger *merger, const struct window_summary *summary)
{
	if (json_array_size(merger->windows) == MAX_LISTED_WINDOWS) {
		for (size_t i = 1; i <= MAX_LISTED_WINDOWS / 2; i++)
			json_array_remove(merger->windows, i);
		merger->stride *= 2;
	}
	if (merger->cnt++ % merger->stride == 0)
		schema__append(&merger->windows, window_summary__brief_json(summary, merger->size));
	return merger->windows ? 0 : -ENOMEM;
}

/* The windows come latest first. */
static int merge(void *ctx, const struct window_summary *summary)
{
	double weight = summary->refs_per_second * summary->seconds;
	struct merger *merger = ctx;

	if (!window_summary__has_figures(summary) || !(weight > 0))
		return 0;
	if (!merger->cnt) {
		merger->identity = summary->identity;
		merger->basis.watch_state = summary->basis.watch_state;
		merger->to = summary->time;
	}
	merger->from = summary->time - summary->seconds;
	merger->weight += weight;
	merger->short_weight += summary->basis.are_samples_short ? weight : 0;
	merger->seconds += summary->seconds;
	merger->cpu_seconds += summary->cpu_seconds;
	merger->basis.samples += summary->basis.samples;
	merger->basis.watches += summary->basis.watches;
	merger->basis.refs += summary->basis.refs;
	for (size_t i = 0; i < CURVE_CNT; i++) {
		const struct curve_point *point = &summary->curve[i];
		struct point_sums *sums = &merger->points[i];

		sums->ratio += weight * point->ratio;
		sums->low += weight * point->low;
		sums->high += weight * point->high;
		sums->likely_low += weight * point->likely_low;
		sums->likely_high += weight * point->likely_high;
		sums->variance += pow(weight * point->error, 2);
		sums->converged += curve_size(i) <= summary->basis.converged_bytes ? weight : 0;
	}
	return list_window(merger, summary);
}

static struct result mean_at(const struct merger *merger, size_t index)
{
	const struct point_sums *sums = &merger->points[index];
	double weight = merger->weight, ratio = sums->ratio / weight;

	return (struct result){
		.cache = { .size = curve_size(index), .line = DEFAULT_LINE },
		.estimate = { ratio * (double)merger->basis.refs, ratio, sums->low / weight,
			      sums->high / weight },
		.likely = { sums->likely_low / weight, sums->likely_high / weight,
			    sqrt(sums->variance) / weight },
		.is_converged = sums->converged >= weight / 2,
	};
}

static json_t *result_of(struct merger *merger)
{
	json_t *object = schema__new_result(MODE_SAMPLED, true), *caches = json_array();

	for (size_t i = 0; i < CURVE_CNT; i++) {
		const struct result mean = mean_at(merger, i);

		if (mean.is_converged)
			merger->basis.converged_bytes = mean.cache.size;
		schema__append(&caches, schema__new_cache(&mean));
	}
	merger->basis.are_samples_short = merger->short_weight > merger->weight / 2;

	schema__put(&object, "comm", name_json(merger->identity.comm));
	schema__put_basis(&object, &merger->basis, MODE_SAMPLED);
	schema__put(&object, "seconds", number_json(merger->seconds));
	schema__put(&object, "cpu_seconds", number_json(merger->cpu_seconds));
	schema__put(&object, "caches", caches);
	schema__put(&object, "history",
		    json_pack("{sf sf so so sO}", "from", merger->from, "to", merger->to,
			      "window_count", count_json(merger->cnt), "size",
			      count_json(merger->size), "windows", merger->windows));
	return object;
}

json_t *history__result(const char *dir, const struct store_query *query, uint64_t size)
{
	struct merger merger = { .size = size, .stride = 1 };
	json_t *result = NULL;
	struct store *store;
	int err;

	if (store__open(&(struct store_opts){ .dir = dir, .is_read_only = true }, &store))
		return NULL;
	merger.windows = json_array();
	err = store__find(store, query, merge, &merger);
	store__close(store);
	if (!err && merger.cnt)
		result = result_of(&merger);
	json_decref(merger.windows);

	if (err == -ETIMEDOUT)
		message("that span takes over a second to read, which would hold up the daemon; choose a shorter one");
	else if (!err && !merger.cnt)
		message("%s has no figures for that process in that span", dir);
	else if (!result)
		message("cannot read the history in %s", dir);
	return result;
}
