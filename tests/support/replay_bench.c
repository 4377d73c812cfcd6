// SPDX-License-Identifier: GPL-2.0
/*
 * A trace is much shorter than a profile, so ticks fall at random places in it and in no order.
 * That makes samples as independent as they are live, where milliseconds lie between them.
 */
#include <math.h>
#include <stdlib.h>

#include "replay_bench.h"
#include "seeded.h"
#include "sim/util/grow.h"
#include "user/base/base.h"
#include "user/estimate/constants.h"
#include "user/estimate/watch.h"
#include "user/trace/event.h"

#define INSNS_PER_REF 4
#define BATCH_REFS 4096
/* Beyond so many, lines would have missed in the nearer caches anyway. */
#define COLD_LINES 8192

struct bench {
	const struct whole_trace *trace;
	const struct replay_bench_opts *opts;
	struct profile *profile;
	struct watch_planner *planner;
	uint64_t seed;
	double ns_per_ref;
	/* The latest watch: */
	struct watch_plan plan;
	size_t at; /* the next reference to its line; 0 if there is none */
	size_t start; /* the reference that started its clock */
	size_t now; /* how far the thread has got */
};

static void check(int err)
{
	if (err)
		abort();
}

void whole_trace__add(struct whole_trace *trace, struct sample_ref ref)
{
	const struct ref plain = ref_from_sample(&ref);
	uint64_t end = plain.addr + greater(plain.size, 1);

	if (plain.kind == REF_FETCH)
		return;
	for (uint64_t addr = plain.addr, size; addr < end; addr += size) {
		size = lesser(end - addr, DEFAULT_LINE - addr % DEFAULT_LINE);
		check(GROW(trace->refs, trace->room, trace->cnt + 1));
		trace->refs[trace->cnt++] =
			(struct sample_ref){ addr,
					     (ref.site & REF_IP_MASK) | size << REF_SIZE_SHIFT };
	}
}

void whole_trace__finish(struct whole_trace *trace)
{
	struct line_map later = { 0 };

	trace->next = calloc(trace->cnt, sizeof(*trace->next));
	check(!trace->next || trace->cnt > UINT32_MAX);
	for (size_t at = trace->cnt - 1; at > 0; at--) {
		uint64_t line = trace->refs[at].addr / DEFAULT_LINE;
		struct line_slot *slot;

		check(line_map__reserve(&later, 1));
		slot = line_map__find(&later, line);
		trace->next[at] = slot->value;
		if (slot->value)
			trace->reuse_cnts[63 - __builtin_clzll(2 * (slot->value - at) - 1)]++;
		line_map__set(&later, slot, line, at);
	}
	trace->first = later;
}

void whole_trace__fini(struct whole_trace *trace)
{
	free(trace->refs);
	free(trace->next);
	line_map__fini(&trace->first);
	*trace = (struct whole_trace){ 0 };
}

void whole_trace__simulate(const struct whole_trace *trace, const struct cache_list *list,
			   double *ratios)
{
	const struct study_opts opts = { .simulator = { list->caches, list->cnt },
					 .warmup = trace->cnt / 3 };
	struct tally *tallies = calloc(list->cnt, sizeof(*tallies));
	struct ref batch[BATCH_REFS];
	struct study *study;

	check(!tallies || study__new(&opts, &study));
	for (size_t done = 0, cnt; done < trace->cnt; done += cnt) {
		cnt = lesser(trace->cnt - done, BATCH_REFS);
		for (size_t i = 0; i < cnt; i++)
			batch[i] = ref_from_sample(&trace->refs[done + i]);
		check(study__feed(study, batch, cnt));
	}
	check(study__tally(study, false, tallies));
	for (size_t i = 0; i < list->cnt; i++)
		ratios[i] = tally__estimate(&tallies[i]).ratio;
	study__free(study);
	free(tallies);
}

/* How many different lines there are in @ref_cnt references, on average. */
static double footprint(const struct whole_trace *trace, size_t ref_cnt)
{
	double line_cnt = 0, longer_share = 1;

	for (size_t bin = 0, start = 0; start < ref_cnt; start = 1UL << bin++) {
		line_cnt += longer_share * (double)(lesser(1UL << bin, ref_cnt) - start);
		longer_share -= share(trace->reuse_cnts[bin], trace->cnt);
	}
	return line_cnt;
}

/* The thread's clock at the reference @at. After a watch starts, each line costs extra once. */
static uint64_t clock_at(const struct bench *bench, size_t at)
{
	size_t ref_cnt = at - bench->start;

	return (uint64_t)((double)ref_cnt * bench->ns_per_ref +
			  fmin(footprint(bench->trace, ref_cnt), COLD_LINES) *
				  bench->opts->cold_line_ns);
}

static bool is_armed(const struct bench *bench)
{
	return bench->plan.clock.stage != WATCH_IDLE;
}

static bool touches(const struct sample_ref *sample_ref, uint64_t word)
{
	const struct ref ref = ref_from_sample(sample_ref);

	return ref.addr < word + WATCH_WORD_SIZE && word < ref.addr + ref.size;
}

