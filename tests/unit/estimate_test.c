// SPDX-License-Identifier: GPL-2.0
/* From samples to a curve, on made-up programs whose true miss ratios follow from arithmetic. */
#include "tests/support/harness.h"
#include "user/estimate/constants.h"
#include "user/estimate/phases.h"
#include "user/profile/profile.h"
#include "user/estimate/watch.h"
#include "user/estimate/weights.h"

#define SAMPLE_REFS 3000
#define LINE DEFAULT_LINE

struct bench {
	struct cache_list list;
	struct profile_opts opts;
	struct profile *profile;
	struct snapshot *snapshot;
	struct sample_record sample;
	uint64_t seed;
};

FIXTURE(samples)
{
	struct bench bench;
};

FIXTURE_SETUP(samples)
{
	struct bench *bench = memset(&self->bench, 0, sizeof(*bench));

	bench->seed = 1;
	bench->list.needs_curve = true;
	ASSERT_EQ(0, cache_list__finish(&bench->list, &(struct grid){ .has_policy = true }));
	bench->opts = (struct profile_opts){ .list = &bench->list, .mode = MODE_SAMPLED };
	ASSERT_EQ(0, profile__new(&bench->opts, 1, (char[COMM_LEN]){ "made-up" }, &bench->profile));
	bench->snapshot = snapshot__new(&bench->list);
	bench->sample.header = (struct sample_header){ .ref_cnt = SAMPLE_REFS,
						       .insn_cnt = 3 * SAMPLE_REFS,
						       .end = SAMPLE_END_PAUSE };
}

FIXTURE_TEARDOWN(samples)
{
	profile__free(self->bench.profile);
	free(self->bench.snapshot);
}

static struct sample_ref read_of(uint64_t line, uint64_t ip)
{
	return (struct sample_ref){ line * LINE, ip | 8ULL << REF_SIZE_SHIFT };
}

static int add_sample(void *ctx, const struct sample_header *header, const struct sample_ref *refs)
{
	return profile__add_sample(((struct bench *)ctx)->profile, header, refs);
}

static void draw_uniformly(struct bench *bench, uint64_t first_line, uint64_t size)
{
	for (size_t i = 0; i < SAMPLE_REFS; i++)
		bench->sample.refs[i] =
			read_of(first_line + random_below(&bench->seed, size / LINE), first_line);
}

static struct estimate estimate_at(struct bench *bench, uint64_t size)
{
	if (profile__snapshot(bench->profile, SPAN_WHOLE, bench->snapshot))
		abort();
	return snapshot__find(bench->snapshot, (struct cache){ size, 0, LINE })->estimate;
}

/* These samples touch less than half of the lines. */
TEST_F(samples, find_a_working_set_before_they_have_seen_it)
{
	struct bench *bench = &self->bench;

	for (int i = 0; i < 50; i++) {
		draw_uniformly(bench, 0, 16 * MIB);
		ASSERT_EQ(0, add_sample(bench, &bench->sample.header, bench->sample.refs));
	}
	for (uint64_t size = MIB; size <= 32 * MIB; size *= 2)
		EXPECT_NEAR(size < 16 * MIB ? 1 - share(size, 16 * MIB) : 0,
			    estimate_at(bench, size).ratio, 0.06);
	for (const struct result *result = bench->snapshot->results + 1;
	     result < snapshot__curve(bench->snapshot); result++)
		EXPECT_WITHIN(0, result->estimate.ratio, result[-1].estimate.ratio + 1e-4);
	ASSERT_EQ(1UL, bench->snapshot->knee_cnt);
	EXPECT_NEAR(1, share(bench->snapshot->knees[0], 16 * MIB), 0.25);
	EXPECT_FALSE(bench->snapshot->are_samples_short);
}

TEST_F(samples, take_no_chance_return_for_locality)
{
	struct bench *bench = &self->bench;

	for (int i = 0; i < 300; i++) {
		bench->sample.header.ref_cnt = i % 2 ? SAMPLE_REFS : SAMPLE_REFS / 2;
		draw_uniformly(bench, 0, 512 * KIB);
		ASSERT_EQ(0, add_sample(bench, &bench->sample.header, bench->sample.refs));
	}
	for (uint64_t size = 32 * KIB; size <= 512 * KIB; size *= 2)
		EXPECT_NEAR(1 - share(size, 512 * KIB), estimate_at(bench, size).ratio, 0.01);
}

