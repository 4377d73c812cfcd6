// SPDX-License-Identifier: GPL-2.0
/* The random-replacement engine against Zhou's example, his formula, and Monte Carlo. */
#include "tests/support/harness.h"
#include "tests/support/plain_cache.h"
#include "tests/support/simulate.h"

TEST(the_papers_example)
{
	struct ref refs[] = { { 'a' }, { 'b' }, { 'a' }, { 'c' }, { 'd' }, { 'b' } };
	const struct cache cache = { 4, 0, 1, POLICY_RANDOM };
	struct tally *tally =
		simulate(&cache, 1, &(struct trace){ refs, 6 }, (struct feeding){ 0 });

	EXPECT_NEAR(4.73, tally__estimate(tally).misses, 0.005);
	free(tally);
	EXPECT_NO_LEAKS();
}

/* In quadratic time, forgetting nothing. A first use misses, or with @is_low, may hit. */
static double by_formula(const struct cache *cache, const struct ref *refs, size_t cnt, bool is_low)
{
	uint64_t ways = cache->ways ? cache->ways : cache->size, sets = cache->size / ways;
	double *chances = calloc(cnt, sizeof(*chances)), sum = 0;
	uint64_t *firsts = calloc(sets, sizeof(*firsts));

	for (size_t i = 0; i < cnt; i++) {
		uint64_t set = refs[i].addr % sets;
		double between = 0;
		size_t at = i;

		for (; at && refs[at - 1].addr != refs[i].addr; at--)
			between += refs[at - 1].addr % sets == set ? chances[at - 1] : 0;
		if (at)
			chances[i] = 1 - pow(1 - 1.0 / (double)ways, between);
		else
			chances[i] = !is_low || firsts[set]++ >= ways;
		sum += chances[i];
	}
	free(chances);
	free(firsts);
	return sum;
}

static const struct cache small_caches[] = {
	{ 2, 0, 1, POLICY_RANDOM },  { 3, 0, 1, POLICY_RANDOM },  { 8, 0, 1, POLICY_RANDOM },
	{ 20, 0, 1, POLICY_RANDOM }, { 50, 0, 1, POLICY_RANDOM }, { 32, 4, 1, POLICY_RANDOM },
	{ 64, 8, 1, POLICY_RANDOM }, { 21, 7, 1, POLICY_RANDOM },
};

/* One set takes a stream of new lines, which slides the maps, while the others must remember. */
static struct trace lopsided_trace(size_t cnt)
{
	struct trace trace = trace__uniform(5, cnt, 60);

	for (size_t i = 0; i < cnt; i++) {
		if (i % 3000 > 1000)
			trace.refs[i].addr = 24 * i;
	}
	return trace;
}

TEST(sliding_maps_keep_the_formulas_value_in_any_batches)
{
	struct trace trace = lopsided_trace(9000);
	size_t cnt = ARRAY_SIZE(small_caches);
	struct executed executed = { 0 };
	struct tally *whole = simulate(
		small_caches, cnt, &trace,
		(struct feeding){ .opts.simulator.simd = SIMD_NONE, .executed = &executed });
	struct tally *cut =
		simulate(small_caches, cnt, &trace,
			 (struct feeding){ .max_batch = 9, .opts.simulator.simd = SIMD_NONE });

	EXPECT_EQ((unsigned int)PATH_RANDOM_PORTABLE, executed.code_paths);
	for (size_t i = 0; i < cnt; i++) {
		double expected = by_formula(&small_caches[i], trace.refs, trace.cnt, false);

		EXPECT_NEAR(expected, whole[i].counts.misses, expected * 0.0005);
		EXPECT_EQ(whole[i].counts.misses, cut[i].counts.misses);
	}
	free(whole);
	free(cut);
	free(trace.refs);
	EXPECT_NO_LEAKS();
}

TEST(avx2_gives_the_same_bits_as_portable_code)
{
	struct executed executed[2] = { 0 };
	size_t cnt = ARRAY_SIZE(small_caches);
	struct tally *tallies[2];
	struct trace trace;

	SKIP_WITHOUT_SIMD(SIMD_AVX2);
	trace = lopsided_trace(9000);
	for (int i = 0; i < 2; i++)
		tallies[i] =
			simulate(small_caches, cnt, &trace,
				 (struct feeding){ .sample_len = 900,
						   .opts.simulator.simd = i ? SIMD_AVX2 : SIMD_NONE,
						   .executed = &executed[i] });
	EXPECT_EQ((unsigned int)PATH_RANDOM_PORTABLE, executed[0].code_paths);
	EXPECT_EQ((unsigned int)PATH_RANDOM_AVX2, executed[1].code_paths);
	for (size_t i = 0; i < cnt; i++) {
		EXPECT_NEAR(tallies[0][i].counts.misses, tallies[1][i].counts.misses, 0);
		EXPECT_NEAR(tallies[0][i].counts.low, tallies[1][i].counts.low, 0);
		EXPECT_NEAR(tallies[0][i].counts.high, tallies[1][i].counts.high, 0);
	}
	free(tallies[0]);
	free(tallies[1]);
	free(trace.refs);
}

