// SPDX-License-Identifier: GPL-2.0
/*
 * The exact engines against a plain simulator of one cache. Each test also requires that the engine
 * and the vector code that it is about have really run, and is skipped where the CPU lacks them.
 */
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
	/*
	 * Two groups of ranked levels, whose line size no other cache has, and a level after them.
	 */
	for (uint32_t level = 0; level < 9; level++)
		caches.at[caches.cnt++] =
			(struct cache){ (16 - level % 3) * 128ULL << level, 16 - level % 3, 128 };
	caches.at[caches.cnt++] = (struct cache){ 2048, 2, 128 };
	caches.at[caches.cnt++] = (struct cache){ 4096, 1, 128 };
	caches.at[caches.cnt++] = (struct cache){ 2ULL * 100 * 32, 100, 32 };
	caches.at[caches.cnt++] = (struct cache){ 512ULL * 4 * 128, 4, 128 };
	caches.at[caches.cnt++] = (struct cache){ 1024ULL * 2 * 128, 2, 128 };
	/* A cache may be asked for twice. */
	caches.at[caches.cnt++] = caches.at[0];
	caches.at[caches.cnt++] = caches.at[1];
	return caches;
}

#define CRCB_ANY_VECTORS (PATH_CRCB_RANKS | PATH_CRCB_TWO_WAYS | PATH_CRCB_FOUR_WAYS)
#define CRCB_VECTORS \
	(CRCB_ANY_VECTORS | PATH_CRCB_AVX2 | PATH_CRCB_AVX512 | PATH_CRCB_RANKS_MISSES_ONLY)
#define CRCB_ALL (CRCB_VECTORS | PATH_CRCB_SCALAR | PATH_CRCB_ONE_WAY)

/* A way to simulate the caches, with the code that must run for it, and the code that must not. */
struct method {
	const char *engine;
	enum simd simd;
	unsigned int required;
	unsigned int forbidden;
};

enum {
	AUTOMATIC,
	WITH_AVX512,
	WITH_AVX2,
	SCALAR, /* from here on, any CPU will do */
	SUSESIM,
	FOREST,
	LRU,
	DIRECT,
	ALL_ASSOC,
	/* The rest are for tests with caches of their own. */
	RINGS,
	RINGS_WITH_AVX2,
	CRCB_WITH_TABLE,
	LRU_WITH_AVX2,
	METHOD_CNT,
};

static const struct method methods[METHOD_CNT] = {
	[WITH_AVX512] = { "crcb", SIMD_AVX512, PATH_CRCB_AVX512 | CRCB_ANY_VECTORS,
			  PATH_CRCB_AVX2 },
	[WITH_AVX2] = { "crcb", SIMD_AVX2, PATH_CRCB_AVX2 | CRCB_ANY_VECTORS, PATH_CRCB_AVX512 },
	[SCALAR] = { "crcb", SIMD_NONE, PATH_CRCB_SCALAR, CRCB_VECTORS },
	[SUSESIM] = { "susesim", SIMD_BEST, PATH_SUSESIM, CRCB_ALL },
	[FOREST] = { "forest", SIMD_BEST, PATH_CRCB_ONE_WAY },
	[LRU] = { "lru", SIMD_NONE, PATH_LRU, PATH_LRU_AVX2 },
	[DIRECT] = { "direct", SIMD_BEST, PATH_SINGLE_CACHE, ~PATH_SINGLE_CACHE },
	[ALL_ASSOC] = { "all-assoc", SIMD_BEST, PATH_ALL_ASSOC, CRCB_ALL },
	[RINGS] = { "susesim", SIMD_NONE, PATH_SUSESIM_RING, CRCB_ALL | PATH_SUSESIM_AVX2 },
	[RINGS_WITH_AVX2] = { "susesim", SIMD_AVX2, PATH_SUSESIM_RING | PATH_SUSESIM_AVX2,
			      CRCB_ALL },
	[CRCB_WITH_TABLE] = { "crcb", SIMD_AVX2, PATH_CRCB_LATEST_LINES },
	[LRU_WITH_AVX2] = { "lru", SIMD_AVX2, PATH_LRU_AVX2 },
};