TEST_F(samples, leave_a_stream_its_misses_at_every_size)
{
	struct bench *bench = &self->bench;

	for (uint64_t i = 0; i < 200; i++) {
		for (size_t at = 0; at < SAMPLE_REFS; at++)
			bench->sample.refs[at] = read_of((i << 20) + at / 10, 1);
		ASSERT_EQ(0, add_sample(bench, &bench->sample.header, bench->sample.refs));
	}
	EXPECT_NEAR(0.1, estimate_at(bench, 32 * KIB).ratio, 0.002);
	EXPECT_NEAR(0.1, estimate_at(bench, 64 * MIB).ratio, 0.002);
}

/* The program works on 16K for a long while, and then on another 16K. Next to nothing misses. */
TEST_F(samples, see_that_lines_are_used_again_later)
{
	struct bench *bench = &self->bench;
	struct estimate estimate;

	bench->sample.header.ref_cnt = 300;
	for (uint64_t i = 0; i < 500; i++) {
		draw_uniformly(bench, i << 20, 16 * KIB);
		ASSERT_EQ(0, add_sample(bench, &bench->sample.header, bench->sample.refs));
	}
	estimate = estimate_at(bench, 256 * KIB);
	EXPECT_LT(estimate.ratio, estimate.high / 2);
	EXPECT_NEAR(0, estimate.low, 0);
}

/* The 1,536 hot lines are new once each, more often in all than cold ones turn up. */
TEST_F(samples, forgive_hot_lines_their_first_miss)
{
	const struct symbol hot = { SYMBOL_CODE, { 0, 1 }, { "hot", "", "", 0 } };
	const struct symbol cold = { SYMBOL_CODE, { 1, 2 }, { "cold", "", "", 0 } };
	struct bench *bench = &self->bench;
	const struct site *sites;

	profile__free(bench->profile);
	bench->list.caches[0].size = MIB;
	bench->opts.by = BY_FUNCTION;
	ASSERT_EQ(0, profile__new(&bench->opts, 1, (char[COMM_LEN]){ "made-up" }, &bench->profile));
	profile__add_symbol(bench->profile, &hot);
	profile__add_symbol(bench->profile, &cold);
	for (int i = 0; i < 100; i++) {
		draw_uniformly(bench, 0, 96 * KIB);
		for (size_t at = 0; at < SAMPLE_REFS; at += 500)
			bench->sample.refs[at] = read_of(GIB + random_below(&bench->seed, GIB), 1);
		ASSERT_EQ(0, add_sample(bench, &bench->sample.header, bench->sample.refs));
	}
	EXPECT_NEAR(1.0 / 500, estimate_at(bench, MIB).ratio, 0.0003);

	sites = bench->snapshot->sites;
	ASSERT_EQ(2UL, bench->snapshot->site_cnt);
	EXPECT_STREQ("cold", sites[0].place->title);
	EXPECT_WITHIN(0.9, sites[0].misses / (sites[0].misses + sites[1].misses), 1);
}

/* The daemon empties its engines now and then, and reads an interval after every few samples. */
TEST_F(samples, know_the_hot_lines_after_the_engines_restart)
{
	struct bench *bench = &self->bench;
	double misses = 0;

	bench->sample.header.ref_cnt = 300;
	for (int i = 0; i < 400; i++) {
		draw_uniformly(bench, 0, 96 * KIB);
		bench->sample.refs[200] = read_of(GIB + random_below(&bench->seed, GIB), 1);
		ASSERT_EQ(0, add_sample(bench, &bench->sample.header, bench->sample.refs));
		if (i % 2 == 0)
			continue;
		ASSERT_EQ(0, profile__snapshot(bench->profile, SPAN_INTERVAL, bench->snapshot));
		if (i > 300) {
			const struct tally *tally =
				&bench->snapshot->tallies[bench->list.cnt + 8 * CURVE_STEPS];

			misses +=
				(tally->counts.misses - tally->forgiven) / tally->counted_refs / 50;
		}
		if (i == 299)
			ASSERT_EQ(0, profile__forget(bench->profile));
	}
	EXPECT_WITHIN(0, misses, 2.0 / 150);
}

/* @away_share of the watches never see a reuse, and the others do after 10 us. */
static void watch_for(struct bench *bench, int sample_cnt, double away_share)
{
	bench->sample.header.ref_cnt = 100;
	draw_uniformly(bench, 0, MIB);
	for (int i = 1; i <= sample_cnt; i++) {
		bool stays = (double)random_below(&bench->seed, 1000) < 1000 * away_share;
		const struct reuse_time time = { stays ? NSEC_PER_SEC : 10000, !stays };

		add_sample(bench, &bench->sample.header, bench->sample.refs);
		profile__add_watch(bench->profile, &(struct watch){ .sample = bench->sample.header,
								    .share = 1000,
								    .of_line = time,
								    .of_likely_words = time });
		if (i % 50 == 0)
			profile__snapshot(bench->profile, SPAN_INTERVAL, bench->snapshot);
	}
}