TEST(bounds_follow_the_formula_within_each_sample)
{
	const struct feeding feeding = { .sample_len = 200 };
	struct trace trace = trace__uniform(3, 4000, 90);
	struct tally *tallies = simulate(small_caches, ARRAY_SIZE(small_caches), &trace, feeding);

	for (size_t i = 0; i < ARRAY_SIZE(small_caches); i++) {
		double low = 0, high = 0;

		for (size_t at = 0; at < trace.cnt; at += feeding.sample_len) {
			low += by_formula(&small_caches[i], &trace.refs[at], feeding.sample_len,
					  true);
			high += by_formula(&small_caches[i], &trace.refs[at], feeding.sample_len,
					   false);
		}
		EXPECT_NEAR(low, tallies[i].counts.low, low * 0.001);
		EXPECT_NEAR(high, tallies[i].counts.high, high * 0.001);
		EXPECT_WITHIN(low * 0.999, tallies[i].counts.misses, high * 1.001);
	}
	free(tallies);
	free(trace.refs);
}

/* With thirteen caches the rows outgrow 32 MiB, and move to huge pages. With one, they do not. */
TEST(many_caches_give_what_each_gives_alone)
{
	struct trace trace = trace__uniform(9, 500000, 400000);
	struct tally *together, *alone;
	struct cache caches[13];

	for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
		caches[i] = (struct cache){ 64ULL << i, 0, 1, POLICY_RANDOM };
	together = simulate(caches, ARRAY_SIZE(caches), &trace, (struct feeding){ 0 });
	alone = simulate(&caches[12], 1, &trace, (struct feeding){ 0 });
	EXPECT_NEAR(alone->counts.misses, together[12].counts.misses, 0);
	EXPECT_LT(alone->counts.misses, 0.8 * (double)trace.cnt);
	free(together);
	free(alone);
	free(trace.refs);
	EXPECT_NO_LEAKS();
}

TEST(cc1_is_within_2_percent_of_monte_carlo)
{
	const struct cache caches[] = {
		{ 4 * KIB, 8, 64, POLICY_RANDOM },   { 32 * KIB, 8, 64, POLICY_RANDOM },
		{ 256 * KIB, 8, 64, POLICY_RANDOM }, { 8 * KIB, 16, 32, POLICY_RANDOM },
		{ 48 * KIB, 12, 64, POLICY_RANDOM }, { 4 * KIB, 0, 64, POLICY_RANDOM },
		{ 16 * KIB, 0, 64, POLICY_RANDOM },
	};
	const uint64_t trials = 5;
	struct trace trace = trace__cc1();
	struct tally *tallies;

	if (!trace.cnt)
		SKIP(return, NO_REAL_TRACES);
	tallies = simulate(caches, ARRAY_SIZE(caches), &trace, (struct feeding){ 0 });
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++) {
		uint64_t misses = 0;

		for (uint64_t seed = 1; seed <= trials; seed++)
			misses += plain_cache__run(&caches[i], NULL, trace.refs, trace.cnt, seed)
					  .misses;
		EXPECT_NEAR(1, tallies[i].counts.misses / share(misses, trials), 0.02);
		TH_LOG("%lu:%u is %.4f times Monte Carlo", caches[i].size, caches[i].ways,
		       tallies[i].counts.misses / share(misses, trials));
	}
	free(tallies);
	free(trace.refs);
}

TEST(deletions_and_writes_that_do_not_allocate_follow_monte_carlo)
{
	const struct cache cache = { 16 * KIB, 16, 64, POLICY_RANDOM };
	struct trace trace = trace__seeded(4, 200000);

	trace__add_maintenance(&trace, 4);
	for (int allocates = 0; allocates < 2; allocates++) {
		const struct feeding feeding = { .opts.simulator.no_write_allocate = !allocates };
		struct tally *tally = simulate(&cache, 1, &trace, feeding);
		uint64_t misses =
			plain_cache__run(&cache, &feeding.opts, trace.refs, trace.cnt, 1).misses;

		EXPECT_NEAR(1, tally->counts.misses / (double)misses, 0.01);
		free(tally);
	}
	free(trace.refs);
}

TEST_HARNESS_MAIN