/* As simulate(), and checks that @method is what ran. */
static struct tally *simulate_by(struct __test_metadata *_metadata, const struct method *method,
				 const struct caches *caches, const struct trace *trace,
				 struct feeding feeding)
{
	struct executed executed = { 0 };
	struct tally *tallies;

	feeding.opts.simulator.engine = method->engine;
	feeding.opts.simulator.simd = method->simd;
	feeding.executed = &executed;
	tallies = simulate(caches->at, caches->cnt, trace, feeding);
	EXPECT_EQ(method->required, executed.code_paths & method->required);
	EXPECT_EQ(0U, executed.code_paths & method->forbidden);
	EXPECT_EQ(method->engine != NULL, executed.on_named_engine > 0);
	return tallies;
}

static void expect_tally(struct __test_metadata *_metadata, const struct plain_counts *plain,
			 const struct tally *tally, unsigned int ledger_cnt, const char *name)
{
	struct estimate estimate = tally__estimate(tally);

	EXPECT_EQ(plain->refs, tally->refs);
	EXPECT_EQ((unsigned int)LEDGER_CNT, tally->ledger_cnt);
	ASSERT_EQ((double)plain->misses, estimate.misses) TH_LOG("%s", name);
	EXPECT_TRUE(estimate.low == estimate.ratio && estimate.high == estimate.ratio);
	for (unsigned int entry = 0; entry < ledger_cnt; entry++) {
		ASSERT_EQ(plain->ledger[entry], tally->ledger[entry])
		TH_LOG("%s of %s", ledger_entry__name(entry), name);
	}
}

/* Tries the methods from @first to @last, each with another size of batch. */
static void expect_exact(struct __test_metadata *_metadata, const struct caches *caches,
			 const struct trace *trace, struct feeding feeding, size_t first,
			 size_t last)
{
	static const size_t max_batches[] = { 0, 3, 5000 };
	struct plain_counts plain[CACHE_ROOM] = { 0 };

	for (size_t i = 0; i < caches->cnt; i++)
		plain[i] =
			plain_cache__run(&caches->at[i], &feeding.opts, trace->refs, trace->cnt, 1);

	for (size_t method = first; method <= last; method++) {
		struct tally *tallies;

		feeding.max_batch =
			max_batches[(method + trace->refs[9].size) % ARRAY_SIZE(max_batches)];
		tallies = simulate_by(_metadata, &methods[method], caches, trace, feeding);
		for (size_t i = 0; i < caches->cnt; i++)
			expect_tally(
				_metadata, &plain[i], &tallies[i],
				reduction__ledger_cnt(&feeding.reduction),
				label("%s, method %zu", cache_label(&caches->at[i]).text, method)
					.text);
		free(tallies);
	}
}

/* Each variant is some of the methods. */
FIXTURE(engines)
{
	int unused;
};

FIXTURE_VARIANT(engines)
{
	size_t first;
	size_t last;
};

/* clang-format off */
FIXTURE_VARIANT_ADD(engines, avx512) { WITH_AVX512, WITH_AVX512 };
FIXTURE_VARIANT_ADD(engines, avx2) { WITH_AVX2, WITH_AVX2 };
FIXTURE_VARIANT_ADD(engines, portable) { SCALAR, ALL_ASSOC };
/* clang-format on */

/* The harness would run a test's body after a skip in here, so each test skips for itself. */
FIXTURE_SETUP(engines)
{
}

FIXTURE_TEARDOWN(engines)
{
	EXPECT_NO_LEAKS();
}

static const struct rules {
	struct study_opts opts;
	bool has_maintenance;
	bool can_be_reduced;
} all_rules[] = {
	{ .can_be_reduced = true },
	{ .has_maintenance = true, .can_be_reduced = true },
	{ { .flush_every = 777 } },
	{ { .warmup = 12345 }, true },
	{ { .is_split = true, .flush_every = 5000, .warmup = 5000 }, true },
	{ { .refs = REFS_DATA, .warmup = 100 } },
	{ { .refs = REFS_INSTR }, true },
	{ { .write_through = { { 0, UINT64_MAX } }, 1 }, false, true },
	{ { .write_through = { { 30, 2000 }, { 1ULL << 63, -100ULL } }, 2 }, true },
	{ { .simulator.no_write_allocate = true, .write_through = { { 30, 2000 } }, 1 }, true },
};

