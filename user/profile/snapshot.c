// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "user/estimate/curve.h"
#include "design.h"
#include "snapshot.h"
#include "user/base/base.h"

/* With fewer whole runs, they are of a few places in the code. */
#define MIN_TRUSTED_SHARE 0.5

void tick_counts__add(struct tick_counts *sum, const struct tick_counts *other, int sign)
{
	sum->ticks += sign * other->ticks;
	sum->user_ticks += sign * other->user_ticks;
	sum->compat_ticks += sign * other->compat_ticks;
	sum->native_ticks += sign * other->native_ticks;
	sum->lost += sign * other->lost;
	sum->cpu_ns += sign * other->cpu_ns;
	sum->paused_ns += sign * other->paused_ns;
}

void collection__add(struct collection *sum, const struct collection *other, int sign)
{
	sum->wall_ns += sign * other->wall_ns;
	sum->runs += sign * other->runs;
	sum->counted_runs += sign * other->counted_runs;
	sum->trusted_runs += sign * other->trusted_runs;
	sum->rate_sum += sign * other->rate_sum;
	sum->engine_ns += sign * other->engine_ns;
	for (size_t i = 0; i < SAMPLE_END_CNT; i++)
		sum->run_ends[i] += sign * other->run_ends[i];
	tick_counts__add(&sum->ticks, &other->ticks, sign);
}

struct snapshot *snapshot__new(const struct cache_list *list)
{
	size_t cnt = list->total_cnt;
	struct snapshot *snapshot =
		calloc(1, sizeof(*snapshot) + cnt * (sizeof(struct result) + sizeof(struct tally)));

	if (!snapshot)
		return NULL;
	snapshot->list = list;
	snapshot->tallies = (struct tally *)&snapshot->results[cnt];
	for (size_t i = 0; i < cnt; i++)
		snapshot->results[i].cache = list->caches[i];
	return snapshot;
}

static enum activity activity_of(const struct collection *collection)
{
	if (collection->runs || collection->ticks.user_ticks)
		return ACTIVITY_RUNNING;
	if (collection->ticks.compat_ticks)
		return ACTIVITY_32_BIT;
	return collection->ticks.ticks ? ACTIVITY_KERNEL : ACTIVITY_IDLE;
}

const struct result *snapshot__find(const struct snapshot *snapshot, struct cache cache)
{
	size_t at = cache_list__find(snapshot->list, &cache);

	return at < snapshot->list->total_cnt ? &snapshot->results[at] : NULL;
}

struct result snapshot__cpu_result(const struct snapshot *snapshot, size_t index, unsigned int cpu)
{
	const struct cpu_counts *counts = &snapshot->coherence->counts[index * MAX_CPUS + cpu];
	struct tally tally = { .refs = cpu_counts__refs(counts), .weight = 1 };
	struct result result = snapshot->results[index];

	tally.counts.misses = (double)cpu_counts__misses(counts);
	result.refs = tally.refs;
	result.estimate = tally__estimate(&tally);
	return result;
}

struct site snapshot__other_sites(const struct snapshot *snapshot, size_t first)
{
	static const struct place others = { .is = { "[other]", "", "", 0 }, .title = "[other]" };
	struct site sum = { .place = &others };

	for (size_t at = first; at < snapshot->site_cnt; at++) {
		const struct site *site = &snapshot->sites[at];

		sum.refs += site->refs;
		sum.misses += site->misses;
		sum.low += site->low;
		sum.high += site->high;
		for (int i = 0; i < SITE_CURVE_CNT; i++)
			sum.curve[i] += site->curve[i];
	}
	return sum;
}

struct site snapshot__site(const struct snapshot *snapshot, size_t index, size_t cnt)
{
	return index < cnt ? snapshot->sites[index] : snapshot__other_sites(snapshot, cnt);
}

static void classify(const struct snapshot *snapshot, struct result *result)
{
	double cold = snapshot__find(snapshot, endless_cache(&result->cache))->estimate.misses;
	double ideal = snapshot__find(snapshot, ideal_cache(&result->cache))->estimate.misses;

	result->classes[MISS_COLD] = cold;
	result->classes[MISS_CAPACITY] = ideal - cold;
	result->classes[MISS_CONFLICT] = result->estimate.misses - ideal;
}

static void resolve(struct snapshot *snapshot, const struct tally *tallies)
{
	const struct cache_list *list = snapshot->list;
	const struct result *curve = snapshot__curve(snapshot);
	bool has_gaps = mode__has_gaps(snapshot->mode);

	snapshot->resolved_bytes = 0;
	for (size_t i = 0; !has_gaps && i < list->cnt + list->curve_cnt; i++) {
		if (list->caches[i].size > snapshot->resolved_bytes)
			snapshot->resolved_bytes = list->caches[i].size;
	}
	if (has_gaps)
		snapshot->resolved_bytes =
			curve__converged_bytes(curve, &tallies[list->cnt], snapshot->lines);
	for (size_t i = 0; i < list->total_cnt; i++)
		snapshot->results[i].is_resolved =
			!has_gaps ||
			curve__resolves(snapshot->resolved_bytes, curve[CURVE_CNT - 1].cache.size,
					list->caches[i].size);
	if (list->curve_cnt)
		snapshot->knee_cnt = curve__knees(curve, snapshot->resolved_bytes, snapshot->knees);
}

