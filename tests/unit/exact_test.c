// SPDX-License-Identifier: GPL-2.0
/* The exact engines against a plain simulator of one cache. */
#include "tests/support/harness.h"
#include "tests/support/plain_cache.h"
#include "tests/support/simulate.h"

#define MAX_CACHES 256

struct caches {
	struct cache at[MAX_CACHES];
	size_t cnt;
};

static struct caches seeded_caches(uint64_t seed)
{
	static const uint32_t odd_parts[] = { 1, 1, 1, 3, 5 }, lines[] = { 1, 16, 64, 64 };
	struct caches caches = { .cnt = 40 };

	for (size_t i = 0; i < caches.cnt; i++) {
		uint64_t sets = odd_parts[random_below(&seed, 5)] << random_below(&seed, 9);
		uint32_t ways = 1 + random_below(&seed, 20), line = lines[random_below(&seed, 4)];
		bool is_full = i % 5 == 0;

		caches.at[i] = (struct cache){
			.size = (is_full ? 1 + random_below(&seed, 400) : sets * ways) * line,
			.ways = is_full ? 0 : ways,
			.line = line,
			.policy = i % 4 == 3 ? POLICY_FIFO : POLICY_LRU,
		};
	}
	/* A cache may be asked for twice. */
	caches.at[caches.cnt++] = caches.at[0];
	caches.at[caches.cnt++] = caches.at[1];
	return caches;
}

static void expect_exact(struct __test_metadata *_metadata, const struct caches *caches,
			 const struct trace *trace)
{
	static const size_t max_batches[] = { 0, 3, 5000 };
	struct tally *tallies[ARRAY_SIZE(max_batches)];

	for (size_t i = 0; i < ARRAY_SIZE(max_batches); i++)
		tallies[i] = simulate(caches->at, caches->cnt, trace,
				      (struct feeding){ .max_batch = max_batches[i] });

	for (const struct cache *cache = caches->at; cache < caches->at + caches->cnt; cache++) {
		struct plain_counts plain = plain_cache__run(cache, trace->refs, trace->cnt, 1);

		for (size_t i = 0; i < ARRAY_SIZE(max_batches); i++) {
			const struct tally *tally = &tallies[i][cache - caches->at];
			struct estimate estimate = tally__estimate(tally);

			EXPECT_EQ(plain.refs, tally->refs);
			EXPECT_EQ((double)plain.misses, estimate.misses)
			TH_LOG("%lu:%u:%u:%s", cache->size, cache->ways, cache->line,
			       policy__name(cache->policy));
			EXPECT_TRUE(estimate.low == estimate.ratio &&
				    estimate.high == estimate.ratio);
		}
	}
	for (size_t i = 0; i < ARRAY_SIZE(max_batches); i++)
		free(tallies[i]);
}

TEST(seeded_traces_in_any_batches)
{
	for (uint64_t seed = 1; seed <= 4; seed++) {
		struct trace trace = trace__seeded(seed, 40000);
		struct caches caches = seeded_caches(seed);

		expect_exact(_metadata, &caches, &trace);
		free(trace.refs);
	}
	EXPECT_NO_LEAKS();
}

TEST(a_deep_lru_stack_outlives_renumbering)
{
	struct caches caches = { { { 3000, 0, 1 }, { 2999, 0, 1 }, { 1, 0, 1 } }, 3 };
	struct trace trace = trace__uniform(7, 150000, 4000);

	expect_exact(_metadata, &caches, &trace);
	free(trace.refs);
}

TEST(cc1_in_any_batches)
{
	struct trace trace = trace__cc1();
	struct caches caches = { 0 };

	if (!trace.cnt)
		SKIP(return, NO_REAL_TRACES);
	for (uint64_t size = 1 * KIB; size <= 256 * KIB; size *= 4) {
		for (uint32_t ways = size <= 16 * KIB ? 0 : 1; ways <= 16;
		     ways = ways ? 2 * ways : 1)
			caches.at[caches.cnt++] = (struct cache){ size, ways, 64 };
	}
	caches.at[caches.cnt++] = (struct cache){ 48 * KIB, 12, 64 };
	caches.at[caches.cnt++] = (struct cache){ 8 * KIB, 4, 16 };
	expect_exact(_metadata, &caches, &trace);
	free(trace.refs);
}