TEST_F_TIMEOUT(engines, every_rule_in_any_batches, 600)
{
	SKIP_WITHOUT_SIMD(methods[variant->first].simd);
	for (const struct rules *it = all_rules; it < all_rules + ARRAY_SIZE(all_rules); it++) {
		uint64_t seed = 1 + it->opts.flush_every + it->opts.warmup +
				it->opts.write_through_cnt + 3ULL * it->has_maintenance;
		const struct feeding feeding = { .opts = it->opts };
		struct trace trace = trace__seeded(seed, 20000);
		struct caches caches = seeded_caches(seed);
		/*
		 * A warm-up and a choice of references are no work of an engine's, and all-assoc is
		 * slow.
		 */
		size_t last = it->opts.warmup || it->opts.refs ? lesser(variant->last, DIRECT)
							       : variant->last;

		if (it->has_maintenance)
			trace__add_maintenance(&trace, seed);
		/* Only one engine can leave writes unallocated. */
		if (!it->opts.simulator.no_write_allocate)
			expect_exact(_metadata, &caches, &trace, feeding, variant->first, last);
		else if (variant->last >= DIRECT)
			expect_exact(_metadata, &caches, &trace, feeding, DIRECT, DIRECT);
		free(trace.refs);
	}
}

/* Some of the partitions are empty, and most are too short to fill the larger caches. */
TEST_F_TIMEOUT(engines, partitions_are_repaired_exactly, 200)
{
	static const size_t partition_cnts[] = { 2, 3, 16, 200 };

	SKIP_WITHOUT_SIMD(methods[variant->first].simd);
	for (uint64_t seed = 0; seed < ARRAY_SIZE(partition_cnts); seed++) {
		struct feeding feeding = { .opts.is_split = seed == 1,
					   .partition_cnt = partition_cnts[seed] };
		struct trace trace = trace__seeded(seed + 20, 20000);
		struct caches caches = seeded_caches(seed + 20);

		feeding.opts.write_through[0] = (struct address_range){ 30, 2000 };
		feeding.opts.write_through_cnt = seed == 2;
		expect_exact(_metadata, &caches, &trace, feeding, variant->first,
			     seed < 2 ? lesser(variant->last, FOREST) : variant->first);
		free(trace.refs);
	}
}

