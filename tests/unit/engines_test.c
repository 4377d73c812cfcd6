// SPDX-License-Identifier: GPL-2.0
/* The exact engines against a plain simulator of one cache. */
#include "tests/support/harness.h"
#include "tests/support/plain_cache.h"
#include "tests/support/simulate.h"
#include "user/profile/cache_list.h"

#define CACHE_ROOM 64

struct caches {
	struct cache at[CACHE_ROOM];
	size_t cnt;
};

static struct caches seeded_caches(uint64_t seed)
{
	static const uint32_t odd_parts[] = { 1, 1, 1, 3, 5 }, lines[] = { 16, 32, 64, 64 };
	struct caches caches = { .cnt = 40 };

	for (size_t i = 0; i < caches.cnt; i++) {
		uint64_t sets = odd_parts[random_below(&seed, 5)] << random_below(&seed, 9);
		uint32_t ways = i % 6 == 1 ? 1 : 1 + random_below(&seed, 20),
			 line = lines[random_below(&seed, 4)];
		bool is_full = i % 5 == 0;

		caches.at[i] = (struct cache){
			.size = (is_full ? 1 + random_below(&seed, 400) : sets * ways) * line,
			.ways = is_full ? 0 : ways,
			.line = line,
			.policy = i % 4 == 3 ? POLICY_FIFO : POLICY_LRU,
		};
	}
	caches.at[caches.cnt++] = (struct cache){ 8, 8, 1 };
	caches.at[caches.cnt++] = (struct cache){ 16, 8, 1 };
	/* Two bands, whose line size no other cache has, and a level below them. */
	for (uint32_t level = 0; level < 9; level++)
		caches.at[caches.cnt++] =
			(struct cache){ (16 - level % 3) * 128ULL << level, 16 - level % 3, 128 };
	caches.at[caches.cnt++] = (struct cache){ 2048, 2, 128 };
	caches.at[caches.cnt++] = (struct cache){ 4096, 1, 128 };
	caches.at[caches.cnt++] = (struct cache){ 2ULL * 100 * 32, 100, 32 };
	/* A cache may be asked for twice. */
	caches.at[caches.cnt++] = caches.at[0];
	caches.at[caches.cnt++] = caches.at[1];
	return caches;
}

/* Each engine where it can, and the automatic choice with each set of vector instructions. */
static const struct simulator_opts ways_to_run[] = {
	{ .simd = SIMD_AVX512 }, { .simd = SIMD_AVX2 },	    { .simd = SIMD_NONE },
	{ .engine = "susesim" }, { .engine = "forest" },    { .engine = "lru" },
	{ .engine = "direct" },	 { .engine = "all-assoc" },
};

static void expect_tally(struct __test_metadata *_metadata, const struct plain_counts *plain,
			 const struct tally *tally, unsigned int ledger_cnt, const char *name)
{
	struct estimate estimate = tally__estimate(tally);

	EXPECT_EQ(plain->refs, tally->refs);
	ASSERT_EQ((double)plain->misses, estimate.misses) TH_LOG("%s", name);
	EXPECT_TRUE(estimate.low == estimate.ratio && estimate.high == estimate.ratio);
	for (unsigned int entry = 0; entry < ledger_cnt; entry++) {
		ASSERT_EQ(plain->ledger[entry], tally->ledger[entry])
		TH_LOG("%s of %s", ledger_entry__name(entry), name);
	}
}

/* Tries the first @way_cnt ways to run, each with another size of batch. */
static void expect_exact(struct __test_metadata *_metadata, const struct caches *caches,
			 const struct trace *trace, struct feeding feeding, size_t way_cnt)
{
	static const size_t max_batches[] = { 0, 3, 5000 };
	struct plain_counts plain[CACHE_ROOM];

	for (size_t i = 0; i < caches->cnt; i++)
		plain[i] =
			plain_cache__run(&caches->at[i], &feeding.opts, trace->refs, trace->cnt, 1);

	for (size_t way = 0; way < way_cnt; way++) {
		struct tally *tallies;

		feeding.opts.simulator.engine = ways_to_run[way].engine;
		feeding.opts.simulator.simd = ways_to_run[way].simd;
		feeding.max_batch =
			max_batches[(way + trace->refs[9].size) % ARRAY_SIZE(max_batches)];
		tallies = simulate(caches->at, caches->cnt, trace, feeding);
		for (size_t i = 0; i < caches->cnt; i++)
			expect_tally(
				_metadata, &plain[i], &tallies[i],
				reduction__ledger_cnt(&feeding.reduction),
				label("%s, way %zu", cache_label(&caches->at[i]).text, way).text);
		free(tallies);
	}
}

