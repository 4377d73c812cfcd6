// SPDX-License-Identifier: GPL-2.0
/* Estimates from samples of the references, or from some of the lines, against the whole truth. */
#include "tests/support/harness.h"
#include "tests/support/simulate.h"

/* Under any policy, uniform references hit as often as the cache has room for them. */
TEST(caches_too_large_for_memory_are_sampled)
{
	const struct cache caches[] = {
		{ 4 * MIB, 0, 64 },
		{ 4 * MIB, 2, 64 },
		{ 4099 * KIB, 2, 64 },
		{ 4 * MIB, 0, 64, POLICY_RANDOM },
		{ 4 * MIB, 0, 64, POLICY_FIFO },
		{ 4 * KIB, 4, 64 },
	};
	const size_t cnt = ARRAY_SIZE(caches);
	struct trace trace = trace__uniform(9, 1500000, 8 * MIB);
	struct tally *exact = simulate(caches, cnt, &trace, (struct feeding){ 0 });
	struct tally *sampled =
		simulate(caches, cnt, &trace,
			 (struct feeding){ .opts.simulator = { .memory_bytes = 5 * MIB / 2,
							       .samples_to_fit = true } });

	for (size_t i = 0; i < cnt; i++) {
		struct estimate estimate = tally__estimate(&sampled[i]);
		double truth = tally__estimate(&exact[i]).ratio;

		EXPECT_EQ(1UL, exact[i].weight);
		EXPECT_EQ(caches[i].size > MIB, sampled[i].weight > 1) TH_LOG("cache %zu", i);
		EXPECT_NEAR(1 - share(caches[i].size, 8 * MIB), truth, 0.05);
		EXPECT_NEAR(truth, estimate.ratio, 0.02);
		EXPECT_WITHIN(estimate.low, truth, estimate.high);
	}
	free(exact);
	free(sampled);
	free(trace.refs);
	EXPECT_NO_LEAKS();
}

TEST(samples_of_sets_and_of_lines_know_their_error)
{
	const struct cache caches[] = { { 256 * KIB, 4, 64 },
					{ 128 * KIB, 0, 64 },
					{ KIB, 0, 64 } };
	const size_t cnt = ARRAY_SIZE(caches), trials = 25;
	const struct feeding sampling = { .opts.simulator = {
						  .set_sampling = sampling__of_sets(3, caches, cnt),
						  .line_sampling = { 3, 1 } } };
	size_t covered = 0;

	for (uint64_t seed = 1; seed <= trials; seed++) {
		struct trace trace = trace__seeded(seed, 100000);
		struct tally *exact = simulate(caches, cnt, &trace, (struct feeding){ 0 });
		struct tally *sampled = simulate(caches, cnt, &trace, sampling);

		for (size_t i = 0; i < 2; i++) {
			struct estimate estimate = tally__estimate(&sampled[i]);
			double truth = tally__estimate(&exact[i]).ratio;

			covered += estimate.low <= truth && truth <= estimate.high;
			EXPECT_EQ(8UL, sampled[i].weight);
			EXPECT_WITHIN(1e-4, estimate.high - estimate.low, 2 * truth);
		}
		/* It is too small to sample. */
		EXPECT_NEAR(exact[2].counts.misses, sampled[2].counts.misses, 0);
		free(exact);
		free(sampled);
		free(trace.refs);
	}
	EXPECT_WITHIN(0.85, share(covered, trials * 2), 1);
	EXPECT_NO_LEAKS();
}

/* With caches this small nearly nothing is unknown, so only the widening can cover the truth. */
TEST(bounds_cover_the_truth_in_most_samples)
{
	const struct cache caches[] = { { 256, 0, 64 },
					{ 512, 2, 64 },
					{ 256, 0, 64, POLICY_RANDOM } };
	const struct feeding sparse = { .sample_len = 1000, .skip = 4000 };
	const size_t cnt = ARRAY_SIZE(caches), trials = 30;
	size_t covered = 0;

	for (uint64_t seed = 1; seed <= trials; seed++) {
		struct trace trace = trace__seeded(seed, 100000);
		struct tally *exact = simulate(caches, cnt, &trace, (struct feeding){ 0 });
		struct tally *sampled = simulate(caches, cnt, &trace, sparse);

		for (size_t i = 0; i < cnt; i++) {
			struct estimate estimate = tally__estimate(&sampled[i]);
			double truth = tally__estimate(&exact[i]).ratio;

			covered += estimate.low <= truth && truth <= estimate.high;
			EXPECT_WITHIN(0.01, estimate.high - estimate.low, 0.5);
		}
		free(exact);
		free(sampled);
		free(trace.refs);
	}
	EXPECT_WITHIN(0.9, share(covered, trials * cnt), 1);
}

TEST(too_little_data_gives_the_widest_bounds)
{
	const struct cache cache = { 256, 0, 64 };
	struct trace trace = trace__seeded(1, 1000);
	struct tally *one_sample =
		simulate(&cache, 1, &trace, (struct feeding){ .sample_len = 1000 });
	struct estimate none = tally__estimate(&(struct tally){ 0 });

	EXPECT_EQ(0.0, tally__estimate(one_sample).low);
	EXPECT_EQ(1.0, tally__estimate(one_sample).high);
	EXPECT_TRUE(isnan(none.ratio) && none.low == 0 && none.high == 1);
	free(one_sample);
	free(trace.refs);
}

/*
 * Ratios of 0.1, 0.2 and 0.3 have a standard error of 0.0577, and Student's t is 4.303. A quarter
 * of their standard deviation allows for wrong weights.
 */
TEST(an_interval_has_the_textbook_error)
{
	struct tally tally = { .weight = 1 }, earlier;
	struct estimate estimate;

	tally__add_run(&tally, 50, &(struct miss_counts){ 50, 50, 50 }, 1);
	earlier = tally;
	tally__add_run(&tally, 100, &(struct miss_counts){ 10, 10, 10 }, 1);
	tally__add_run(&tally, 200, &(struct miss_counts){ 40, 40, 40 }, 0.5);
	tally__add_run(&tally, 10, &(struct miss_counts){ 3, 3, 3 }, 10);
	tally.refs = 310;
	tally__subtract(&tally, &earlier);
	estimate = tally__estimate(&tally);
	EXPECT_NEAR(0.2, estimate.ratio, 1e-12);
	EXPECT_NEAR(0.2 + 4.303 * 0.0577 + 0.1 / 4, estimate.high, 0.01);
}

TEST_HARNESS_MAIN