/* Gaps and maintenance operations take it off its short path, and it gives no traffic counts. */
TEST(counting_only_misses_changes_no_miss_or_bound)
{
	const struct method short_path = { "crcb", SIMD_AVX2, PATH_CRCB_RANKS_MISSES_ONLY };
	struct caches caches = seeded_caches(12);

	SKIP_WITHOUT_SIMD(SIMD_AVX2);
	for (int has_gaps = 0; has_gaps < 2; has_gaps++) {
		struct feeding feeding = { .sample_len = has_gaps ? 500 : 0 };
		struct trace trace = trace__seeded(12, 20000);
		struct tally *full, *brief;

		if (!has_gaps)
			trace__add_maintenance(&trace, 12);
		full = simulate_by(_metadata, &methods[DIRECT], &caches, &trace, feeding);
		feeding.opts.simulator.counts_only_misses = true;
		brief = simulate_by(_metadata, has_gaps ? &methods[WITH_AVX2] : &short_path,
				    &caches, &trace, feeding);
		for (size_t i = 0; i < caches.cnt; i++) {
			EXPECT_NEAR(full[i].counts.misses, brief[i].counts.misses, 0);
			EXPECT_NEAR(full[i].counts.low, brief[i].counts.low, 0);
			EXPECT_NEAR(full[i].counts.high, brief[i].counts.high, 0);
			EXPECT_EQ(0U, brief[i].ledger_cnt);
		}
		free(full);
		free(brief);
		free(trace.refs);
	}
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

static void expect_exact_or_objection(struct __test_metadata *_metadata, const struct rules *rules)
{
	static const struct reduction reductions[] = { { REDUCTION_PUZAK, 64, 4 },
						       { REDUCTION_WANG, 64, 1 },
						       { REDUCTION_WANG, 16 | 64, 8 } };
	struct trace trace = trace__seeded(5, 20000);
	struct caches all = seeded_caches(5);

	if (rules->has_maintenance)
		trace__add_maintenance(&trace, 5);
	for (size_t i = 0; i < ARRAY_SIZE(reductions); i++) {
		struct caches served = { 0 };

		for (size_t at = 0; at < all.cnt; at++) {
			if (!reduction__objection(&reductions[i], &rules->opts, PROTOCOL_NONE,
						  &all.at[at]))
				served.at[served.cnt++] = all.at[at];
		}
		EXPECT_LT(served.cnt, all.cnt);
		EXPECT_EQ(rules->can_be_reduced, served.cnt > 0);
		if (served.cnt)
			expect_exact(
				_metadata, &served, &trace,
				(struct feeding){ .opts = rules->opts, .reduction = reductions[i] },
				AUTOMATIC, AUTOMATIC);
	}
	free(trace.refs);
}

TEST(reductions_are_exact_or_object)
{
	for (size_t i = 0; i < ARRAY_SIZE(all_rules); i++)
		expect_exact_or_objection(_metadata, &all_rules[i]);
	EXPECT_NO_LEAKS();
}

/*
 * Small references, which the vector code takes in long runs, and in places some of any size. They
 * return to lines at distances of every magnitude, up to 2^@reach_bits references.
 */
static struct trace returning_trace(uint64_t seed, size_t cnt, unsigned int reach_bits)
{
	struct trace trace = trace__uniform(seed, cnt, 1ULL << 40);

	for (size_t i = 1; i < cnt; i++) {
		uint64_t reach = lesser(i, 1UL << random_below(&seed, reach_bits + 1));

		if (random_below(&seed, 8))
			trace.refs[i].addr = trace.refs[i - 1 - random_below(&seed, reach)].addr;
		trace.refs[i].kind = random_below(&seed, REF_FETCH + 1);
		if (i / 500 % 2 && !random_below(&seed, 16)) {
			trace.refs[i].size = 1U << random_below(&seed, 8);
			trace.refs[i].addr -= i % 2 ? trace.refs[i].addr % trace.refs[i].size : 0;
		}
	}
	return trace;
}

/* The plain simulator would take too long, so this holds @method against the direct engine. */
static void expect_as_direct(struct __test_metadata *_metadata, size_t method,
			     const struct caches *caches, const struct trace *trace,
			     struct feeding feeding)
{
	struct tally *direct = simulate_by(_metadata, &methods[DIRECT], caches, trace, feeding);
	struct tally *tallies = simulate_by(_metadata, &methods[method], caches, trace, feeding);

	for (size_t i = 0; i < caches->cnt; i++) {
		EXPECT_NEAR(direct[i].counts.misses, tallies[i].counts.misses, 0);
		EXPECT_NEAR(direct[i].counts.low, tallies[i].counts.low, 0);
		EXPECT_NEAR(direct[i].counts.high, tallies[i].counts.high, 0);
		EXPECT_EQ(0, memcmp(direct[i].ledger, tallies[i].ledger, sizeof(direct->ledger)))
		TH_LOG("%s", cache_label(&caches->at[i]).text);
	}
	free(direct);
	free(tallies);
}

/* Whole, with copy-backs, in partitions, as samples, and with deletions. */
static void expect_exact_in_every_way(struct __test_metadata *_metadata,
				      const struct caches *caches, size_t method)
{
	struct trace trace = returning_trace(method, 30000, 14);

	expect_exact(_metadata, caches, &trace, (struct feeding){ 0 }, method, method);
	expect_exact(_metadata, caches, &trace, (struct feeding){ .opts.flush_every = 999 }, method,
		     method);
	if (method != ALL_ASSOC)
		expect_exact(_metadata, caches, &trace, (struct feeding){ .partition_cnt = 3 },
			     method, method);
	expect_as_direct(_metadata, method, caches, &trace, (struct feeding){ .sample_len = 3000 });
	trace__add_maintenance(&trace, method);
	expect_exact(_metadata, caches, &trace, (struct feeding){ 0 }, method, method);
	free(trace.refs);
}

/* The ways rise and fall from level to level, and the lines outnumber all of them. */
static const struct caches deep_caches = {
	{ { 1UL * 200 * 64, 200, 64 },
	  { 2UL * 17 * 64, 17, 64 },
	  { 2UL * 3 * 64, 3, 64 },
	  { 4UL * 64 * 64, 64, 64 },
	  { 4UL * 33 * 64, 33, 64 },
	  { 8UL * 16 * 64, 16, 64 },
	  { 16UL * 40 * 64, 40, 64 },
	  { 64UL * 4 * 64, 4, 64 },
	  { 3UL * 50 * 64, 50, 64 },
	  { 12UL * 20 * 64, 20, 64 } },
	10,
};

TEST(deep_stacks_are_exact_as_rings)
{
	expect_exact_in_every_way(_metadata, &deep_caches, RINGS);
}

TEST(deep_stacks_are_exact_as_rings_below_vectors)
{
	SKIP_WITHOUT_SIMD(SIMD_AVX2);
	expect_exact_in_every_way(_metadata, &deep_caches, RINGS_WITH_AVX2);
}

/* The first level has more sets than the table of their last lines, or fewer. */
static const struct caches caches_of_many_sets = {
	{ { 32UL * 8 * 64, 8, 64 },
	  { 64UL * 4 * 64, 4, 64 },
	  { 128UL * 2 * 64, 2, 64 },
	  { 256UL * 64, 1, 64 },
	  { 48UL * 2 * 64, 2, 64 },
	  { 96UL * 3 * 64, 3, 64 },
	  { 8192UL * 2 * 8, 2, 8 } },
	7,
};

TEST(repeats_are_dropped_before_the_first_level)
{
	SKIP_WITHOUT_SIMD(SIMD_AVX2);
	expect_exact_in_every_way(_metadata, &caches_of_many_sets, CRCB_WITH_TABLE);
}

TEST(substacks_are_exact)
{
	expect_exact_in_every_way(_metadata, &caches_of_many_sets, ALL_ASSOC);
}

/* One stack for all sets would take about as many checks as the caches have lines. */
TEST(substacks_keep_the_walks_short)
{
	const struct cache caches[] = { { 256UL * 4 * 64, 4, 64 }, { 512UL * 4 * 64, 4, 64 } };
	struct trace trace = trace__uniform(1, 20000, 1ULL << 40);
	struct simulator *sim = NULL;

	ASSERT_EQ(0, simulator__new(&(struct simulator_opts){ caches, 2, "all-assoc" }, &sim));
	ASSERT_EQ(0, simulator__feed(sim, trace.refs, trace.cnt));
	/* A substack has room for twice the eight lines that matter, and four more. */
	EXPECT_WITHIN(4.0, share(simulator__tag_checks(sim), trace.cnt), 20.0);
	simulator__free(sim);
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
	expect_exact(_metadata, &caches, &trace, (struct feeding){ 0 }, LRU, LRU);
	trace__add_maintenance(&trace, 7);
	expect_exact(_metadata, &caches, &trace, (struct feeding){ .opts.flush_every = 999 }, LRU,
		     LRU);
	free(trace.refs);
}

/*
 * Those are in other blocks of the Fenwick tree, also after it has been cleared. Some sizes end
 * inside a class of distances.
 */
static void expect_long_reuses_exact(struct __test_metadata *_metadata, size_t method)
{
	const struct caches caches = {
		{ { 64, 0, 1 }, { 1000, 0, 1 }, { 4096, 0, 1 }, { 9001, 0, 1 }, { 12000, 0, 1 } }, 5
	};
	struct trace trace = returning_trace(2, 600000, 18);

	for (size_t i = 0; i < trace.cnt; i++)
		trace.refs[i].size = 1;
	expect_as_direct(_metadata, method, &caches, &trace,
			 (struct feeding){ .max_batch = 3000, .opts.flush_every = 150000 });
	free(trace.refs);
}

TEST(the_lru_curve_finds_long_reuses)
{
	expect_long_reuses_exact(_metadata, LRU);
}

TEST(the_lru_curve_finds_long_reuses_with_avx2)
{
	SKIP_WITHOUT_SIMD(SIMD_AVX2);
	expect_long_reuses_exact(_metadata, LRU_WITH_AVX2);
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
		EXPECT_GT(reduced->error_across_parts, 0.0);
		EXPECT_EQ(sampled->refs, reduced->refs);
		EXPECT_EQ(sampled->error_across_parts, reduced->error_across_parts);
		EXPECT_EQ(0, memcmp(sampled->ledger, reduced->ledger, sizeof(sampled->ledger)));
		free(sampled);
		free(reduced);
	}
	free(trace.refs);
}

