// SPDX-License-Identifier: GPL-2.0
/*
 * The small, seeded form of the replay bench, which gates the estimator's accuracy. Each made-up
 * program has a trait on which one of the estimator's sources fails alone. The truth comes from
 * simulating the whole trace.
 */
#include "tests/support/harness.h"
#include "tests/support/replay_bench.h"
#include "user/estimate/survival.h"

#define TRACE_REFS 6000000
#define LINE DEFAULT_LINE
#define MAX_FACTOR 1.5
#define NEGLIGIBLE 0.0005

static const uint64_t sizes[] = { 32 * KIB, 256 * KIB, MIB };

/* Each gives the address of its reference number @at. */
static uint64_t drifting(uint64_t at, uint64_t *seed)
{
	const uint64_t window_lines = 2048, window_refs = 20 * window_lines;

	return (at / window_refs * window_lines + random_below(seed, window_lines)) * LINE;
}

static uint64_t scanning(uint64_t at, uint64_t *seed __attribute__((unused)))
{
	return at * 2 * WATCH_WORD_SIZE % (400 * KIB);
}

static uint64_t uniform(uint64_t at __attribute__((unused)), uint64_t *seed)
{
	return random_below(seed, 512 * KIB / LINE) * LINE;
}

/* A few lines stay away for good, among many that come back soon, in any of their words. */
static uint64_t hot_and_cold(uint64_t at, uint64_t *seed)
{
	return random_below(seed, (at % 50 ? 64 * KIB : 64 * GIB) / WATCH_WORD_SIZE) *
	       WATCH_WORD_SIZE;
}

/* A hot stack, objects that are used a few times while they are young, and an old heap. */
static uint64_t allocating(uint64_t at, uint64_t *seed)
{
	uint64_t choice = random_below(seed, 100), newest = GIB / LINE + at / 200;
	uint64_t word = random_below(seed, 2) * WATCH_WORD_SIZE;

	if (choice < 85)
		return random_below(seed, 16) * LINE + word;
	if (choice < 99)
		return (newest - random_below(seed, 2 << random_below(seed, 10))) * LINE + word;
	return MIB + random_below(seed, 600 * KIB / LINE) * LINE + word;
}

static struct whole_trace trace_of(uint64_t (*address)(uint64_t at, uint64_t *seed))
{
	const uint64_t site = (uint64_t)WATCH_WORD_SIZE << REF_SIZE_SHIFT;
	struct whole_trace trace = { 0 };
	uint64_t seed = 1;

	for (uint64_t at = 0; at < TRACE_REFS; at++)
		whole_trace__add(&trace, (struct sample_ref){ address(at, &seed), site });
	whole_trace__finish(&trace);
	return trace;
}

FIXTURE(program)
{
	struct whole_trace trace;
	struct cache_list *list;
	double truths[2 * ARRAY_SIZE(sizes)];
};

FIXTURE_VARIANT(program)
{
	uint64_t (*address)(uint64_t at, uint64_t * seed);
	bool needs_watches;
};

FIXTURE_VARIANT_ADD(program, drifting){ drifting, true };
FIXTURE_VARIANT_ADD(program, scanning){ scanning, true };
FIXTURE_VARIANT_ADD(program, uniform){ uniform, false };
FIXTURE_VARIANT_ADD(program, hot_and_cold){ hot_and_cold, false };
FIXTURE_VARIANT_ADD(program, allocating){ allocating, true };

FIXTURE_SETUP(program)
{
	self->trace = trace_of(variant->address);
	self->list = calloc(1, sizeof(*self->list));
	self->list->needs_curve = true;
	for (size_t i = 0; i < 2 * ARRAY_SIZE(sizes); i++)
		ASSERT_EQ(0, cache_list__add(self->list,
					     &(struct cache){ sizes[i / 2], i % 2 * 8, LINE }));
	ASSERT_EQ(0, cache_list__finish(self->list, &(struct grid){ 0 }));
	whole_trace__simulate(&self->trace, self->list, self->truths);
}

FIXTURE_TEARDOWN(program)
{
	whole_trace__fini(&self->trace);
	free(self->list);
}

static bool is_close(double ratio, double truth)
{
	return fabs(ratio - truth) <= NEGLIGIBLE ||
	       (ratio <= truth * MAX_FACTOR && ratio >= truth / MAX_FACTOR);
}

