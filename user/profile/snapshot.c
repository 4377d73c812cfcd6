// SPDX-License-Identifier: GPL-2.0
/* Completes a snapshot from its tallies, and derives the figures that outputs ask it for. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "design.h"
#include "snapshot.h"
#include "user/base/base.h"
#include "user/estimate/curve.h"
#include "user/estimate/estimate.h"
#include "user/machine/figures.h"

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
	sum->samples += sign * other->samples;
	sum->watches += sign * other->watches;
	sum->counted_samples += sign * other->counted_samples;
	sum->unfollowed_samples += sign * other->unfollowed_samples;
	sum->trusted_samples += sign * other->trusted_samples;
	sum->rate_sum += sign * other->rate_sum;
	sum->insn_rate_sum += sign * other->insn_rate_sum;
	sum->instructions += sign * other->instructions;
	sum->first_sum += sign * other->first_sum;
	sum->engine_ns += sign * other->engine_ns;
	for (size_t i = 0; i < SAMPLE_END_CNT; i++)
		sum->sample_ends[i] += sign * other->sample_ends[i];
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
	if (collection->samples || collection->ticks.user_ticks)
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
	result.likely = (struct likely){ result.estimate.low, result.estimate.high, 0 };
	return result;
}

void site__add(struct site *sum, const struct site *site)
{
	sum->refs += site->refs;
	sum->misses += site->misses;
	sum->low += site->low;
	sum->high += site->high;
	sum->likely.low += site->likely.low;
	sum->likely.high += site->likely.high;
	sum->likely.error = hypot(sum->likely.error, site->likely.error);
	if (site->converged_cnt < sum->converged_cnt)
		sum->converged_cnt = site->converged_cnt;
	for (int i = 0; i < SITE_CURVE_CNT; i++)
		sum->curve[i] += site->curve[i];
}

struct site snapshot__other_sites(const struct snapshot *snapshot, size_t first)
{
	static const struct place others = { .is = { OTHER_NAME, "", "", 0 }, .title = OTHER_NAME };
	struct site sum = { .place = &others, .converged_cnt = SITE_CURVE_CNT };

	for (size_t at = first; at < snapshot->site_cnt; at++)
		site__add(&sum, &snapshot->sites[at]);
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

static void answer_questions(struct snapshot *snapshot)
{
	const struct cache_list *list = snapshot->list;

	for (size_t i = 0; list->classifies && i < list->cnt; i++)
		classify(snapshot, &snapshot->results[i]);
	snapshot->refs = snapshot->results->refs;
	design__answer(&snapshot->design, snapshot->results, list->cnt);
}

void snapshot__complete(struct snapshot *snapshot)
{
	const struct tally *tallies = snapshot->tallies;
	const struct cache_list *list = snapshot->list;

	for (size_t i = 0; i < list->total_cnt; i++) {
		struct result *result = &snapshot->results[i];

		result->refs = tallies[i].refs;
		result->is_private = result->has_prefetcher = false;
		result->byte_ratio =
			(double)tallies[i].missed_bytes / (double)tallies[i].requested_bytes;
		result->ledger_cnt =
			result->cache.policy == POLICY_RANDOM ? 0 : tallies[i].ledger_cnt;
		memcpy(result->ledger, tallies[i].ledger, sizeof(result->ledger));
	}
	estimate_results(snapshot);
	snapshot->activity = activity_of(&snapshot->collection);
	answer_questions(snapshot);
}

void snapshot__revise(struct snapshot *snapshot)
{
	const struct result *curve = snapshot__curve(snapshot);

	answer_questions(snapshot);
	if (!snapshot->list->curve_cnt)
		return;
	/* Each private copy has only some of the samples, so its curve may converge less far. */
	for (size_t i = CURVE_CNT; curve->is_private && i--;) {
		if (!curve[i].is_converged)
			snapshot->converged_bytes =
				lesser(snapshot->converged_bytes, i ? curve[i - 1].cache.size : 0);
	}
	snapshot->knee_cnt = curve__knees(curve, snapshot->converged_bytes, snapshot->knees);
}

const struct result *snapshot__level_above(const struct snapshot *snapshot)
{
	const struct models *models = &snapshot->list->models;

	if (!snapshot->machines || !models->has_caches_below)
		return NULL;
	return &snapshot->machines->levels[models->of->level_cnt - 1].result;
}

double snapshot__instructions(const struct snapshot *snapshot)
{
	const struct collection *collection = &snapshot->collection;

	if (collection->insn_rate_sum > 0)
		return (double)snapshot->refs * collection->insn_rate_sum / collection->rate_sum;
	return collection->instructions ? (double)collection->instructions : NAN;
}

double snapshot__mpki(const struct snapshot *snapshot, const struct result *result)
{
	return 1000 * result->estimate.misses / snapshot__instructions(snapshot);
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

	if (snapshot->mode != MODE_SAMPLED ||
	    (ticks->user_ticks && collection->trusted_samples <= 0))
		return NAN;
	if (!ticks->user_ticks)
		return 0;
	return rate_correction__apply(snapshot->evidence.rate, collection->rate_sum) /
	       collection->trusted_samples * NSEC_PER_SEC * share(ticks->user_ticks, ticks->ticks) *
	       share(ticks->cpu_ns, collection->wall_ns);
}

const char *mode__name(enum mode mode)
{
	static const char *const names[MODE_CNT] = { "trace", "sampled", "exact", "burst" };

	return names[mode];
}

const char *breakdown__name(enum breakdown by)
{
	static const char *const names[BY_CNT] = { NULL,      "function", "line",
						   "mapping", "thread",	  "stack" };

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

const char *watch_state__name(enum watch_state state)
{
	static const char *const names[WATCH_STATE_CNT] = {
		[WATCHES_NOT_RECORDED] = "not_recorded",
		[WATCHES_ON] = "on",
		[WATCHES_DECLINED] = "declined",
		[WATCHES_DEAD] = "no_watchpoints",
		[WATCHES_NO_PRIORITY] = "no_priority",
		[WATCHES_LATE] = "late",
		[WATCHES_IN_USE] = "in_use",
		[WATCHES_REAL_TIME] = "real_time",
	};

	return names[state];
}

const char *watch_state__reason(enum watch_state state)
{
	static const char *const reasons[WATCH_STATE_CNT] = {
		[WATCHES_NOT_RECORDED] = "the recording has none",
		[WATCHES_DECLINED] = "--no-watch was given",
		[WATCHES_DEAD] = "hardware watchpoints do not work on this machine",
		[WATCHES_NO_PRIORITY] =
			"arming them takes a real-time thread, which needs CAP_SYS_NICE or RLIMIT_RTPRIO",
		[WATCHES_LATE] =
			"most were armed too late, or the thread did not do what its sample predicted",
		[WATCHES_IN_USE] = "a debugger has the process or its debug registers",
		[WATCHES_REAL_TIME] = "the process has real-time priority",
	};

	return reasons[state];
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
