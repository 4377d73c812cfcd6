// SPDX-License-Identifier: GPL-2.0
/* A snapshot as one JSON object, with the members that docs/output.md describes. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>

#include "input_json.h"
#include "machine_json.h"
#include "name_advice.h"
#include "schema.h"
#include "site_advice.h"
#include "site_list.h"
#include "user/estimate/unfollowed.h"
#include "user/base/base.h"
#include "user/base/text.h"

#define DIGITS 15

json_t *json__result(const struct result *result, const struct snapshot *snapshot)
{
	const struct cache_list *list = snapshot->list;
	int level = machine__level_of(&list->machine, &result->cache);
	json_t *object = schema__new_cache(result);

	schema__put(&object, "refs", count_json(result->refs));
	if (snapshot->mode == MODE_SAMPLED)
		schema__put(&object, "misses_per_second",
			    number_json(round(result->estimate.ratio *
					      snapshot__refs_per_second(snapshot))));
	if (list->weighs_objects)
		schema__put(&object, "byte_miss_ratio", number_json(result->byte_ratio));
	if (!isnan(snapshot__mpki(snapshot, result)))
		schema__put(&object, "mpki", number_json(snapshot__mpki(snapshot, result)));
	if (result->has_prefetcher) {
		schema__put(&object, "prefetches", estimated_count_json(result->prefetches));
		schema__put(&object, "useful_prefetches",
			    estimated_count_json(result->useful_prefetches));
		schema__put(&object, "wasted_prefetches",
			    estimated_count_json(result->prefetches - result->useful_prefetches));
	}
	if (result->is_private)
		schema__put(&object, "private", json_true());
	if (snapshot__level_above(snapshot))
		schema__put(&object, "local_miss_ratio",
			    number_json(result->estimate.ratio /
					snapshot__level_above(snapshot)->estimate.ratio));
	for (unsigned int entry = 0; entry < result->ledger_cnt; entry++)
		schema__put(&object, ledger_entry__name(entry), count_json(result->ledger[entry]));
	for (int kind = 0; list->classifies && kind < MISS_CLASS_CNT; kind++)
		schema__put(&object, label("%s_misses", miss_class__name(kind)).text,
			    estimated_count_json(result->classes[kind]));
	schema__put(&object, "engine", json_string(result->engine));
	schema__put(&object, "approximate", json_boolean(result->is_approximate));
	if (level)
		schema__put(&object, "machine_level", count_json(level));
	return object;
}

static const char *rate_source(const struct snapshot *snapshot)
{
	if (snapshot->collection.counted_samples)
		return "counter";
	return snapshot->evidence.rate.is_metered ? "meters" : "model";
}

static void put_collection(json_t **object, const struct snapshot *snapshot)
{
	const struct collection *collection = &snapshot->collection;
	json_t *sample_ends = json_object();

	schema__put(object, "state", json_string(activity__name(snapshot->activity)));
	if (snapshot->ending)
		schema__put(object, "ended_by", json_string(ending__name(snapshot->ending)));
	schema__put(object, "elapsed", number_json(to_seconds(snapshot->elapsed_ns)));
	schema__put(object, "seconds", number_json(to_seconds(collection->wall_ns)));
	schema__put(object, "cpu_seconds", number_json(to_seconds(collection->ticks.cpu_ns)));
	schema__put(object, "overhead", number_json(snapshot__overhead(snapshot)));
	schema__put(object, "paused", number_json(snapshot__paused(snapshot)));
	if (snapshot->mode == MODE_EXACT)
		schema__put(object, "native", number_json(snapshot__native(snapshot)));
	if (mode__has_gaps(snapshot->mode))
		schema__put_working_set(
			object, count_json((uint64_t)snapshot->evidence.lines.all * DEFAULT_LINE),
			snapshot->knows_working_set);
	if (snapshot->mode == MODE_SAMPLED) {
		schema__put(object, "refs_per_second",
			    number_json(round(snapshot__refs_per_second(snapshot))));
		schema__put(object, "rate_from", json_string(rate_source(snapshot)));
		schema__put(object, "unfollowed", number_json(snapshot__unfollowed(snapshot)));
		if (snapshot->unfollowed_in)
			schema__put(object, "unfollowed_in",
				    name_json(snapshot->unfollowed_in->title));
	}
	schema__put(object, "longest_probe", number_json(to_seconds(snapshot->longest_probe_ns)));
	for (enum sample_end end = SAMPLE_CONTINUES + 1; end < SAMPLE_END_CNT; end++)
		schema__put(&sample_ends, sample_end__name(end),
			    count_json(collection->sample_ends[end]));
	schema__put(object, "run_ends", sample_ends);
}

static void put_answer(json_t **object, const char *key, const struct result *answer,
		       const struct snapshot *snapshot)
{
	schema__put(object, key, answer ? json__result(answer, snapshot) : json_null());
}

static json_t *cpu_json(const struct snapshot *snapshot, size_t index, unsigned int cpu)
{
	const struct result result = snapshot__cpu_result(snapshot, index, cpu);
	const struct coherence *coherence = snapshot->coherence;
	json_t *object = json__result(&result, snapshot);

	schema__put(&object, "cpu", count_json(coherence->numbers[cpu]));
	schema__put(&object, "thread", count_json(coherence->threads[cpu]));
	for (int which = 0; which < CPU_COUNT_CNT; which++)
		schema__put(&object, cpu_count__name(which),
			    count_json(coherence->counts[index * MAX_CPUS + cpu].of[which]));
	return object;
}

static void put_name(json_t **object, const char *key, const char *name)
{
	if (*name)
		schema__put(object, key, name_json(name));
}

static json_t *contender_json(const struct coherence *coherence, const struct contended_line *line,
			      const struct contender *contender)
{
	const struct place *code = coherence__code(coherence, contender);
	const struct place *data = coherence__data(coherence, line, contender);
	json_t *object = json_object();

	schema__put(&object, "cpu", count_json(coherence->numbers[contender->cpu]));
	schema__put(&object, "thread", count_json(coherence->threads[contender->cpu]));
	schema__put(&object, "misses", count_json(contender->misses));
	schema__put(&object, "writes", json_boolean(contender->has_written));
	schema__put(&object, "first_byte", count_json(contender->first_byte));
	schema__put(&object, "last_byte", count_json(contender->last_byte));
	put_name(&object, "data", data ? data->title : "");
	put_name(&object, "function", code ? code->is.name : "");
	put_name(&object, "source", code && code->is.line ? code->title : "");
	return object;
}

static json_t *sharing_json(const struct coherence *coherence)
{
	const struct contention *contention = &coherence->contention;
	json_t *lines = json_array();

	for (size_t i = 0; i < contention->line_cnt; i++) {
		const struct contended_line *line = &contention->lines[i];
		json_t *cpus = json_array();

		for (unsigned int at = 0; at < line->contender_cnt; at++)
			schema__append(&cpus,
				       contender_json(coherence, line, &line->contenders[at]));
		schema__append(
			&lines,
			json_pack("{ss so so so}", "address",
				  label("0x%" PRIx64, coherence__address(coherence, line)).text,
				  "true_misses", count_json(line->true_cnt), "false_misses",
				  count_json(line->false_cnt), "cpus", cpus));
	}
	return json_pack("{so so so}", "true_misses", count_json(contention->true_cnt),
			 "false_misses", count_json(contention->false_cnt), "lines", lines);
}

static void put_coherence(json_t **object, const struct coherence *coherence)
{
	json_t *stats = coherence->is_optimistic ? json_object() : NULL;

	schema__put(object, "protocol", json_string(protocol__name(coherence->protocol)));
	if (coherence->turn_refs)
		schema__put(object, "turn_refs", count_json(coherence->turn_refs));
	if (coherence->has_contention)
		schema__put(object, "sharing", sharing_json(coherence));
	for (int stat = 0; stats && stat < WARP_STAT_CNT; stat++)
		schema__put(&stats, warp_stat__name(stat), count_json(coherence->warp_stats[stat]));
	if (coherence->is_optimistic)
		schema__put(object, "optimistic", stats);
}

/* The largest size up to which the samples support a site's curve; 0 if there is none. */
static uint64_t converged_bytes(const struct site *site, const struct snapshot *snapshot)
{
	if (!site->converged_cnt)
		return 0;
	return site_curve_size(&snapshot->results[0].cache, (int)site->converged_cnt - 1);
}

