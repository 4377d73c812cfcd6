// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "window_summary.h"
#include "user/base/base.h"
#include "user/base/text.h"
#include "user/estimate/curve.h"

static struct curve_point point_of(const struct result *result)
{
	const struct estimate *estimate = &result->estimate;

	return (struct curve_point){ (float)estimate->ratio, (float)estimate->low,
				     (float)estimate->high };
}

void window_summary__fill(struct window_summary *summary, const struct snapshot *snapshot)
{
	summary->cpu_seconds = to_seconds(snapshot->collection.ticks.cpu_ns);
	summary->runs = snapshot->collection.runs;
	summary->refs = snapshot->refs;
	summary->refs_per_second = snapshot__refs_per_second(snapshot);
	summary->working_set_bytes = (uint64_t)snapshot->evidence.lines.all * DEFAULT_LINE;
	summary->resolved_bytes = snapshot->resolved_bytes;
	summary->are_runs_short = snapshot->are_runs_short;
	for (size_t i = 0; i < CURVE_CNT; i++)
		summary->curve[i] = point_of(&snapshot__curve(snapshot)[i]);
	for (size_t i = 0; i < snapshot->list->cnt; i++)
		summary->caches[i] = point_of(&snapshot->results[i]);
}

bool window_summary__has_figures(const struct window_summary *summary)
{
	return summary->runs >= MIN_SAMPLES_TO_CONVERGE && !isnan(summary->curve[0].ratio);
}

/* A larger LRU cache never misses more, so the neighbours' bounds hold in between. */
struct curve_point window_summary__at(const struct window_summary *summary, uint64_t size)
{
	const struct curve_point *smaller, *larger;
	size_t at = 0;
	double along;

	while (at + 1 < CURVE_CNT && curve_size(at + 1) <= size)
		at++;
	if (at + 1 == CURVE_CNT || size <= curve_size(at))
		return summary->curve[at];
	smaller = &summary->curve[at];
	larger = smaller + 1;
	along = share(size - curve_size(at), curve_size(at + 1) - curve_size(at));
	return (struct curve_point){
		(float)(smaller->ratio + along * (larger->ratio - smaller->ratio)),
		fminf(smaller->low, larger->low), fmaxf(smaller->high, larger->high)
	};
}

double window_summary__misses_per_second(const struct window_summary *summary, uint64_t size)
{
	return window_summary__has_figures(summary)
		       ? window_summary__at(summary, size).ratio * summary->refs_per_second
		       : NAN;
}

static json_t *point_json(const struct window_summary *summary, struct curve_point point,
			  uint64_t size)
{
	return json_pack("{sI so so so so sb}", "size", (json_int_t)size, "miss_ratio",
			 number_json(point.ratio), "low", number_json(point.low), "high",
			 number_json(point.high), "misses_per_second",
			 number_json(round(point.ratio * summary->refs_per_second)), "resolved",
			 curve__resolves(summary->resolved_bytes, curve_size(CURVE_CNT - 1), size));
}

json_t *window_summary__brief_json(const struct window_summary *summary, uint64_t size)
{
	const struct identity *identity = &summary->identity;
	bool has_figures = window_summary__has_figures(summary);

	return json_pack(
		"{so* si so so so sI sf sf sI sI so so sI sb so}", "id",
		summary->id ? json_integer(summary->id) : NULL, "pid", identity->pid, "comm",
		name_json(identity->comm), "cgroup", name_json(identity->cgroup), "container",
		name_json(identity->container), "time", (json_int_t)summary->time, "seconds",
		summary->seconds, "cpu_seconds", summary->cpu_seconds, "runs",
		(json_int_t)summary->runs, "refs", (json_int_t)summary->refs, "refs_per_second",
		number_json(has_figures ? round(summary->refs_per_second) : NAN),
		"working_set_bytes",
		has_figures ? json_integer((json_int_t)summary->working_set_bytes) : json_null(),
		"resolved_bytes", (json_int_t)summary->resolved_bytes, "runs_too_short",
		summary->are_runs_short, "at",
		has_figures ? point_json(summary, window_summary__at(summary, size), size)
			    : json_null());
}

static int add_cache(json_t *caches, const struct window_summary *summary,
		     const struct cache *cache, struct curve_point point)
{
	json_t *object = point_json(summary, point, cache->size);
	int err = json_object_update_new(object, json_pack("{ss si si}", "policy",
							   policy__name(cache->policy), "ways",
							   cache->ways, "line", cache->line));

	return json_array_append_new(caches, object) || err;
}

json_t *window_summary__json(const struct window_summary *summary, uint64_t size,
			     const struct cache_list *list)
{
	json_t *object = window_summary__brief_json(summary, size), *curve = json_array(),
	       *caches = json_array();
	int err = 0;

	for (size_t i = 0; window_summary__has_figures(summary) && i < CURVE_CNT; i++)
		err |= json_array_append_new(curve,
					     point_json(summary, summary->curve[i], curve_size(i)));
	for (size_t i = 0; window_summary__has_figures(summary) && list && i < list->cnt; i++)
		err |= add_cache(caches, summary, &list->caches[i], summary->caches[i]);
	err |= json_object_set_new(object, "curve", curve);
	err |= json_object_set_new(object, "caches", caches);
	if (!err)
		return object;
	json_decref(object);
	return NULL;
}