TEST_F_TIMEOUT(program, is_estimated_within_a_factor_of_one_and_a_half, 120)
{
	struct replay_bench_opts opts = { .sample_cnt = 2000,
					  .sample_refs = 800,
					  .tick_refs = 1000000,
					  .has_watches = true,
					  .has_meters = true,
					  .cold_line_ns = USUAL_COLD_LINE_NS,
					  .rate_error = 1 };
	size_t held_cnt = 0, case_cnt = 0, blind_close_cnt = 0;
	struct snapshot *snapshot;

	for (opts.seed = 1; opts.seed <= 2; opts.seed++) {
		snapshot = replay_bench__run(&self->trace, self->list, &opts);
		for (size_t i = 0; i < self->list->cnt; i++, case_cnt++) {
			const struct result *result = &snapshot->results[i];
			double truth = self->truths[i];

			EXPECT_TRUE(is_close(result->estimate.ratio, truth))
			TH_LOG("%s: %g for %g", cache_label(&result->cache).text,
			       result->estimate.ratio, truth);
			held_cnt += result->likely.low <= truth && truth <= result->likely.high;
		}
		free(snapshot);
	}
	EXPECT_GE(held_cnt, case_cnt * 3 / 4);

	/* Else the program would not put the watches to the test. */
	opts.has_watches = false;
	snapshot = replay_bench__run(&self->trace, self->list, &opts);
	for (size_t i = 0; i < self->list->cnt; i++)
		blind_close_cnt += is_close(snapshot->results[i].estimate.ratio, self->truths[i]);
	EXPECT_EQ(variant->needs_watches, blind_close_cnt < self->list->cnt);
	free(snapshot);
}

/* Uniform reads, whose curve is a straight line. A wrong clock must not spoil the carried state. */
TEST(a_right_carried_state_outweighs_a_wrong_rate)
{
	const struct replay_bench_opts opts = { .seed = 1,
						.sample_cnt = 1000,
						.sample_refs = 800,
						.tick_refs = 1000000,
						.has_watches = true,
						.cold_line_ns = USUAL_COLD_LINE_NS,
						.rate_error = 3 };
	static struct cache_list list = { .needs_curve = true };
	struct whole_trace trace = trace_of(uniform);
	struct snapshot *snapshot;

	ASSERT_EQ(0, cache_list__finish(&list, &(struct grid){ .has_policy = true }));
	snapshot = replay_bench__run(&trace, &list, &opts);
	for (const struct result *result = snapshot->results; result < snapshot->results + list.cnt;
	     result++)
		EXPECT_NEAR(fmax(1 - share(result->cache.size, 512 * KIB), 0),
			    result->estimate.ratio, 0.03);
	free(snapshot);
	whole_trace__fini(&trace);
}

/* Watches that end before most lines are back fit a cliff as well as they do this straight line. */
TEST(short_watches_invent_no_cliff)
{
	struct replay_bench_opts opts = {
		.sample_cnt = 1000, .sample_refs = 800, .has_watches = true, .rate_error = 1
	};
	static struct cache_list list = { .needs_curve = true };
	struct whole_trace trace = trace_of(uniform);

	ASSERT_EQ(0, cache_list__add(&list, &(struct cache){ 384 * KIB, 0, LINE }));
	ASSERT_EQ(0, cache_list__finish(&list, &(struct grid){ 0 }));
	for (opts.tick_refs = 1000; opts.tick_refs <= 2000; opts.tick_refs += 500) {
		struct snapshot *snapshot;

		opts.seed = opts.tick_refs;
		snapshot = replay_bench__run(&trace, &list, &opts);
		EXPECT_NEAR(0.25, snapshot->results->estimate.ratio, 0.03);
		free(snapshot);
	}
	whole_trace__fini(&trace);
}