static void put_advice(json_t **object, const struct site *site, const struct snapshot *snapshot)
{
	const struct site_advice advice = site__advice(site, snapshot);
	double mpki = 1000 * site->misses / snapshot__instructions(snapshot);

	if (!isnan(mpki))
		schema__put(object, "mpki", number_json(mpki));
	if (!isnan(advice.line_use))
		schema__put(object, "line_use", number_json(advice.line_use));
	if (advice.stride)
		schema__put(object, "stride", json_integer(advice.stride));
	if (advice.text) {
		schema__put(object, "pattern", json_string(advice.pattern));
		schema__put(object, "advice", json_string(advice.text));
	}
}

static json_t *site_json(const struct site *site, const struct snapshot *snapshot)
{
	const struct result result = site__result(site);
	const struct place *place = site->place;
	json_t *object = json_object(), *curve = json_array();

	schema__put(&object, "name", name_json(place->title));
	schema__put(&object, "refs", estimated_count_json(site->refs));
	schema__put(&object, "misses", estimated_count_json(site->misses));
	schema__put_ratio(&object, &result);
	put_name(&object, "function", snapshot__function_of(snapshot, place));
	put_name(&object, "module", place->is.module);
	put_name(&object, "file", place->is.file);
	if (place->is.line)
		schema__put(&object, "line", count_json(place->is.line));
	if (place->is_thread)
		schema__put(&object, "thread", count_json(place->thread));
	for (int i = 0; snapshot->has_site_curves && i < SITE_CURVE_CNT; i++)
		schema__append(&curve, estimated_count_json(round(site->curve[i])));
	put_advice(&object, site, snapshot);
	schema__put(&object, "curve", curve);
	if (snapshot->has_site_curves && mode__has_gaps(snapshot->mode))
		schema__put(&object, "resolved_bytes", count_json(converged_bytes(site, snapshot)));
	return object;
}

