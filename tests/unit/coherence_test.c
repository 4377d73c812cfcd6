// SPDX-License-Identifier: GPL-2.0
/* Every coherence engine, held against the plain simulator. It also runs under ThreadSanitizer. */
#include "sim/coherence/coherent_filter.h"
#include "misscurve/coherence/multiprocessor.h"
#include "tests/support/harness.h"
#include "tests/support/plain_bus.h"

#define TRACE_LEN 12000
/* Each half is more than a window. */
#define LONG_TRACE_LEN 270000

static struct multiprocessor *fed(const struct multiprocessor_opts *opts, const struct trace *trace)
{
	struct multiprocessor *machine;
	size_t half = trace->cnt / 2;

	if (multiprocessor__new(opts, &machine) ||
	    multiprocessor__feed(machine, trace->refs, NULL, half) ||
	    multiprocessor__settle(machine) ||
	    multiprocessor__feed(machine, trace->refs + half, NULL, trace->cnt - half) ||
	    multiprocessor__settle(machine))
		abort();
	return machine;
}

static void expect_plain(struct __test_metadata *_metadata, struct multiprocessor *machine,
			 const struct multiprocessor_opts *opts, const struct trace *trace)
{
	unsigned int cpu_cnt = multiprocessor__cpu_cnt(machine);
	struct cpu_counts plain[MAX_CPUS];

	ASSERT_GT(cpu_cnt, 1U);
	for (size_t i = 0; i < opts->cache_cnt; i++) {
		EXPECT_TRUE(!opts->engine || opts->engine == multiprocessor__engine(machine, i));
		plain_bus__run(&opts->caches[i], opts->protocol, trace, cpu_cnt, plain);
		for (unsigned int cpu = 0; cpu < cpu_cnt; cpu++) {
			const struct cpu_counts counts = multiprocessor__counts(machine, i, cpu);

			for (int which = 0; which < CPU_COUNT_CNT; which++) {
				ASSERT_EQ(plain[multiprocessor__thread(machine, cpu)].of[which],
					  counts.of[which])
				TH_LOG("%s of cache %zu, under %s with %u jobs",
				       cpu_count__name(which), i, protocol__name(opts->protocol),
				       opts->jobs);
			}
		}
	}
	multiprocessor__free(machine);
}

static const struct cache some_caches[] = {
	{ 4096, 4, 64 },
	{ 512, 1, 64 },
	{ 3072, 2, 64, POLICY_FIFO },
	{ 49152, 12, 64 },
};

TEST(each_protocol_matches_on_one_thread_and_split_by_sets)
{
	for (unsigned int round = 0; round < 4 * (PROTOCOL_CNT - 1); round++) {
		static const unsigned int cpu_cnts[] = { 2, 5, 64, 4 };
		const struct trace trace =
			trace__shared(round + 1, TRACE_LEN, cpu_cnts[round % 4], 2 + round % 3 * 9);
		const struct multiprocessor_opts opts = { some_caches, ARRAY_SIZE(some_caches),
							  1 + round / 4, COHERENCE_SEQUENTIAL,
							  1 + round % 3 };

		expect_plain(_metadata, fed(&opts, &trace), &opts, &trace);
		free(trace.refs);
	}
	EXPECT_NO_LEAKS();
}

TEST(one_pass_mesi_matches_for_every_shape)
{
	static const uint32_t all_sets[] = { 1, 2, 3, 4, 6, 16 },
			      all_ways[] = { 1, 2, 3, 8, 64, 65 };
	struct cache caches[ARRAY_SIZE(all_sets) * ARRAY_SIZE(all_ways)];

	for (uint64_t seed = 1; seed <= 3; seed++) {
		const struct trace trace =
			trace__shared(seed, TRACE_LEN, 1 + seed * seed, seed * seed + 1);
		const struct multiprocessor_opts opts = { caches, ARRAY_SIZE(caches),
							  PROTOCOL_MESI };
		struct multiprocessor *machine;

		for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
			caches[i] = (struct cache){ (8 << seed) * all_sets[i % 6] * all_ways[i / 6],
						    all_ways[i / 6], 8 << seed };
		machine = fed(&opts, &trace);
		for (size_t i = 0; i < ARRAY_SIZE(caches); i++) {
			EXPECT_EQ(caches[i].ways <= 64 ? COHERENCE_ONE_PASS : COHERENCE_SEQUENTIAL,
				  multiprocessor__engine(machine, i));
		}
		expect_plain(_metadata, machine, &opts, &trace);
		free(trace.refs);
	}
	EXPECT_NO_LEAKS();
}

