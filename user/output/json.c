// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <inttypes.h>
#include <math.h>

#include "forms.h"
#include "user/base/base.h"
#include "user/base/text.h"

#define SCHEMA 1
#define DIGITS 15

static json_t *count(uint64_t value)
{
	return json_integer((json_int_t)value);
}

static json_t *misses_json(double misses)
{
	return misses == floor(misses) ? json_integer((json_int_t)misses) : json_real(misses);
}

/* Sets a key, and remembers a failure by dropping the whole object. */
static void put(json_t **object, const char *key, json_t *value)
{
	if (json_object_set_new(*object, key, value)) {
		json_decref(*object);
		*object = NULL;
	}
}

static void append(json_t **array, json_t *value)
{
	if (json_array_append_new(*array, value)) {
		json_decref(*array);
		*array = NULL;
	}
}

static json_t *result_json(const struct result *result, const struct snapshot *snapshot)
{
	const struct cache_list *list = snapshot->list;
	int level = machine__level_of(&list->machine, &result->cache);
	json_t *object = json_object();

	put(&object, "policy", json_string(policy__name(result->cache.policy)));
	put(&object, "size", count(result->cache.size));
	put(&object, "ways", count(result->cache.ways));
	put(&object, "line", count(result->cache.line));
	put(&object, "misses", misses_json(result->estimate.misses));
	put(&object, "miss_ratio", number_json(result->estimate.ratio));
	put(&object, "low", number_json(result->estimate.low));
	put(&object, "high", number_json(result->estimate.high));
	put(&object, "refs", count(result->refs));
	if (snapshot->mode == MODE_SAMPLED)
		put(&object, "misses_per_second",
		    number_json(
			    round(result->estimate.ratio * snapshot__refs_per_second(snapshot))));
	for (unsigned int entry = 0; entry < result->ledger_cnt; entry++)
		put(&object, ledger_entry__name(entry), count(result->ledger[entry]));
	for (int kind = 0; list->classifies && kind < MISS_CLASS_CNT; kind++)
		put(&object, label("%s_misses", miss_class__name(kind)).text,
		    misses_json(result->classes[kind]));
	put(&object, "engine", json_string(result->engine));
	put(&object, "resolved", json_boolean(result->is_resolved));
	put(&object, "approximate", json_boolean(result->is_approximate));
	if (level)
		put(&object, "machine_level", count(level));
	return object;
}

static void put_collection(json_t **object, const struct snapshot *snapshot)
{
	const struct collection *collection = &snapshot->collection;
	json_t *run_ends = json_object();

	put(object, "state", json_string(activity__name(snapshot->activity)));
	if (snapshot->ending)
		put(object, "ended_by", json_string(ending__name(snapshot->ending)));
	put(object, "elapsed", number_json(to_seconds(snapshot->elapsed_ns)));
	put(object, "seconds", number_json(to_seconds(collection->wall_ns)));
	put(object, "cpu_seconds", number_json(to_seconds(collection->ticks.cpu_ns)));
	put(object, "overhead", number_json(snapshot__overhead(snapshot)));
	put(object, "paused", number_json(snapshot__paused(snapshot)));
	if (snapshot->mode == MODE_EXACT)
		put(object, "native", number_json(snapshot__native(snapshot)));
	if (mode__has_gaps(snapshot->mode))
		put(object, "working_set_bytes",
		    count((uint64_t)snapshot->evidence.lines.all * DEFAULT_LINE));
	if (snapshot->mode == MODE_SAMPLED) {
		put(object, "refs_per_second",
		    number_json(round(snapshot__refs_per_second(snapshot))));
		put(object, "rate_from",
		    json_string(collection->counted_runs ? "counter" : "model"));
		put(object, "runs_too_short", json_boolean(snapshot->are_runs_short));
	}
	put(object, "longest_probe", number_json(to_seconds(snapshot->longest_probe_ns)));
	for (enum sample_end end = SAMPLE_CONTINUES + 1; end < SAMPLE_END_CNT; end++)
		put(&run_ends, sample_end__name(end), count(collection->run_ends[end]));
	put(object, "run_ends", run_ends);
}

static void put_answer(json_t **object, const char *key, const struct result *answer,
		       const struct snapshot *snapshot)
{
	put(object, key, answer ? result_json(answer, snapshot) : json_null());
}

static json_t *cpu_json(const struct snapshot *snapshot, size_t index, unsigned int cpu)
{
	const struct result result = snapshot__cpu_result(snapshot, index, cpu);
	const struct coherence *coherence = snapshot->coherence;
	json_t *object = result_json(&result, snapshot);

	put(&object, "cpu", count(coherence->numbers[cpu]));
	put(&object, "thread", count(coherence->threads[cpu]));
	for (int which = 0; which < CPU_COUNT_CNT; which++)
		put(&object, cpu_count__name(which),
		    count(coherence->counts[index * MAX_CPUS + cpu].of[which]));
	return object;
}

static void put_name(json_t **object, const char *key, const char *name)
{
	if (*name)
		put(object, key, name_json(name));
}