TEST_F_TIMEOUT(engines, cc1_in_any_batches, 200)
{
	struct caches caches = { 0 };
	struct trace trace;

	SKIP_WITHOUT_SIMD(methods[variant->first].simd);
	trace = trace__cc1();
	if (!trace.cnt)
		SKIP(return, NO_REAL_TRACES);
	for (uint64_t size = 1 * KIB; size <= 256 * KIB; size *= 4) {
		for (uint32_t ways = size <= 16 * KIB ? 0 : 1; ways <= 16;
		     ways = ways ? 2 * ways : 1)
			caches.at[caches.cnt++] = (struct cache){ size, ways, 64 };
	}
	caches.at[caches.cnt++] = (struct cache){ 48 * KIB, 12, 64 };
	caches.at[caches.cnt++] = (struct cache){ 8 * KIB, 4, 16 };
	caches.at[caches.cnt++] = (struct cache){ 8 * KIB, 2, 16 };
	/* With these, four neighbouring set counts have 16 ways, and are ranked. */
	for (uint64_t size = 2 * KIB; size <= 8 * KIB; size *= 4)
		caches.at[caches.cnt++] = (struct cache){ size, 16, 64 };
	expect_exact(_metadata, &caches, &trace, (struct feeding){ 0 }, variant->first,
		     lesser(variant->last, SUSESIM));
	free(trace.refs);
}