/* From the reference @at to the word's line on, the first to the word itself; or else SIZE_MAX. */
static size_t next_hit(const struct bench *bench, size_t at, uint64_t word)
{
	while (at && (at < bench->at || !touches(&bench->trace->refs[at], word)))
		at = bench->trace->next[at];
	return at ? at : SIZE_MAX;
}

/* From the end of the watch until the next tick. */
static void run_meter(struct bench *bench)
{
	struct watch_clock clock = { .stage = WATCH_METERING,
				     .start_ns = clock_at(bench, bench->at) };
	const uint64_t *words = bench->plan.metered_words;
	size_t hits[WATCH_REGISTERS];

	for (int reg = 0; reg < WATCH_REGISTERS; reg++)
		hits[reg] = next_hit(
			bench,
			line_map__find(&bench->trace->first, words[reg] / DEFAULT_LINE)->value,
			words[reg]);
	for (;;) {
		int soonest = 0;

		for (int reg = 1; reg < WATCH_REGISTERS; reg++)
			soonest = hits[reg] < hits[soonest] ? reg : soonest;
		if (hits[soonest] >= bench->now ||
		    watch_clock__trap(&clock, soonest, clock_at(bench, hits[soonest])))
			break;
		hits[soonest] = next_hit(bench, bench->trace->next[hits[soonest]], words[soonest]);
	}
	meter_reading__read_clock(&bench->plan.watch.meter, &clock, clock_at(bench, bench->now));
}

static void end_watch(struct bench *bench)
{
	watch__read_clock(&bench->plan.watch, &bench->plan.clock, clock_at(bench, bench->now));
	if (bench->opts->has_meters && bench->plan.has_meter &&
	    bench->plan.clock.stage == WATCH_OVER)
		run_meter(bench);
	profile__add_watch(bench->profile, &bench->plan.watch);
	bench->plan.clock.stage = WATCH_IDLE;
}

static void take_traps(struct bench *bench)
{
	struct watch_plan *plan = &bench->plan;

	for (unsigned int reg = 0; reg < plan->word_cnt; reg++) {
		if (!touches(&bench->trace->refs[bench->at], plan->words[reg]))
			continue;
		if (plan->clock.stage == WATCH_STARTING)
			bench->start = bench->at;
		watch_clock__trap(&plan->clock, reg, clock_at(bench, bench->at));
	}
}

/* Lets the thread of the watch run on to the next tick. */
static void run_on(struct bench *bench)
{
	bench->now = lesser(bench->now + bench->opts->tick_refs, bench->trace->cnt);
	for (; bench->at && bench->at < bench->now; bench->at = bench->trace->next[bench->at]) {
		take_traps(bench);
		if (bench->plan.clock.stage == WATCH_OVER)
			break;
	}
	if (bench->plan.clock.stage == WATCH_OVER || bench->now == bench->trace->cnt)
		end_watch(bench);
}

static void begin_watch(struct bench *bench, const struct sample_header *header, size_t first)
{
	const struct sample_ref *refs = bench->trace->refs;
	unsigned int odds = is_armed(bench) ? WATCH_REPLACE_ODDS : 1;

	if (random_below(&bench->seed, odds))
		return;
	if (is_armed(bench))
		end_watch(bench);
	if (!watch_planner__plan(bench->planner, header, &refs[first], odds, &bench->plan))
		return;
	if (!bench->plan.word_cnt)
		profile__add_watch(bench->profile, &bench->plan.watch);
	bench->now = bench->at = first;
	while (refs[bench->at].addr != bench->plan.watch.first_ref.addr)
		bench->at++;
}

double replay_bench__ns_per_ref(const struct replay_bench_opts *opts)
{
	return INSNS_PER_REF * NS_PER_INSN * TIGHT_SLOWNESS * opts->rate_error;
}

struct snapshot *replay_bench__run(const struct whole_trace *trace, const struct cache_list *list,
				   const struct replay_bench_opts *opts)
{
	const struct profile_opts profile_opts = { .list = list, .mode = MODE_SAMPLED };
	const struct sample_header header = { .ref_cnt = opts->sample_refs,
					      .insn_cnt = INSNS_PER_REF * opts->sample_refs,
					      .end = SAMPLE_END_PAUSE };
	struct bench bench = { trace, opts, .planner = watch_planner__new(opts->seed),
			       .seed = opts->seed, .ns_per_ref = replay_bench__ns_per_ref(opts) };
	struct snapshot *snapshot = snapshot__new(list);
	size_t warm_cnt = trace->cnt / 3;

	check(!bench.planner || !snapshot);
	check(profile__new(&profile_opts, 1, (char[COMM_LEN]){ "replay" }, &bench.profile));
	for (size_t i = 0; i < opts->sample_cnt; i++) {
		size_t first = warm_cnt +
			       random_below(&bench.seed, trace->cnt - warm_cnt - opts->sample_refs);

		check(profile__add_sample(bench.profile, &header, &trace->refs[first]));
		if (opts->has_watches)
			begin_watch(&bench, &header, first);
		if (is_armed(&bench))
			run_on(&bench);
	}
	check(profile__snapshot(bench.profile, SPAN_WHOLE, snapshot));
	profile__free(bench.profile);
	free(bench.planner);
	return snapshot;
}