static void smooth(struct snapshot *snapshot)
{
	struct result *curve = &snapshot->results[snapshot->list->cnt];

	curve__smooth(curve);
	for (struct result *result = snapshot->results; result < curve; result++) {
		for (size_t i = 0; result->is_approximate && i < CURVE_CNT; i++) {
			if (cache__equal(&result->cache, &curve[i].cache))
				result->estimate = curve[i].estimate;
		}
	}
}

void snapshot__complete(struct snapshot *snapshot)
{
	const struct tally *tallies = snapshot->tallies;
	const struct cache_list *list = snapshot->list;

	for (size_t i = 0; i < list->total_cnt; i++) {
		struct result *result = &snapshot->results[i];

		result->refs = tallies[i].refs;
		result->estimate = tally__estimate(&tallies[i]);
		result->is_approximate = tallies[i].weight > 1 || tallies[i].undecided > 0 ||
					 tallies[i].variance_across_windows != 0;
		result->ledger_cnt =
			result->cache.policy == POLICY_RANDOM ? 0 : tallies[i].ledger_cnt;
		memcpy(result->ledger, tallies[i].ledger, sizeof(result->ledger));
	}
	if (mode__has_gaps(snapshot->mode))
		smooth(snapshot);
	for (size_t i = 0; list->classifies && i < list->cnt; i++)
		classify(snapshot, &snapshot->results[i]);
	snapshot->activity = activity_of(&snapshot->collection);
	snapshot->refs = tallies[0].refs;
	snapshot->are_runs_short = snapshot->mode == MODE_SAMPLED &&
				   (snapshot->outlasts_runs ||
				    snapshot->collection.trusted_runs <
					    MIN_TRUSTED_SHARE * (double)snapshot->collection.runs);
	resolve(snapshot, tallies);
	design__answer(&snapshot->design, snapshot->results, list->cnt);
}

static double share_of_cpu_time(const struct snapshot *snapshot, uint64_t ns)
{
	return snapshot->mode == MODE_EXACT ? NAN : share(ns, snapshot->collection.ticks.cpu_ns);
}

double snapshot__overhead(const struct snapshot *snapshot)
{
	const struct collection *collection = &snapshot->collection;

	return share_of_cpu_time(snapshot, collection->ticks.paused_ns + collection->engine_ns);
}

double snapshot__paused(const struct snapshot *snapshot)
{
	return share_of_cpu_time(snapshot, snapshot->collection.ticks.paused_ns);
}

double snapshot__native(const struct snapshot *snapshot)
{
	const struct tick_counts *ticks = &snapshot->collection.ticks;

	return share(ticks->native_ticks + ticks->compat_ticks,
		     ticks->user_ticks + ticks->compat_ticks);
}

double snapshot__refs_per_second(const struct snapshot *snapshot)
{
	const struct collection *collection = &snapshot->collection;
	const struct tick_counts *ticks = &collection->ticks;

	if (snapshot->mode != MODE_SAMPLED || (ticks->user_ticks && collection->trusted_runs <= 0))
		return NAN;
	if (!ticks->user_ticks)
		return 0;
	return collection->rate_sum / collection->trusted_runs * NSEC_PER_SEC *
	       share(ticks->user_ticks, ticks->ticks) * share(ticks->cpu_ns, collection->wall_ns);
}

const char *mode__name(enum mode mode)
{
	static const char *const names[MODE_CNT] = { "trace", "sampled", "exact", "burst" };

	return names[mode];
}

const char *breakdown__name(enum breakdown by)
{
	static const char *const names[BY_CNT] = { NULL, "function", "line", "mapping", "thread" };

	return names[by];
}

const char *miss_class__name(enum miss_class miss_class)
{
	static const char *const names[MISS_CLASS_CNT] = { "cold", "capacity", "conflict" };

	return names[miss_class];
}

const char *activity__name(enum activity activity)
{
	static const char *const names[] = {
		[ACTIVITY_RUNNING] = "running",
		[ACTIVITY_IDLE] = "idle",
		[ACTIVITY_KERNEL] = "kernel",
		[ACTIVITY_32_BIT] = "32-bit",
	};

	return names[activity];
}

const char *ending__name(enum ending ending)
{
	static const char *const names[] = {
		[ENDING_DETACH] = "detach",
		[ENDING_EXIT] = "exit",
		[ENDING_EXEC] = "exec",
	};

	return names[ending];
}

const char *sample_end__name(enum sample_end end)
{
	static const char *const names[SAMPLE_END_CNT] = {
		[SAMPLE_END_PAUSE] = "pause_limit",
		[SAMPLE_END_FULL] = "full",
		[SAMPLE_END_SYSCALL] = "system_call",
		[SAMPLE_END_BRANCH] = "unknown_branch",
		[SAMPLE_END_ADDRESS] = "unknown_address",
		[SAMPLE_END_UNREADABLE] = "unreadable_page",
		[SAMPLE_END_DEVICE] = "device_memory",
		[SAMPLE_END_UNSUPPORTED] = "unsupported_instruction",
	};

	return names[end];
}