TEST_F(samples, of_an_interval_go_by_many_watches_until_the_program_changes)
{
	const struct survival *survival = &self->bench.snapshot->evidence.survival;

	watch_for(&self->bench, 6000, 0.05);
	EXPECT_GT(survival->watch_cnt, 4000);
	EXPECT_NEAR(0.05, survival->shares[20], 0.01);
	watch_for(&self->bench, 1500, 0.3);
	EXPECT_NEAR(0.3, survival->shares[20], 0.07);
}

TEST_F(samples, that_are_cut_short_are_not_trusted)
{
	struct bench *bench = &self->bench;

	bench->sample.header.ref_cnt = 50;
	bench->sample.header.end = SAMPLE_END_SYSCALL;
	for (int i = 0; i < 20; i++) {
		draw_uniformly(bench, 0, MIB);
		ASSERT_EQ(0, add_sample(bench, &bench->sample.header, bench->sample.refs));
	}
	estimate_at(bench, MIB);
	EXPECT_TRUE(bench->snapshot->are_samples_short);
}

/*
 * Half of the time goes to a phase that always misses, and is a hundred times slower than the
 * other. Ticks hop between the two.
 */
TEST_F(samples, count_by_references_and_not_by_time)
{
	struct phases *phases = calloc(1, sizeof(*phases));
	struct bench *bench = &self->bench;
	struct estimate estimate;

	phases->on_sample = add_sample;
	phases->ctx = bench;
	for (int i = 0; i < 400; i++) {
		bench->sample.header.timing.chained_wait_ns =
			(uint32_t)(i % 2 * 99 * NS_PER_INSN * bench->sample.header.insn_cnt);
		draw_uniformly(bench, i % 2 * MIB, i % 2 ? 64 * GIB : 32 * KIB);
		ASSERT_EQ(0, phases__add(phases, &bench->sample.header, bench->sample.refs));
	}
	ASSERT_EQ(0, phases__flush(phases));
	estimate = estimate_at(bench, 64 * KIB);
	EXPECT_NEAR(1.0 / 101, estimate.ratio, 0.002);
	EXPECT_WITHIN(estimate.low, 1.0 / 101, estimate.high);
	EXPECT_EQ(400UL, bench->snapshot->collection.samples);
	free(phases);
}

TEST(a_counter_overrules_the_model)
{
	struct sample_header sample = { .ref_cnt = 1000,
					.insn_cnt = 4000,
					.end = SAMPLE_END_PAUSE };
	struct weigher weigher = { 0 };

	for (int rate = 400; rate <= 4000; rate *= 10) {
		sample.timing.counted_rate = rate;
		for (int i = 0; i < 20; i++)
			weigher__learn(&weigher, &sample);
		EXPECT_NEAR(1, weigher__weigh(&weigher, &sample).refs_per_ns / (rate / 4000.0),
			    0.01);
	}
}

TEST(a_sample_that_took_all_its_time_counts_in_full)
{
	struct sample_header sample = { .ref_cnt = 400,
					.probe_ns = 240000,
					.end = SAMPLE_END_PAUSE };
	struct weigher weigher = { 0 };

	weigher__learn(&weigher, &sample);
	sample.end = SAMPLE_END_ADDRESS;
	EXPECT_NEAR(1, weigher__weigh(&weigher, &sample).trust, 1e-9);
	sample.probe_ns /= 10;
	EXPECT_NEAR(0.4, weigher__weigh(&weigher, &sample).trust, 1e-9);
}

static int note_thread(void *order, const struct sample_header *header,
		       const struct sample_ref *refs __attribute__((unused)))
{
	*strchr(order, 0) = (char)header->tid;
	return 0;
}

TEST(a_sample_that_spans_two_phases_keeps_them_in_order)
{
	static const char *const cases[][2] = { { "ababab", "aaabbb" }, { "ababXab", "ababXab" } };
	struct phases *phases = calloc(1, sizeof(*phases));

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char order[16] = "";

		phases->on_sample = note_thread;
		phases->ctx = order;
		for (const char *name = cases[i][0]; *name; name++) {
			const struct sample_ref refs[] = { read_of(0, *name == 'b'),
							   read_of(0, *name != 'a') };

			phases__add(phases, &(struct sample_header){ .tid = *name, .ref_cnt = 2 },
				    refs);
		}
		phases__flush(phases);
		EXPECT_STREQ(cases[i][1], order);
	}
	free(phases);
}

TEST_HARNESS_MAIN
