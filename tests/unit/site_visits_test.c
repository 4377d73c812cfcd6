// SPDX-License-Identifier: GPL-2.0
/* The sites of an exact log, found by visits, against those found one reference at a time. */
#include "sim/core/site_counts.h"
#include "sim/util/thread_pool.h"
#include "tests/support/harness.h"
#include "tests/support/plain_cache.h"
#include "tests/support/seeded.h"

#define SITE_CNT 24
#define FEED_REFS 3000
#define TEXT_START 0x400000

struct log {
	size_t cnt;
	struct ref *refs;
	uint32_t *sites;
	uint64_t *ips;
};

static struct log log_of(size_t cnt)
{
	return (struct log){ cnt, calloc(cnt, sizeof(struct ref)), calloc(cnt, sizeof(uint32_t)),
			     calloc(cnt, sizeof(uint64_t)) };
}

static void log__fini(struct log *log)
{
	free(log->refs);
	free(log->sites);
	free(log->ips);
}

/*
 * Some sites walk with a stride, and the others read at random in spans of 256 bytes to 512K. Some
 * references straddle two lines, and the thread changes from one feed to the next.
 */
static struct log mixed_log(uint64_t seed, size_t cnt)
{
	uint64_t walked[SITE_CNT] = { 0 };
	struct log log = log_of(cnt);

	for (size_t i = 0; i < cnt; i++) {
		uint32_t site = random_below(&seed, 1 + i / 5000 % SITE_CNT);
		uint64_t addr = site % 2 ? site * MIB + (walked[site] += 8 * site) % MIB
					 : random_below(&seed, 256 << site / 2);

		log.refs[i] = (struct ref){ addr, site % 3 ? 8 : random_below(&seed, 65),
					    site % 5 % 3, i / FEED_REFS % 3 };
		log.sites[i] = site;
		log.ips[i] = TEXT_START + site;
	}
	return log;
}

static struct site_counts *count(struct __test_metadata *_metadata, const struct log *log,
				 struct site_counts_opts opts)
{
	struct site_counts *counts;

	ASSERT_EQ(0, site_counts__new(&opts, &counts));
	for (size_t at = 0; at < log->cnt; at += FEED_REFS) {
		ASSERT_EQ(0, site_counts__feed(counts, &log->refs[at], &log->sites[at],
					       &log->ips[at], lesser(log->cnt - at, FEED_REFS)));
		if (at == 10UL * FEED_REFS)
			ASSERT_EQ(0, site_counts__settle(counts));
	}
	ASSERT_EQ(0, site_counts__settle(counts));
	return counts;
}

static void expect_same_sites(struct __test_metadata *_metadata, const struct log *log,
			      struct site_counts_opts opts)
{
	struct site_counts *plain = count(_metadata, log, opts), *fast;

	opts.is_exact_log = true;
	fast = count(_metadata, log, opts);
	ASSERT_EQ(site_counts__site_cnt(plain), site_counts__site_cnt(fast));
	for (uint32_t site = 0; site < site_counts__site_cnt(plain); site++) {
		const struct site_sums a = site_counts__sums(plain, site),
				       b = site_counts__sums(fast, site);

		EXPECT_NEAR(a.refs, b.refs, 0);
		EXPECT_NEAR(a.counts.misses, b.counts.misses, 0);
		for (int i = 0; i < SITE_CURVE_CNT; i++)
			EXPECT_NEAR(a.curve[i], b.curve[i], 0);
		if (site % 2 && a.pattern.placed > 0)
			EXPECT_EQ(8L * site, b.pattern.stride);
		EXPECT_NEAR(a.pattern.placed, b.pattern.placed, 0);
		/* Only the plain way starts each stride anew with another thread. */
		EXPECT_NEAR(a.pattern.strided, b.pattern.strided, a.pattern.placed * 0.05);
		EXPECT_NEAR(a.pattern.lines, b.pattern.lines, 0);
		/* A line that loses its place in the table during a visit still gets all of that.
		 */
		EXPECT_WITHIN(a.pattern.used, b.pattern.used, a.pattern.used * 1.01);
	}
	site_counts__free(plain);
	site_counts__free(fast);
}

