// SPDX-License-Identifier: GPL-2.0
/* Filtered simulation, against the engines that see every reference. */
#include "sim/core/private.h"
#include "sim/reduce/filtered_sim.h"
#include "tests/support/harness.h"
#include "tests/support/plain_cache.h"
#include "tests/support/simulate.h"

static const struct cache caches[] = {
	{ 32 * KIB, 8, 64 },
	{ 4 * KIB, 1, 64 },
	{ 64 * KIB, 16, 64 },
	{ 128 * KIB, 16, 64 },
	{ 256 * KIB, 16, 64 },
	{ 512 * KIB, 16, 64 },
	{ 2 * MIB, 2, 64 },
	{ 96 * KIB, 8, 64, POLICY_FIFO },
	{ 4 * KIB, 0, 64 },
	{ 8 * KIB, 4, 64 },
	{ 32 * KIB, 0, 64 },
	{ 128 * KIB, 0, 64 },
	{ 16 * KIB, 0, 64, POLICY_RANDOM },
	{ 128 * KIB, 0, 64, POLICY_RANDOM },
	{ 256 * KIB, 0, 64 },
	{ MIB, 0, 64 },
	{ MIB, 0, 64, POLICY_RANDOM },
};

#define CACHE_CNT ARRAY_SIZE(caches)
#define EXACT_CNT 8

/* Phases with working sets from 4K to 4M, beside a stack. Some references straddle two lines. */
static struct trace phased_trace(uint64_t seed, size_t cnt)
{
	struct trace trace = { .refs = calloc(cnt, sizeof(struct ref)), .cnt = cnt };
	uint64_t span = 0;

	for (size_t i = 0; i < cnt; i++) {
		if (i % 100003 == 0)
			span = 4 * KIB << random_below(&seed, 11);
		trace.refs[i] = (struct ref){
			random_below(&seed, 4) ? GIB + random_below(&seed, KIB)
					       : random_below(&seed, span),
			1 << random_below(&seed, 7),
			random_below(&seed, 3),
		};
	}
	return trace;
}

/* Returns the code paths in @paths. Only filtered simulation gives no traffic counts. */
static struct tally *simulate_filtered(struct __test_metadata *_metadata, const struct trace *trace,
				       struct feeding feeding, unsigned int *paths)
{
	struct executed executed = { 0 };
	struct tally *tallies;

	feeding.opts.takes_shortcut = true;
	feeding.executed = &executed;
	tallies = simulate(caches, CACHE_CNT, trace, feeding);
	EXPECT_EQ(0U, tallies->ledger_cnt);
	if (paths)
		*paths = executed.code_paths;
	return tallies;
}

TEST(a_short_input_is_exact_in_every_cache)
{
	struct trace trace = phased_trace(1, 300000);
	struct tally *whole = simulate(caches, CACHE_CNT, &trace, (struct feeding){ 0 });
	struct tally *filtered =
		simulate_filtered(_metadata, &trace, (struct feeding){ 5000 }, NULL);

	for (size_t i = 0; i < CACHE_CNT; i++) {
		const struct estimate estimate = tally__estimate(&filtered[i]);

		EXPECT_EQ(whole[i].refs, filtered[i].refs);
		EXPECT_NEAR(whole[i].counts.misses, estimate.misses, 0);
		EXPECT_NEAR(estimate.low, estimate.high, 0);
	}
	free(whole);
	free(filtered);
	free(trace.refs);
	EXPECT_NO_LEAKS();
}

TEST(a_long_input_is_exact_or_within_its_bounds)
{
	struct trace trace = phased_trace(2, FILTERED_SIM_EXACT_REFS);
	struct tally *whole = simulate(caches, CACHE_CNT, &trace, (struct feeding){ 0 });
	struct tally *filtered =
		simulate_filtered(_metadata, &trace, (struct feeding){ 5000 }, NULL);

	EXPECT_NEAR(plain_cache__run(caches, NULL, trace.refs, trace.cnt, 1).misses,
		    filtered[0].counts.misses, 0);
	for (size_t i = 0; i < CACHE_CNT; i++) {
		const struct estimate estimate = tally__estimate(&filtered[i]);
		double truth = tally__estimate(&whole[i]).ratio;

		EXPECT_EQ(whole[i].refs, filtered[i].refs);
		EXPECT_EQ(i < EXACT_CNT, filtered_sim__keeps_exact(&caches[i]));
		EXPECT_EQ(i < EXACT_CNT, estimate.low == estimate.high);
		EXPECT_WITHIN(estimate.low, truth, estimate.high);
		EXPECT_NEAR(truth, estimate.ratio, truth * 0.05);
	}
	free(whole);
	free(filtered);
	free(trace.refs);
	EXPECT_NO_LEAKS();
}