FIXTURE(rules)
{
	int unused;
};

FIXTURE_VARIANT(rules)
{
	struct study_opts opts;
	bool has_maintenance;
	bool can_be_reduced;
};

/* clang-format off */
FIXTURE_VARIANT_ADD(rules, none) { .can_be_reduced = true };
FIXTURE_VARIANT_ADD(rules, deletions) { .has_maintenance = true, .can_be_reduced = true };
FIXTURE_VARIANT_ADD(rules, periodic_write_back) { { .flush_every = 777 } };
FIXTURE_VARIANT_ADD(rules, warm_start) { { .warmup = 12345 }, true };
FIXTURE_VARIANT_ADD(rules, split) { { .is_split = true, .flush_every = 5000, .warmup = 5000 }, true };
FIXTURE_VARIANT_ADD(rules, data_only) { { .refs = REFS_DATA, .warmup = 100 } };
FIXTURE_VARIANT_ADD(rules, instructions_only) { { .refs = REFS_INSTR }, true };
FIXTURE_VARIANT_ADD(rules, write_through) {
	{ .write_through = { { 0, UINT64_MAX } }, .write_through_cnt = 1 }, false, true };
FIXTURE_VARIANT_ADD(rules, mixed_writes) {
	{ .write_through = { { 30, 2000 }, { 1ULL << 63, -100ULL } }, .write_through_cnt = 2 }, true };
FIXTURE_VARIANT_ADD(rules, no_write_allocate) {
	{ .simulator.no_write_allocate = true, .write_through = { { 30, 2000 } },
	  .write_through_cnt = 1 }, true };
/* clang-format on */

FIXTURE_SETUP(rules)
{
}

FIXTURE_TEARDOWN(rules)
{
	EXPECT_NO_LEAKS();
}

TEST_F_TIMEOUT(rules, every_engine_in_any_batches, 200)
{
	uint64_t seed = 1 + variant->opts.flush_every + variant->opts.warmup +
			variant->opts.write_through_cnt + 3ULL * variant->has_maintenance;
	struct trace trace = trace__seeded(seed, 20000);
	struct caches caches = seeded_caches(seed);

	if (variant->has_maintenance)
		trace__add_maintenance(&trace, seed);
	expect_exact(_metadata, &caches, &trace, (struct feeding){ .opts = variant->opts },
		     variant->opts.simulator.no_write_allocate ? 1 : ARRAY_SIZE(ways_to_run));
	free(trace.refs);
}

/* Some of the pieces are empty, and most are too short to fill the larger caches. */
TEST(partitions_are_repaired_exactly)
{
	static const size_t partition_cnts[] = { 2, 3, 16, 200 };

	for (uint64_t seed = 0; seed < ARRAY_SIZE(partition_cnts); seed++) {
		struct feeding feeding = { .opts.is_split = seed == 1,
					   .partition_cnt = partition_cnts[seed] };
		struct trace trace = trace__seeded(seed + 20, 20000);
		struct caches caches = seeded_caches(seed + 20);

		feeding.opts.write_through[0] = (struct address_range){ 30, 2000 };
		feeding.opts.write_through_cnt = seed == 2;
		expect_exact(_metadata, &caches, &trace, feeding, seed < 2 ? 5 : 1);
		free(trace.refs);
	}
	EXPECT_NO_LEAKS();
}