PLAIN_FIXTURE(optimistic, (void)0);

/* On one thread the turns are the same each time, so every mechanism is sure to be used. */
TEST_F_TIMEOUT(optimistic, it_matches_through_rollbacks_and_waits, 240)
{
	uint64_t wait_cnt = 0;

	for (unsigned int round = 0; round < 5 * (PROTOCOL_CNT - 1); round++) {
		static const unsigned int all_jobs[] = { 1, 1, 2, 3, 4 };
		bool is_long = round % 5 == 2, is_tight = round % 5 % 3 == 0;
		const struct trace trace =
			trace__shared(round + 1, is_long ? LONG_TRACE_LEN : TRACE_LEN,
				      3 + round % 4 * 2, is_long ? 200 : 2);
		const struct multiprocessor_opts opts = {
			&some_caches[round % 3], 1,
			1 + round / 5,		 COHERENCE_OPTIMISTIC,
			all_jobs[round % 5],	 is_tight ? 4096 : 0
		};
		struct multiprocessor *machine = fed(&opts, &trace);
		uint64_t stats[WARP_STAT_CNT];

		multiprocessor__warp_stats(machine, stats);
		EXPECT_GE(stats[WARP_EVENTS], trace.cnt);
		EXPECT_EQ(stats[WARP_MESSAGES],
			  stats[WARP_READ_MISS_MESSAGES] + stats[WARP_INVALIDATION_MESSAGES] +
				  stats[WARP_REQUEST_MESSAGES] + stats[WARP_REPLY_MESSAGES]);
		EXPECT_WITHIN(opts.jobs == 1 && stats[WARP_WAITS],
			      (double)stats[WARP_CATCH_UP_MESSAGES], (double)stats[WARP_WAITS]);
		for (int stat = 0; opts.jobs == 1 && stat < WARP_WAITS; stat++) {
			/* Where nothing is invalidated, no reply can be wrong. */
			if (stat == WARP_ANTI_MESSAGES &&
			    (is_tight || protocol__updates(opts.protocol)))
				continue;
			EXPECT_GT(stats[stat], 0UL)
			TH_LOG("%s under %s", warp_stat__name(stat), protocol__name(opts.protocol));
		}
		wait_cnt += opts.jobs == 1 ? stats[WARP_WAITS] : 0;
		expect_plain(_metadata, machine, &opts, &trace);
		free(trace.refs);
	}
	/* The turn goes to the process that is furthest behind, so one thread seldom needs to wait.
	 */
	EXPECT_GT(wait_cnt, 0UL);
	EXPECT_NO_LEAKS();
}

