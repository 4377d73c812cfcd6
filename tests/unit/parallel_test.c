// SPDX-License-Identifier: GPL-2.0
/* The thread pool, and what runs on it: its results must be those of one thread. */
#include <errno.h>
#include <sched.h>

#include "sim/util/thread_pool.h"
#include "tests/support/harness.h"
#include "tests/support/plain_cache.h"
#include "tests/support/simulate.h"

#define STAGE_CNT 5
#define STEP_CNT 300
#define FAILING_STEP 7

static const unsigned int pool_sizes[] = { 0, 1, 3 };

static struct thread_pool *new_pool(unsigned int size)
{
	struct thread_pool *pool;

	if (thread_pool__new(size, &pool))
		abort();
	return pool;
}

/* The count has no lock, so it goes wrong if steps overlap or come out of order. */
static int count_step(struct stage *stage, uint64_t index)
{
	uint64_t *cnt = stage->ctx, seen = *cnt;

	if (index % 50 == 0)
		sched_yield();
	*cnt = seen + (seen == index);
	return 0;
}

TEST(each_stage_takes_its_steps_in_order)
{
	for (size_t round = 0; round < ARRAY_SIZE(pool_sizes); round++) {
		struct thread_pool *pool = new_pool(pool_sizes[round]);
		uint64_t cnts[STAGE_CNT] = { 0 };
		struct stage stages[STAGE_CNT];

		for (int i = 0; i < STAGE_CNT; i++)
			stages[i] = (struct stage){ pool, count_step, &cnts[i] };
		for (uint64_t step = 1; step <= STEP_CNT; step++) {
			for (int i = 0; i < STAGE_CNT; i++) {
				stage__allow(&stages[i], step);
				ASSERT_EQ(0, stage__await(&stages[i], step - lesser(step, i * 3)));
			}
			ASSERT_EQ(step, cnts[0]);
		}
		for (int i = 0; i < STAGE_CNT; i++) {
			ASSERT_EQ(0, stage__await(&stages[i], STEP_CNT));
			EXPECT_EQ((uint64_t)STEP_CNT, cnts[i]);
		}
		thread_pool__free(pool);
	}
	EXPECT_NO_LEAKS();
}

static int failing_step(struct stage *stage, uint64_t index)
{
	count_step(stage, index);
	return index == FAILING_STEP ? -EIO : 0;
}

TEST(an_error_or_a_cancellation_ends_a_stage)
{
	struct thread_pool *pool = new_pool(0);
	uint64_t cnts[2] = { 0 };
	struct stage failing = { pool, failing_step, &cnts[0] };
	struct stage cancelled = { pool, count_step, &cnts[1] };

	stage__allow(&cancelled, STEP_CNT);
	ASSERT_EQ(0, stage__await(&cancelled, 2));
	stage__cancel(&cancelled);
	stage__allow(&failing, STEP_CNT);
	EXPECT_EQ(-EIO, stage__await(&failing, STEP_CNT));
	EXPECT_EQ(0, stage__await(&cancelled, 2));
	EXPECT_EQ(FAILING_STEP + 1UL, cnts[0]);
	EXPECT_EQ(2UL, cnts[1]);
	thread_pool__free(pool);
}

/* It ends only once all tasks run at the same time. */
static int meet(void *ctx, size_t index)
{
	unsigned int *absent_cnt = ctx;

	__atomic_sub_fetch(absent_cnt, 1, __ATOMIC_RELAXED);
	while (__atomic_load_n(absent_cnt, __ATOMIC_RELAXED))
		sched_yield();
	return index == 2 ? -EIO : 0;
}

TEST(the_caller_and_every_thread_work_at_once)
{
	struct thread_pool *pool = new_pool(3);

	for (int round = 0; round < 3; round++)
		EXPECT_EQ(-EIO, thread_pool__for_each(pool, 4, meet, &(unsigned int){ 4 }));
	thread_pool__free(pool);
	EXPECT_NO_LEAKS();
}