TEST(unrepaired_partitions_bound_the_misses)
{
	const struct feeding feeding = { .opts.simulator.skips_repair = true, .partition_cnt = 2 };
	struct trace trace = trace__seeded(8, 20000);
	struct caches caches = seeded_caches(8);
	struct tally *tallies = simulate(caches.at, caches.cnt, &trace, feeding);

	for (size_t i = 0; i < caches.cnt; i++) {
		const struct cache *cache = &caches.at[i];
		const struct plain_counts whole =
			plain_cache__run(cache, NULL, trace.refs, 20000, 1);
		const struct plain_counts first =
			plain_cache__run(cache, NULL, trace.refs, 5000, 1);
		const struct plain_counts second =
			plain_cache__run(cache, NULL, trace.refs + 5000, 15000, 1);
		const struct estimate estimate = tally__estimate(&tallies[i]);
		double refs = (double)whole.refs;

		EXPECT_WITHIN(estimate.low * refs - 0.01, (double)whole.misses,
			      estimate.high * refs + 0.01);
		if (cache->policy != POLICY_LRU)
			continue;
		EXPECT_NEAR((double)(first.misses + second.misses), estimate.high * refs, 0.01);
		EXPECT_NEAR((double)second.misses_with_room, (estimate.high - estimate.low) * refs,
			    0.01);
		EXPECT_EQ(0U, tallies[i].ledger_cnt);
	}
	free(tallies);
	free(trace.refs);
	EXPECT_NO_LEAKS();
}

TEST_F(rules, reductions_are_exact_or_object)
{
	static const struct reduction reductions[] = { { REDUCTION_PUZAK, 64, 4 },
						       { REDUCTION_WANG, 64, 1 },
						       { REDUCTION_WANG, 16 | 64, 8 } };
	struct trace trace = trace__seeded(5, 20000);
	struct caches all = seeded_caches(5);

	if (variant->has_maintenance)
		trace__add_maintenance(&trace, 5);
	for (size_t i = 0; i < ARRAY_SIZE(reductions); i++) {
		struct caches served = { 0 };

		for (size_t at = 0; at < all.cnt; at++) {
			if (!reduction__objection(&reductions[i], &variant->opts, PROTOCOL_NONE,
						  &all.at[at]))
				served.at[served.cnt++] = all.at[at];
		}
		EXPECT_LT(served.cnt, all.cnt);
		EXPECT_EQ(variant->can_be_reduced, served.cnt > 0);
		if (served.cnt)
			expect_exact(_metadata, &served, &trace,
				     (struct feeding){ .opts = variant->opts,
						       .reduction = reductions[i] },
				     1);
	}
	free(trace.refs);
}

TEST(a_deep_lru_stack_outlives_renumbering)
{
	struct caches caches = { { { 300, 0, 1 }, { 299, 0, 1 }, { 1, 0, 1 } }, 3 };
	struct trace trace = trace__uniform(7, 400000, 400);

	for (size_t i = 0; i < trace.cnt; i++) {
		trace.refs[i].kind = i % 3;
		trace.refs[i].addr += i % 4 || i / 80000 != 1 ? 0 : i;
	}
	expect_exact(_metadata, &caches, &trace, (struct feeding){ 0 }, 1);
	trace__add_maintenance(&trace, 7);
	expect_exact(_metadata, &caches, &trace, (struct feeding){ .opts.flush_every = 999 }, 1);
	free(trace.refs);
}

