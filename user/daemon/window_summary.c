// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "window_summary.h"
#include "user/base/base.h"
#include "user/base/text.h"
#include "user/estimate/curve.h"

static struct point point_of(const struct result *result)
{
	const struct estimate *estimate = &result->estimate;

	return (struct point){ (float)estimate->ratio, (float)estimate->low,
			       (float)estimate->high };
}

void window_summary__fill(struct window_summary *sheet, const struct snapshot *snapshot)
{
	sheet->cpu_seconds = to_seconds(snapshot->collection.ticks.cpu_ns);
	sheet->runs = snapshot->collection.runs;
	sheet->refs = snapshot->refs;
	sheet->refs_per_second = snapshot__refs_per_second(snapshot);
	sheet->working_set_bytes = (uint64_t)snapshot->evidence.lines.all * DEFAULT_LINE;
	sheet->resolved_bytes = snapshot->resolved_bytes;
	sheet->are_runs_short = snapshot->are_runs_short;
	for (size_t i = 0; i < CURVE_CNT; i++)
		sheet->curve[i] = point_of(&snapshot__curve(snapshot)[i]);
	for (size_t i = 0; i < snapshot->list->cnt; i++)
		sheet->caches[i] = point_of(&snapshot->results[i]);
}

bool window_summary__has_figures(const struct window_summary *sheet)
{
	return sheet->runs >= MIN_SAMPLES_TO_CONVERGE && !isnan(sheet->curve[0].ratio);
}

/* A larger LRU cache never misses more, so the neighbours' bounds hold in between. */
struct point window_summary__at(const struct window_summary *sheet, uint64_t size)
{
	const struct point *smaller, *larger;
	size_t at = 0;
	double along;

	while (at + 1 < CURVE_CNT && curve_size(at + 1) <= size)
		at++;
	if (at + 1 == CURVE_CNT || size <= curve_size(at))
		return sheet->curve[at];
	smaller = &sheet->curve[at];
	larger = smaller + 1;
	along = share(size - curve_size(at), curve_size(at + 1) - curve_size(at));
	return (struct point){ (float)(smaller->ratio + along * (larger->ratio - smaller->ratio)),
			       fminf(smaller->low, larger->low),
			       fmaxf(smaller->high, larger->high) };
}

double window_summary__misses_per_second(const struct window_summary *sheet, uint64_t size)
{
	return window_summary__has_figures(sheet)
		       ? window_summary__at(sheet, size).ratio * sheet->refs_per_second
		       : NAN;
}

static json_t *point_json(const struct window_summary *sheet, struct point point, uint64_t size)
{
	return json_pack("{sI so so so so sb}", "size", (json_int_t)size, "miss_ratio",
			 number_json(point.ratio), "low", number_json(point.low), "high",
			 number_json(point.high), "misses_per_second",
			 number_json(round(point.ratio * sheet->refs_per_second)), "resolved",
			 curve__resolves(sheet->resolved_bytes, curve_size(CURVE_CNT - 1), size));
}

json_t *window_summary__summary(const struct window_summary *sheet, uint64_t size)
{
	const struct identity *identity = &sheet->identity;
	bool has_figures = window_summary__has_figures(sheet);

	return json_pack(
		"{so* si so so so sI sf sf sI sI so so sI sb so}", "id",
		sheet->id ? json_integer(sheet->id) : NULL, "pid", identity->pid, "comm",
		name_json(identity->comm), "cgroup", name_json(identity->cgroup), "container",
		name_json(identity->container), "time", (json_int_t)sheet->time, "seconds",
		sheet->seconds, "cpu_seconds", sheet->cpu_seconds, "runs", (json_int_t)sheet->runs,
		"refs", (json_int_t)sheet->refs, "refs_per_second",
		number_json(has_figures ? round(sheet->refs_per_second) : NAN), "working_set_bytes",
		has_figures ? json_integer((json_int_t)sheet->working_set_bytes) : json_null(),
		"resolved_bytes", (json_int_t)sheet->resolved_bytes, "runs_too_short",
		sheet->are_runs_short, "at",
		has_figures ? point_json(sheet, window_summary__at(sheet, size), size)
			    : json_null());
}

static int add_cache(json_t *caches, const struct window_summary *sheet, const struct cache *cache,
		     struct point point)
{
	json_t *object = point_json(sheet, point, cache->size);
	int err = json_object_update_new(object, json_pack("{ss si si}", "policy",
							   policy__name(cache->policy), "ways",
							   cache->ways, "line", cache->line));

	return json_array_append_new(caches, object) || err;
}

json_t *window_summary__json(const struct window_summary *sheet, uint64_t size,
			     const struct cache_list *list)
{
	json_t *object = window_summary__summary(sheet, size), *curve = json_array(),
	       *caches = json_array();
	int err = 0;

	for (size_t i = 0; window_summary__has_figures(sheet) && i < CURVE_CNT; i++)
		err |= json_array_append_new(curve,
					     point_json(sheet, sheet->curve[i], curve_size(i)));
	for (size_t i = 0; window_summary__has_figures(sheet) && list && i < list->cnt; i++)
		err |= add_cache(caches, sheet, &list->caches[i], sheet->caches[i]);
	err |= json_object_set_new(object, "curve", curve);
	err |= json_object_set_new(object, "caches", caches);
	if (!err)
		return object;
	json_decref(object);
	return NULL;
}