/* A scan of 400K misses once in four references in any smaller cache, and never in a larger one. */
TEST(a_cliff_is_found_in_spite_of_a_wrong_rate)
{
	static const double rate_errors[] = { 0.5, 3 };
	struct replay_bench_opts opts = { .seed = 1,
					  .sample_cnt = 1000,
					  .sample_refs = 800,
					  .tick_refs = 1000000,
					  .has_watches = true };
	static struct cache_list list = { .needs_curve = true };
	struct whole_trace trace = trace_of(scanning);

	ASSERT_EQ(0, cache_list__add(&list, &(struct cache){ 320 * KIB, 0, LINE }));
	ASSERT_EQ(0, cache_list__add(&list, &(struct cache){ 512 * KIB, 0, LINE }));
	ASSERT_EQ(0, cache_list__finish(&list, &(struct grid){ 0 }));
	for (size_t i = 0; i < ARRAY_SIZE(rate_errors); i++) {
		struct snapshot *snapshot;

		opts.rate_error = rate_errors[i];
		snapshot = replay_bench__run(&trace, &list, &opts);
		EXPECT_TRUE(is_close(snapshot->results[0].estimate.ratio, 0.25))
		TH_LOG("%g, with a rate off by %g", snapshot->results[0].estimate.ratio,
		       opts.rate_error);
		EXPECT_NEAR(0, snapshot->results[1].estimate.ratio, 0.02);
		free(snapshot);
	}
	whole_trace__fini(&trace);
}

/* Young objects keep the two curves from having one shape, so only meters can find the rate. */
TEST(meters_correct_a_wrong_rate)
{
	static const double rate_errors[] = { 0.4, 4 };
	struct replay_bench_opts opts = { .seed = 1,
					  .sample_cnt = 2000,
					  .sample_refs = 800,
					  .tick_refs = 2000000,
					  .has_watches = true,
					  .cold_line_ns = USUAL_COLD_LINE_NS };
	static struct cache_list list = { .needs_curve = true };
	struct whole_trace trace = trace_of(allocating);
	double truths[2];

	ASSERT_EQ(0, cache_list__add(&list, &(struct cache){ 512 * KIB, 0, LINE }));
	ASSERT_EQ(0, cache_list__add(&list, &(struct cache){ MIB, 0, LINE }));
	ASSERT_EQ(0, cache_list__finish(&list, &(struct grid){ 0 }));
	whole_trace__simulate(&trace, &list, truths);
	for (size_t i = 0; i < 2 * ARRAY_SIZE(rate_errors); i++) {
		struct snapshot *snapshot;
		double found;

		opts.rate_error = rate_errors[i / 2];
		opts.has_meters = i % 2;
		snapshot = replay_bench__run(&trace, &list, &opts);
		found = snapshot->evidence.means.refs_per_ns * replay_bench__ns_per_ref(&opts);
		EXPECT_EQ(opts.has_meters, snapshot->evidence.rate.is_metered);
		EXPECT_NEAR(opts.has_meters ? 0 : log(opts.rate_error), log(found), 0.25);
		for (size_t at = 0; opts.has_meters && at < list.cnt; at++)
			EXPECT_TRUE(is_close(snapshot->results[at].estimate.ratio, truths[at]));
		free(snapshot);
	}
	whole_trace__fini(&trace);
}

/* One line of 500 is new in each sample. Chosen plainly, it would be watched about once in all. */
TEST(a_rare_cold_line_gets_its_share_of_watches)
{
	const struct sample_header header = { .ref_cnt = 1000 };
	struct watch_planner *planner = watch_planner__new(1);
	static struct sample_ref refs[1000];
	double cold_cnt = 0, cold_share = 0;
	struct watch_plan plan;

	for (uint64_t sample = 1; sample <= 600; sample++) {
		for (uint64_t at = 0; at < header.ref_cnt; at++)
			refs[at].addr = at == 500 ? sample * MIB : at * LINE;
		ASSERT_TRUE(watch_planner__plan(planner, &header, refs, 1, &plan));
		if (plan.watch.first_ref.addr < MIB)
			continue;
		cold_cnt++;
		cold_share += plan.watch.share / MILLIONTHS / 600;
	}
	EXPECT_GT(cold_cnt, 100);
	EXPECT_NEAR(1.0 / 500, cold_share, 0.0004);
	free(planner);
}

/* Heavy watches end within microseconds, and light ones never. The error is a plain mean's. */
TEST(heavy_watches_that_all_end_early_add_little_error)
{
	const double light_share = 100.0 / (100 + 900 * 30);
	struct life_table table = { 0 };
	struct survival survival;

	for (uint64_t i = 0; i < 1000; i++)
		life_table__add(
			&table,
			(struct reuse_time){ i < 900 ? 1000ULL << i % 6 : NSEC_PER_SEC, i < 900 },
			i < 900 ? 30 : 1);
	survival__from_tables(&table, &table, &survival);
	EXPECT_NEAR(light_share, survival.shares[20], 1e-6);
	EXPECT_NEAR(sqrt(100 * pow(1 - light_share, 2) + 900 * pow(30 * light_share, 2)) / 27100,
		    survival.errors[20], 1e-5);
}