static const struct cache caches[] = {
	{ 16 * KIB, 4, 64 },
	{ 64 * KIB, 2, 64 },
	{ 4 * KIB, 0, 64 },
	{ 8 * KIB, 2, 16 },
	{ 16 * KIB, 4, 64, POLICY_FIFO },
	{ 16 * KIB, 4, 64, POLICY_RANDOM },
};

static void expect_same(struct __test_metadata *_metadata, const struct tally *one,
			const struct tally *other)
{
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++) {
		EXPECT_GT(one[i].counts.misses, 0);
		EXPECT_NEAR(one[i].counts.misses, other[i].counts.misses, 0);
		EXPECT_EQ(0, memcmp(one[i].ledger, other[i].ledger, sizeof(one[i].ledger)));
	}
}

PLAIN_FIXTURE(engines, (void)0);

/* The trace goes round the engines' queue, and each rule drains that in another way. */
TEST_F_TIMEOUT(engines, threads_change_no_count, 120)
{
	static const struct feeding feedings[] = {
		{ .max_batch = 2000, .opts.warmup = 50000 },
		{ .max_batch = 2000, .opts = { .flush_every = 70000, .is_split = true } },
		{ .max_batch = 2000, .opts.simulator.set_sampling = { 2, 64 } },
		{ .max_batch = 2000, .opts.simulator.no_write_allocate = true },
	};
	struct trace trace = trace__seeded(3, 300000);

	for (size_t i = 0; i < ARRAY_SIZE(feedings); i++) {
		struct feeding feeding = feedings[i];
		size_t cnt = ARRAY_SIZE(caches);
		struct tally *one = simulate(caches, cnt, &trace, feeding), *many;

		feeding.pool = new_pool(1 + i % 2 * 2);
		many = simulate(caches, cnt, &trace, feeding);
		expect_same(_metadata, one, many);
		thread_pool__free(feeding.pool);
		free(one);
		free(many);
	}
	free(trace.refs);
	EXPECT_NO_LEAKS();
}

/* From sets that fill at once to some that never do, and from searched ones to hashed ones. */
TEST_F_TIMEOUT(engines, partitions_are_repaired_exactly_in_pairs, 120)
{
	static const struct cache lru_caches[] = {
		{ KIB, 1, 64 },	       { 2 * KIB, 2, 64 },   { 8 * KIB, 8, 64 },
		{ 24 * KIB, 4, 64 },   { 64 * KIB, 2, 64 },  { MIB, 16, 64 },
		{ 512, 0, 64 },	       { 12 * KIB, 0, 64 },  { MIB, 0, 64 },
		{ 32 * KIB, 128, 64 }, { 16 * KIB, 64, 64 }, { 8 * KIB, 4, 64, POLICY_FIFO },
	};
	static const size_t partition_cnts[] = { 4, 13, 70 };

	for (size_t round = 0; round < ARRAY_SIZE(partition_cnts); round++) {
		const struct feeding feeding = { .partition_cnt = partition_cnts[round],
						 .joins_in_pairs = true,
						 .pool = new_pool(pool_sizes[round]) };
		struct trace trace = trace__seeded(40 + round, 20000);
		struct tally *tallies =
			simulate(lru_caches, ARRAY_SIZE(lru_caches), &trace, feeding);

		for (size_t i = 0; i < ARRAY_SIZE(lru_caches); i++) {
			const struct plain_counts plain =
				plain_cache__run(&lru_caches[i], NULL, trace.refs, trace.cnt, 1);

			EXPECT_NEAR((double)plain.misses, tallies[i].counts.misses, 0);
			for (int entry = 0; entry < LEDGER_CNT; entry++) {
				EXPECT_EQ(plain.ledger[entry], tallies[i].ledger[entry])
				TH_LOG("%s of cache %zu", ledger_entry__name(entry), i);
			}
		}
		thread_pool__free(feeding.pool);
		free(tallies);
		free(trace.refs);
	}
	EXPECT_NO_LEAKS();
}

TEST_HARNESS_MAIN