TEST(visits_lose_no_count)
{
	static const struct site_counts_opts choices[] = {
		{ .cache = { 32 * KIB, 8, 64 } },
		{ .cache = { 4 * KIB, 1, 64 } },
		{ .cache = { 36 * KIB, 3, 64, POLICY_FIFO } },
		{ .cache = { 16 * KIB, 4, 64 }, .core_cnt = 2, .sharers = 1 },
	};
	struct log log = mixed_log(1, 250000);

	for (size_t i = 0; i < ARRAY_SIZE(choices); i++)
		expect_same_sites(_metadata, &log, choices[i]);
	log__fini(&log);
	EXPECT_NO_LEAKS();
}

TEST(the_sites_know_the_misses_of_their_cache_and_of_a_finer_curve)
{
	static const struct cache known[] = { { 32 * KIB, 8, 64 },
					      { 4 * KIB, 0, 64 },
					      { 5 * KIB, 0, 64 },
					      { 14 * KIB, 0, 64 },
					      { 48 * KIB, 0, 64 } };
	static const struct cache unknown[] = { { 32 * KIB, 4, 64 },
						{ 9 * KIB, 0, 64 },
						{ 8 * KIB, 0, 64, POLICY_RANDOM } };
	struct log log = mixed_log(3, 100000);
	struct site_counts *counts =
		count(_metadata, &log,
		      (struct site_counts_opts){ .cache = known[0], .is_exact_log = true });

	for (const struct cache *cache = known; cache < known + ARRAY_SIZE(known); cache++) {
		ASSERT_TRUE(site_counts__knows(counts, cache));
		EXPECT_NEAR(plain_cache__run(cache, NULL, log.refs, log.cnt, 0).misses,
			    site_counts__tally(counts, cache).counts.misses, 0);
	}
	for (size_t i = 0; i < ARRAY_SIZE(unknown); i++)
		EXPECT_FALSE(site_counts__knows(counts, &unknown[i]));
	site_counts__free(counts);
	log__fini(&log);
}

TEST(a_second_thread_makes_no_difference)
{
	struct site_counts_opts opts = { .cache = { 32 * KIB, 8, 64 } };
	struct log log = mixed_log(2, 300000);

	ASSERT_EQ(0, thread_pool__new(1, &opts.pool));
	expect_same_sites(_metadata, &log, opts);
	thread_pool__free(opts.pool);
	log__fini(&log);
	EXPECT_NO_LEAKS();
}

/*
 * A loop over n lines misses every time in a cache of fewer, and otherwise only at first. These go
 * on until the times have been renumbered, and the last has lines that must be forgotten.
 */
TEST(loops_miss_in_the_caches_that_they_do_not_fit)
{
	static const uint64_t loops[][2] = {
		{ 64, 3 }, { 65, 3 }, { 4096, 300 }, { 1 << 20, 2 }, { (1 << 20) + 1, 2 },
	};
	struct site_counts *counts;

	ASSERT_EQ(0, site_counts__new(&(struct site_counts_opts){ .cache = { 4 * KIB, 1, 64 },
								  .is_exact_log = true },
				      &counts));
	for (uint32_t site = 0; site < ARRAY_SIZE(loops); site++) {
		const uint64_t length = loops[site][0], total = length * loops[site][1];
		static struct ref refs[FEED_REFS];
		static uint32_t sites[FEED_REFS];
		static uint64_t ips[FEED_REFS];
		struct site_sums sums;

		for (uint64_t at = 0, cnt; at < total; at += cnt) {
			cnt = lesser(total - at, FEED_REFS);
			for (size_t i = 0; i < cnt; i++) {
				refs[i].addr = site * GIB + (at + i) % length * 64;
				sites[i] = site;
			}
			ASSERT_EQ(0, site_counts__feed(counts, refs, sites, ips, cnt));
		}
		ASSERT_EQ(0, site_counts__settle(counts));
		sums = site_counts__sums(counts, site);
		for (int i = 0; i < SITE_CURVE_CNT; i++)
			EXPECT_EQ(length > SITE_MIN_LINES << i ? total : length,
				  (uint64_t)sums.curve[i]);
	}
	site_counts__free(counts);
	EXPECT_NO_LEAKS();
}

TEST_HARNESS_MAIN