TEST(a_hash_or_set_reduction_gives_what_sampling_the_whole_trace_gives)
{
	const struct cache caches[] = { { 64 * KIB, 0, 64 }, { 64 * KIB, 4, 64 } };
	const struct reduction reductions[] = { { REDUCTION_HASH, 64, 1, 2 },
						{ REDUCTION_SETS, 64, 64, 2 } };
	struct trace trace = trace__seeded(6, 50000);

	trace__add_maintenance(&trace, 6);
	for (size_t i = 0; i < 2; i++) {
		struct feeding whole = { 0 };
		struct tally *sampled, *reduced;

		EXPECT_EQ(NULL, reduction__objection(&reductions[i], &whole.opts, PROTOCOL_NONE,
						     &caches[i]));
		EXPECT_NE(NULL, reduction__objection(&reductions[i], &whole.opts, PROTOCOL_NONE,
						     &caches[!i]));
		reduction__adapt(&reductions[i], &whole.opts);
		sampled = simulate(&caches[i], 1, &trace, whole);
		reduced = simulate(&caches[i], 1, &trace,
				   (struct feeding){ .reduction = reductions[i] });
		EXPECT_EQ(4UL, reduced->weight);
		EXPECT_EQ(sampled->refs, reduced->refs);
		EXPECT_EQ(sampled->error_across_parts, reduced->error_across_parts);
		EXPECT_EQ(0, memcmp(sampled->ledger, reduced->ledger, sizeof(sampled->ledger)));
		free(sampled);
		free(reduced);
	}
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
	expect_exact(_metadata, &caches, &trace, (struct feeding){ 0 }, 4);
	free(trace.refs);
}

/* A run on its own, in a cache that starts empty, is Heidelberger and Stone's high bound. */
TEST(bounds_are_those_of_each_sample_started_cold)
{
	const size_t sample_len = 1000;
	struct trace trace = trace__seeded(11, 20000);
	struct caches caches = seeded_caches(11);
	struct miss_counts expected[CACHE_ROOM] = { 0 };

	for (size_t i = 0; i < caches.cnt; i++) {
		for (size_t at = 0; at < trace.cnt; at += sample_len) {
			struct plain_counts cold = plain_cache__run(&caches.at[i], NULL,
								    &trace.refs[at], sample_len, 1);

			expected[i].high += (double)cold.misses;
			expected[i].low += (double)(cold.misses - cold.misses_with_room);
		}
		/* Nothing is left out, so the carried state is the true one. */
		expected[i].misses =
			(double)plain_cache__run(&caches.at[i], NULL, trace.refs, trace.cnt, 1)
				.misses;
	}
	for (size_t way = 0; way < ARRAY_SIZE(ways_to_run); way++) {
		struct tally *tallies = simulate(
			caches.at, caches.cnt, &trace,
			(struct feeding){ 700, sample_len, .opts.simulator = ways_to_run[way] });

		for (size_t i = 0; i < caches.cnt; i++) {
			EXPECT_EQ(trace.cnt / sample_len, tallies[i].runs);
			EXPECT_EQ(expected[i].misses, tallies[i].counts.misses);
			EXPECT_EQ(expected[i].low, tallies[i].counts.low);
			ASSERT_EQ(expected[i].high, tallies[i].counts.high) TH_LOG("way %zu", way);
		}
		free(tallies);
	}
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
	const char *const names[] = { "lru", "crcb", "random", "crcb", "direct" };
	const struct simulator_opts opts = { .caches = caches, .cache_cnt = ARRAY_SIZE(caches) };
	struct simulator *sim = NULL;

	ASSERT_EQ(0, simulator__new(&opts, &sim));
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
		EXPECT_STREQ(names[i], simulator__engine(sim, i));
	simulator__free(sim);
}

TEST(impossible_requests_are_refused)
{
	const struct cache odd = { 1000, 8, 64 }, wide = { 1ULL << 39, 8, 64 };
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
	struct tally tally = { .refs = 6ULL << 32, .weight = 1 };

	for (int i = 0; i < 2; i++)
		tally__add_run(&tally, 3ULL << 32, &(struct miss_counts){ 0x1p32, 0x1p32, 0x1p32 },
			       1);
	EXPECT_NEAR(1.0 / 3, tally__estimate(&tally).low, 1e-6);

	/* Addresses that differ only above bit 32 are different lines. */
	struct ref refs[] = { { 1ULL << 40, 1 }, { 1ULL << 63, 1 }, { 0, 1 }, { 1ULL << 40, 1 } };
	struct tally *tallies =
		simulate(&cache, 1, &(struct trace){ refs, 4 }, (struct feeding){ 0 });

	EXPECT_EQ(3.0, tallies->counts.misses);
	free(tallies);
}

TEST_HARNESS_MAIN