TEST(batches_and_vectors_make_no_difference)
{
	struct tally *one, *other;
	unsigned int paths;
	struct trace trace;

	SKIP_WITHOUT_SIMD(SIMD_AVX2);
	trace = phased_trace(3, FILTERED_SIM_EXACT_REFS);
	one = simulate_filtered(_metadata, &trace, (struct feeding){ 0 }, &paths);
	EXPECT_TRUE(paths & PATH_CRCB_RANKS_MISSES_ONLY && paths & PATH_RANDOM_AVX2);
	other = simulate_filtered(_metadata, &trace,
				  (struct feeding){ 700, .opts.simulator.simd = SIMD_NONE },
				  &paths);
	EXPECT_FALSE(paths & (PATH_CRCB_RANKS_MISSES_ONLY | PATH_RANDOM_AVX2));

	for (size_t i = 0; i < CACHE_CNT; i++) {
		EXPECT_NEAR(one[i].counts.misses, other[i].counts.misses,
			    i < EXACT_CNT ? 0 : one[i].counts.misses * 1e-4);
	}
	free(one);
	free(other);
	free(trace.refs);
}

/* The tracer's way: short references, in chunks that each begin with an empty filter. */
TEST(pieces_from_another_prefilter_give_the_same_exact_counts)
{
	const struct study_opts opts = { .simulator = { .caches = caches, .cache_cnt = CACHE_CNT },
					 .takes_shortcut = true };
	struct trace trace = phased_trace(4, 300000);
	struct tally *whole = simulate(caches, CACHE_CNT, &trace, (struct feeding){ 0 });
	struct filtered_piece *piece = malloc(PIECE_MAX_SIZE);
	uint64_t *words = calloc(trace.cnt, sizeof(*words));
	struct tally tallies[CACHE_CNT];
	struct prefilter filter;
	struct study *study;

	for (size_t i = 0; i < trace.cnt; i++)
		words[i] = short_ref(trace.refs[i].addr, trace.refs[i].size);
	ASSERT_EQ(0, study__new(&opts, &study));
	prefilter__init(&filter, false);
	for (size_t at = 0; at < trace.cnt; prefilter__empty(&filter)) {
		at += prefilter__take_short(&filter, &words[at], trace.cnt - at, piece);
		ASSERT_EQ(0, study__feed_pieces(study, piece, filtered_piece__size(piece)));
	}
	ASSERT_EQ(0, study__tally(study, false, tallies));
	for (size_t i = 0; i < CACHE_CNT; i++) {
		EXPECT_EQ(whole[i].refs, tallies[i].refs);
		EXPECT_NEAR(whole[i].counts.misses, tallies[i].counts.misses, 0);
	}
	study__free(study);
	free(words);
	free(piece);
	free(whole);
	free(trace.refs);
	EXPECT_NO_LEAKS();
}

TEST(bursts_give_what_the_full_engines_do)
{
	struct trace trace = phased_trace(5, 6000000);
	struct feeding feeding = { .sample_len = 150000, .skip = 50000 };
	struct tally *whole = simulate(caches, CACHE_CNT, &trace, feeding), *filtered;

	filtered = simulate_filtered(_metadata, &trace, feeding, NULL);
	for (size_t i = 0; i < CACHE_CNT; i++) {
		const struct estimate truth = tally__estimate(&whole[i]),
				      estimate = tally__estimate(&filtered[i]);

		EXPECT_EQ(whole[i].refs, filtered[i].refs);
		EXPECT_NEAR(1, estimate.ratio / truth.ratio, i < EXACT_CNT ? 1e-9 : 0.05);
		EXPECT_NEAR(1, estimate.high / truth.high, i < EXACT_CNT ? 1e-9 : 0.1);
	}
	free(whole);
	free(filtered);
	free(trace.refs);
}

TEST_HARNESS_MAIN