/* A sample on its own, in a cache that starts empty, is Heidelberger and Stone's high bound. */
TEST_F_TIMEOUT(engines, bounds_are_those_of_each_sample_started_cold, 200)
{
	const size_t sample_len = 1000;
	struct caches caches = seeded_caches(11);
	struct miss_counts expected[CACHE_ROOM] = { 0 };
	struct trace trace;

	SKIP_WITHOUT_SIMD(methods[variant->first].simd);
	trace = trace__seeded(11, 20000);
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
	for (size_t method = variant->first; method <= variant->last; method++) {
		struct tally *tallies = simulate_by(_metadata, &methods[method], &caches, &trace,
						    (struct feeding){ 700, sample_len });

		for (size_t i = 0; i < caches.cnt; i++) {
			EXPECT_EQ(trace.cnt / sample_len, tallies[i].runs);
			EXPECT_NEAR(expected[i].misses, tallies[i].counts.misses, 0);
			EXPECT_NEAR(expected[i].low, tallies[i].counts.low, 0);
			ASSERT_EQ(expected[i].high, tallies[i].counts.high)
			TH_LOG("method %zu", method);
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
		/* The first is deep among shallow ones, and the last shallow among deep ones. */
		{ 4096, 32, 64 },
		{ 4096, 32, 32 },
		{ 4096, 64, 32 },
		{ 4096, 2, 32 },
	};
	const char *const names[] = { "lru",  "crcb",	 "random",  "crcb",   "direct",
				      "crcb", "susesim", "susesim", "susesim" };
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

TEST_HARNESS_MAIN