/* A run on its own, in a cache that starts empty, is Heidelberger and Stone's high bound. */
TEST(bounds_are_those_of_each_run_started_cold)
{
	const struct feeding feeding = { .max_batch = 700, .run_len = 1000 };
	struct trace trace = trace__seeded(11, 40000);
	struct caches caches = seeded_caches(11);
	struct tally *tallies = simulate(caches.at, caches.cnt, &trace, feeding);

	for (size_t i = 0; i < caches.cnt; i++) {
		uint64_t high = 0, low = 0;

		for (size_t at = 0; at < trace.cnt; at += feeding.run_len) {
			struct plain_counts cold = plain_cache__run(&caches.at[i], &trace.refs[at],
								    feeding.run_len, 1);

			high += cold.misses;
			low += cold.misses - cold.fills;
		}
		EXPECT_EQ(trace.cnt / feeding.run_len, tallies[i].runs);
		EXPECT_EQ((double)high, tallies[i].counts.high);
		EXPECT_EQ((double)low, tallies[i].counts.low);
		/* Nothing was left out, so the carried state is the true one. */
		EXPECT_EQ((double)plain_cache__run(&caches.at[i], trace.refs, trace.cnt, 1).misses,
			  tallies[i].counts.misses);
	}
	free(tallies);
	free(trace.refs);
}

TEST(each_kind_of_cache_goes_to_its_engine)
{
	const struct cache caches[] = {
		{ 4096, 0, 64 },
		{ 4096, 4, 64 },
		{ 4096, 4, 64, POLICY_RANDOM },
		{ 4096, 1, 64, POLICY_RANDOM },
		{ 4096, 4, 64, POLICY_FIFO },
	};
	const char *const names[] = { "lru", "susesim", "random", "susesim", "fifo" };
	const struct simulator_opts opts = { .caches = caches, .cache_cnt = ARRAY_SIZE(caches) };
	struct simulator *sim = NULL;

	ASSERT_EQ(0, simulator__new(&opts, &sim));
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
		EXPECT_STREQ(names[i], simulator__engine(sim, i));
	simulator__free(sim);
}

TEST(impossible_requests_are_refused)
{
	const struct cache odd = { 1000, 8, 64 }, wide = { 1ULL << 39, 1U << 30, 64 };
	struct simulator *sim = NULL;

	EXPECT_EQ(-EINVAL, simulator__new(&(struct simulator_opts){ &odd, 1 }, &sim));
	EXPECT_EQ(-EINVAL, simulator__new(&(struct simulator_opts){ &odd, 0 }, &sim));
	EXPECT_EQ(-E2BIG, simulator__new(&(struct simulator_opts){ &wide, 1 }, &sim));
	EXPECT_EQ(-E2BIG, simulator__new(&(struct simulator_opts){ &odd, 1000000 }, &sim));
	EXPECT_EQ(NULL, sim);
	EXPECT_NO_LEAKS();
}

TEST(counts_pass_four_billion)
{
	const struct cache cache = { 4096, 0, 64 };
	struct tally tally = { .weight = 1 };

	tally__end_run(&tally, 3ULL << 32, &(struct miss_counts){ 0x1p32, 0x1p32, 0x1p32 });
	tally__end_run(&tally, 6ULL << 32, &(struct miss_counts){ 0x1p33, 0x1p33, 0x1p33 });
	EXPECT_NEAR(1.0 / 3, tally__estimate(&tally).low, 1e-6);

	/* Addresses that differ only above bit 32 are different lines. */
	struct ref refs[] = { { 1ULL << 40, 1 }, { 1ULL << 63, 1 }, { 0, 1 }, { 1ULL << 40, 1 } };
	struct tally *tallies =
		simulate(&cache, 1, &(struct trace){ refs, 4 }, (struct feeding){ 0 });

	EXPECT_EQ(3.0, tallies->counts.misses);
	free(tallies);
}

TEST_HARNESS_MAIN