/* Half of the lines come back after 10 us, and the others never. Many watches are ended early. */
TEST(a_watch_that_is_ended_early_is_no_reuse)
{
	struct life_table table = { 0 };
	struct survival survival;

	for (int i = 0; i < 100; i++) {
		life_table__add(&table, (struct reuse_time){ 10000, true }, 1);
		life_table__add(&table, (struct reuse_time){ 2000, false }, 5);
		life_table__add(&table, (struct reuse_time){ i % 2 ? 100000 : NSEC_PER_SEC, false },
				1);
	}
	survival__from_tables(&table, &table, &survival);
	ASSERT_EQ(TIME_BIN_CNT, survival.bin_cnt);
	EXPECT_NEAR(1, survival.shares[5], 1e-6);
	EXPECT_NEAR(0.5, survival.shares[TIME_BIN_CNT - 1], 1e-6);
	/* The binomial error of 200 watches. */
	EXPECT_NEAR(sqrt(0.5 * 0.5 / 200), survival.errors[TIME_BIN_CNT - 1], 1e-4);
}

/* Each word of a line comes back by itself after a mean of 800 us, so the line does after 100. */
TEST(words_that_are_used_independently_are_extrapolated_to_the_line)
{
	struct life_table of_four = { 0 }, of_two = { 0 };
	struct survival survival;

	for (int i = 0; i < 1000; i++) {
		uint64_t word_ns = (uint64_t)(-800000 * log((i + 0.5) / 1000));

		life_table__add(&of_four, (struct reuse_time){ word_ns / 4, true }, 1);
		life_table__add(&of_two, (struct reuse_time){ word_ns / 2, true }, 1);
	}
	survival__from_tables(&of_four, &of_two, &survival);
	for (int doublings = 4; doublings <= 8; doublings++)
		EXPECT_NEAR(exp(-(1 << doublings) / 100.0),
			    survival.shares[doublings * TIME_BINS_PER_DOUBLING], 0.01);
}

TEST(a_meter_leaves_out_its_traps_and_ends_when_full_or_due)
{
	const struct watch_clock fresh = { WATCH_METERING, .start_ns = 100, .trap_ns = 3000 };
	struct watch_clock clock = fresh;
	struct meter_reading reading;

	for (uint64_t hit = 1; hit <= METER_MAX_TRAPS; hit++)
		EXPECT_EQ(hit == METER_MAX_TRAPS, watch_clock__trap(&clock, 0, 100 + hit * 3500));
	meter_reading__read_clock(&reading, &clock, NSEC_PER_SEC);
	EXPECT_EQ(METER_MAX_TRAPS, (int)reading.hit_cnt);
	EXPECT_EQ(METER_MAX_TRAPS * 500UL, reading.ns);

	clock = fresh;
	EXPECT_FALSE(watch_clock__trap(&clock, 0, METER_NS));
	EXPECT_TRUE(watch_clock__trap(&clock, 0, 2UL * METER_NS));
	meter_reading__read_clock(&reading, &clock, NSEC_PER_SEC);
	EXPECT_EQ(1U, reading.hit_cnt);
	EXPECT_EQ(METER_NS, (int)reading.ns);
}

TEST(a_watch_starts_at_its_last_predicted_trap)
{
	struct watch_clock clock = { .stage = WATCH_STARTING, .known_traps = 2, .likely_cnt = 1 };
	struct watch watch;

	EXPECT_FALSE(watch_clock__trap(&clock, 0, 10));
	EXPECT_FALSE(watch_clock__trap(&clock, 0, 20));
	watch__read_clock(&watch, &clock, 50);
	EXPECT_EQ(30UL, watch.of_line.ns);
	EXPECT_FALSE(watch.of_line.has_happened);

	EXPECT_FALSE(watch_clock__trap(&clock, 3, 100));
	EXPECT_TRUE(watch_clock__trap(&clock, 0, 300));
	EXPECT_FALSE(watch_clock__trap(&clock, 0, 400));
	watch__read_clock(&watch, &clock, 500);
	EXPECT_EQ(80UL, watch.of_line.ns);
	EXPECT_EQ(280UL, watch.of_likely_words.ns);
	EXPECT_TRUE(watch.of_line.has_happened && watch.of_likely_words.has_happened);
}

TEST_HARNESS_MAIN