/* No order of execution can change what these references send. */
TEST(shared_references_and_messages_are_counted_by_type)
{
	static const struct ref refs[] = {
		{ 0x40, 8, REF_READ, 0 }, /* still private */
		{ 0x80, 8, REF_WRITE, 1 }, /* always so */
		{ 0x40, 8, REF_READ, 1 }, /* a miss */
		{ 0x40, 8, REF_READ, 1 },
		{ 0x40, 8, REF_READ, 2 }, /* a miss, which two others hear of */
		{ 0x40, 8, REF_WRITE, 2 }, /* it needs the bus, and they hear of that too */
		{ 0x40, 8, REF_WRITE, 2 }, /* so does this, but only to update */
	};
	static const struct {
		enum protocol protocol;
		uint64_t read_misses, invalidations, requests, write_misses;
	} cases[] = {
		{ PROTOCOL_BERKELEY, 3, 2, 0, 1 },
		{ PROTOCOL_MESI, 0, 2, 3, 1 },
		{ PROTOCOL_FIREFLY, 0, 0, 7, 2 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct multiprocessor_opts opts = { some_caches, 1, cases[i].protocol,
							  COHERENCE_OPTIMISTIC };
		struct multiprocessor *machine;
		uint64_t stats[WARP_STAT_CNT];

		ASSERT_EQ(0, multiprocessor__new(&opts, &machine));
		ASSERT_EQ(0, multiprocessor__feed(machine, refs, NULL, ARRAY_SIZE(refs)));
		multiprocessor__warp_stats(machine, stats);
		EXPECT_EQ(3UL, stats[WARP_SHARED_READS]);
		EXPECT_EQ(2UL, stats[WARP_SHARED_WRITES]);
		EXPECT_EQ(2UL, stats[WARP_SHARED_READ_MISSES]);
		EXPECT_EQ(cases[i].write_misses, stats[WARP_SHARED_WRITE_MISSES]);
		EXPECT_EQ(cases[i].read_misses, stats[WARP_READ_MISS_MESSAGES]);
		EXPECT_EQ(cases[i].invalidations, stats[WARP_INVALIDATION_MESSAGES]);
		EXPECT_EQ(cases[i].requests, stats[WARP_REQUEST_MESSAGES]);
		EXPECT_EQ(cases[i].requests, stats[WARP_REPLY_MESSAGES]);
		multiprocessor__free(machine);
	}
}

TEST(a_reduced_trace_gives_the_same_counts)
{
	for (enum protocol protocol = 1; protocol < PROTOCOL_CNT; protocol++) {
		const struct trace whole = trace__shared(protocol, TRACE_LEN, 4, 5);
		const struct multiprocessor_opts opts = { some_caches, ARRAY_SIZE(some_caches),
							  protocol };
		struct trace reduced = trace__shared(protocol, TRACE_LEN, 4, 5);
		struct coherent_filter filter = { 0 };
		struct multiprocessor *machine;

		coherent_filter__init(&filter, 8, 64, protocol__updates(protocol));
		ASSERT_EQ(0, coherent_filter__run(&filter, reduced.refs, &reduced.cnt));
		EXPECT_LT(reduced.cnt, whole.cnt * 3 / 4);
		machine = fed(&opts, &reduced);
		for (unsigned int cpu = 0; cpu < filter.cpus.cnt; cpu++)
			multiprocessor__add_dropped(machine, filter.cpus.threads[cpu],
						    filter.dropped[cpu].of[CPU_READS],
						    filter.dropped[cpu].of[CPU_WRITES]);
		expect_plain(_metadata, machine, &opts, &whole);
		coherent_filter__fini(&filter);
		free(whole.refs);
		free(reduced.refs);
	}
	EXPECT_NO_LEAKS();
}

/* Each round: two counters side by side; one counter for both; a flag read before its payload. */
TEST(true_and_false_sharing_are_told_apart)
{
	static const struct ref round[] = {
		{ 0x1000, 8, REF_WRITE, 7 }, { 0x1008, 8, REF_WRITE, 9 },
		{ 0x2000, 8, REF_WRITE, 7 }, { 0x2004, 1, REF_WRITE, 9 },
		{ 0x3010, 8, REF_WRITE, 7 }, { 0x3000, 8, REF_READ, 9 },
		{ 0x3010, 8, REF_READ, 9 },  { 0x4000, 8, REF_READ, 7 },
		{ 0x4000, 8, REF_READ, 9 },
	};
	static struct contention contention;
	const struct contended_line *lines = contention.lines;
	struct multiprocessor *machine;

	ASSERT_EQ(0,
		  multiprocessor__new(&(struct multiprocessor_opts){ some_caches, 1,
								     PROTOCOL_DRAGON, .jobs = 2 },
				      &machine));
	for (int i = 0; i < 21; i++)
		ASSERT_EQ(0, multiprocessor__feed(machine, round,
						  (const uint32_t[]){ 1, 2, 3, 4, 5, 6, 7, 8, 9 },
						  ARRAY_SIZE(round)));
	ASSERT_EQ(0, multiprocessor__settle(machine));
	multiprocessor__contention(machine, &contention);
	ASSERT_EQ(3UL, contention.line_cnt);
	EXPECT_TRUE(lines[0].addr == 0x1000 && lines[0].false_cnt == 40 && !lines[0].true_cnt);
	EXPECT_TRUE(lines[1].addr == 0x2000 && lines[1].true_cnt == 40 && !lines[1].false_cnt);
	EXPECT_TRUE(lines[2].addr == 0x3000 && lines[2].true_cnt == 20 && !lines[2].false_cnt);
	EXPECT_TRUE(lines[0].contenders[1].first_byte == 8 &&
		    lines[0].contenders[1].last_byte == 15);
	EXPECT_EQ(2U, lines[0].contenders[1].tag);
	multiprocessor__free(machine);
	EXPECT_NO_LEAKS();
}

TEST_HARNESS_MAIN