static void put_sites(json_t **object, const struct snapshot *snapshot, size_t cnt)
{
	json_t *sizes = json_array(), *sites = json_array();
	struct site_list list;

	for (int i = 0; snapshot->has_site_curves && i < SITE_CURVE_CNT; i++)
		schema__append(&sizes, count_json(site_curve_size(&snapshot->results[0].cache, i)));
	if (site_list__init(&list, snapshot, cnt))
		schema__append(&sites, NULL);
	for (size_t i = 0; i < list.cnt; i++)
		schema__append(&sites, site_json(&list.rows[i], snapshot));
	site_list__fini(&list);
	schema__put(object, "by", json_string(breakdown__name(snapshot->by)));
	schema__put(object, "site_curve_sizes", sizes);
	schema__put(object, "sites", sites);
	put_name(object, "name_advice", snapshot__name_advice(snapshot).text);
}

static void put_pids(json_t **object, const struct snapshot *snapshot)
{
	json_t *pids = json_array();

	for (size_t i = 0; i < lesser(snapshot->process_cnt, MAX_LISTED_PIDS); i++)
		schema__append(&pids, count_json(snapshot->pids[i]));
	schema__put(object, "pids", pids);
	schema__put(object, "processes", count_json(snapshot->process_cnt));
}

json_t *json__build(const struct snapshot *snapshot, size_t site_cnt)
{
	json_t *object = schema__new_result(snapshot->mode, snapshot->ending);
	json_t *knees = json_array(), *caches = json_array();
	const struct basis basis = snapshot__basis(snapshot);
	const struct coherence *coherence = snapshot->coherence;

	if (snapshot->mode != MODE_TRACE) {
		schema__put(&object, snapshot->is_from_file ? "recorded_pid" : "pid",
			    count_json(snapshot->pid));
		schema__put(&object, snapshot->is_from_file ? "recorded_comm" : "comm",
			    name_json(snapshot->comm));
	}
	if (snapshot->reading)
		schema__put(&object, "input", input_json(snapshot->reading, snapshot->rules));
	if (snapshot->pids)
		put_pids(&object, snapshot);
	schema__put_basis(&object, &basis, snapshot->mode);
	schema__put(&object, "lost", count_json(snapshot->collection.ticks.lost));
	if (snapshot->mode != MODE_TRACE)
		put_collection(&object, snapshot);
	for (size_t i = 0; i < snapshot->knee_cnt; i++)
		schema__append(&knees, count_json(snapshot->knees[i]));
	schema__put(&object, "knees", knees);
	for (size_t i = 0; i < snapshot->list->cnt; i++) {
		for (unsigned int rank = 0; coherence && rank < coherence->cpu_cnt; rank++)
			schema__append(&caches, cpu_json(snapshot, i, coherence->in_order[rank]));
		if (!coherence || !coherence->cpu_cnt)
			schema__append(&caches, json__result(&snapshot->results[i], snapshot));
	}
	schema__put(&object, "caches", caches);
	json__put_machines(&object, snapshot);
	if (coherence)
		put_coherence(&object, coherence);
	if (snapshot->design.has_target)
		put_answer(&object, "smallest", snapshot->design.smallest, snapshot);
	if (snapshot->design.size_limit)
		put_answer(&object, "least_traffic", snapshot->design.least_traffic, snapshot);
	if (snapshot->by)
		put_sites(&object, snapshot, site_cnt);
	return object;
}

int json__write(const struct snapshot *snapshot, size_t site_cnt, FILE *out)
{
	json_t *object = json__build(snapshot, site_cnt);
	int err = json_dumpf(object, out, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(DIGITS));

	fputc('\n', out);
	json_decref(object);
	return err ? -ENOMEM : 0;
}