static json_t *contender_json(const struct coherence *coherence, const struct contended_line *line,
			      const struct contender *contender)
{
	const struct place *code = coherence__code(coherence, contender);
	const struct place *data = coherence__data(coherence, line, contender);
	json_t *object = json_object();

	put(&object, "cpu", count(coherence->numbers[contender->cpu]));
	put(&object, "thread", count(coherence->threads[contender->cpu]));
	put(&object, "misses", count(contender->misses));
	put(&object, "writes", json_boolean(contender->has_written));
	put(&object, "first_byte", count(contender->first_byte));
	put(&object, "last_byte", count(contender->last_byte));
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
			append(&cpus, contender_json(coherence, line, &line->contenders[at]));
		append(&lines,
		       json_pack("{ss so so so}", "address", label("0x%" PRIx64, line->addr).text,
				 "true_misses", count(line->true_cnt), "false_misses",
				 count(line->false_cnt), "cpus", cpus));
	}
	return json_pack("{so so so}", "true_misses", count(contention->true_cnt), "false_misses",
			 count(contention->false_cnt), "lines", lines);
}

static void put_coherence(json_t **object, const struct coherence *coherence)
{
	json_t *stats = coherence->is_optimistic ? json_object() : NULL;

	put(object, "protocol", json_string(protocol__name(coherence->protocol)));
	if (coherence->turn_refs)
		put(object, "turn_refs", count(coherence->turn_refs));
	if (coherence->has_contention)
		put(object, "sharing", sharing_json(coherence));
	for (int stat = 0; stats && stat < WARP_STAT_CNT; stat++)
		put(&stats, warp_stat__name(stat), count(coherence->warp_stats[stat]));
	if (coherence->is_optimistic)
		put(object, "optimistic", stats);
}

static json_t *site_json(const struct site *site, const struct snapshot *snapshot)
{
	const struct place *place = site->place;
	json_t *object = json_object(), *curve = json_array();

	put(&object, "name", name_json(place->title));
	put(&object, "refs", misses_json(site->refs));
	put(&object, "misses", misses_json(site->misses));
	put(&object, "miss_ratio", number_json(site->misses / site->refs));
	put(&object, "low", number_json(site->low / site->refs));
	put(&object, "high", number_json(site->high / site->refs));
	put_name(&object, "function", snapshot->by == BY_LINE ? place->is.name : "");
	put_name(&object, "module", place->is.module);
	put_name(&object, "file", place->is.file);
	if (place->is.line)
		put(&object, "line", count(place->is.line));
	if (place->is_thread)
		put(&object, "thread", count(place->thread));
	for (int i = 0; snapshot->has_site_curves && i < SITE_CURVE_CNT; i++)
		append(&curve, misses_json(round(site->curve[i])));
	put(&object, "curve", curve);
	return object;
}

static void put_sites(json_t **object, const struct snapshot *snapshot, size_t cnt)
{
	json_t *sizes = json_array(), *sites = json_array();

	for (int i = 0; snapshot->has_site_curves && i < SITE_CURVE_CNT; i++)
		append(&sizes, count(site_curve_size(&snapshot->results[0].cache, i)));
	for (size_t i = 0; i <= cnt && i < snapshot->site_cnt; i++) {
		const struct site site = snapshot__site(snapshot, i, cnt);

		append(&sites, site_json(&site, snapshot));
	}
	put(object, "by", json_string(breakdown__name(snapshot->by)));
	put(object, "site_curve_sizes", sizes);
	put(object, "sites", sites);
}

json_t *json__build(const struct snapshot *snapshot, size_t site_cnt)
{
	json_t *object = json_object(), *knees = json_array(), *caches = json_array();
	const struct coherence *coherence = snapshot->coherence;

	put(&object, "schema", count(SCHEMA));
	put(&object, "final", json_boolean(snapshot->ending));
	if (snapshot->mode != MODE_TRACE) {
		put(&object, snapshot->is_from_file ? "recorded_pid" : "pid", count(snapshot->pid));
		put(&object, snapshot->is_from_file ? "recorded_comm" : "comm",
		    name_json(snapshot->comm));
	}
	put(&object, "mode", json_string(mode__name(snapshot->mode)));
	put(&object, "refs", count(snapshot->refs));
	put(&object, "runs", count(snapshot->collection.runs));
	put(&object, "lost", count(snapshot->collection.ticks.lost));
	put(&object, "resolved_bytes", count(snapshot->resolved_bytes));
	if (snapshot->mode != MODE_TRACE)
		put_collection(&object, snapshot);
	for (size_t i = 0; i < snapshot->knee_cnt; i++)
		append(&knees, count(snapshot->knees[i]));
	put(&object, "knees", knees);
	for (size_t i = 0; i < snapshot->list->cnt; i++) {
		for (unsigned int rank = 0; coherence && rank < coherence->cpu_cnt; rank++)
			append(&caches, cpu_json(snapshot, i, coherence->in_order[rank]));
		if (!coherence || !coherence->cpu_cnt)
			append(&caches, result_json(&snapshot->results[i], snapshot));
	}
	put(&object, "caches", caches);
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
