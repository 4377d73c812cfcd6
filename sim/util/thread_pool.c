// SPDX-License-Identifier: GPL-2.0
/*
 * The thread pool. One mutex guards it and all its stages, so a step should take tens of
 * microseconds or more.
 *
 * A stage is in the ready queue exactly while it has a step to take and no thread. A thread of the
 * pool stays with a stage for as long as that has steps. This keeps the stage's data in one core's
 * cache, and gives the slowest stage, which sets the pace, a core to itself.
 */
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#include "thread_pool.h"

/* A thread with nothing to do. Each has a condition of its own, so that just one can be woken. */
struct sleeper {
	pthread_cond_t woken;
	bool is_asleep;
	LIST_ENTRY(sleeper) link;
};

struct thread_pool {
	pthread_mutex_t lock;
	TAILQ_HEAD(, stage) ready;
	LIST_HEAD(, sleeper) sleepers;
	bool has_idle; /* read without the lock */
	bool is_ending;
	unsigned int room;
	int limit; /* may be above `room`, or below 0 */
	unsigned int started_cnt;
	pthread_t threads[];
};

static bool can_start_thread(const struct thread_pool *pool)
{
	return pool->started_cnt < pool->room && (int)pool->started_cnt < pool->limit;
}

static void note_idle(struct thread_pool *pool)
{
	__atomic_store_n(&pool->has_idle, !LIST_EMPTY(&pool->sleepers) || can_start_thread(pool),
			 __ATOMIC_RELAXED);
}

static void sleep_until_woken(struct thread_pool *pool, struct sleeper *sleeper)
{
	sleeper->is_asleep = true;
	LIST_INSERT_HEAD(&pool->sleepers, sleeper, link);
	note_idle(pool);
	while (sleeper->is_asleep)
		pthread_cond_wait(&sleeper->woken, &pool->lock);
}

static void wake(struct thread_pool *pool, struct sleeper *sleeper)
{
	if (!sleeper->is_asleep)
		return;
	sleeper->is_asleep = false;
	LIST_REMOVE(sleeper, link);
	note_idle(pool);
	pthread_cond_signal(&sleeper->woken);
}

static void *work(void *ctx);

static void start_thread(struct thread_pool *pool)
{
	sigset_t all, old;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &old);
	if (pthread_create(&pool->threads[pool->started_cnt], NULL, work, pool))
		pool->room = pool->started_cnt;
	else
		pool->started_cnt++;
	pthread_sigmask(SIG_SETMASK, &old, NULL);
	note_idle(pool);
}

/* Finds one more thread if a stage is ready. That thread does the same before it takes a step. */
static void recruit(struct thread_pool *pool)
{
	if (TAILQ_EMPTY(&pool->ready))
		return;
	if (!LIST_EMPTY(&pool->sleepers))
		wake(pool, LIST_FIRST(&pool->sleepers));
	else if (can_start_thread(pool))
		start_thread(pool);
}

static bool is_ready(const struct stage *stage)
{
	return !stage->is_running && stage->done_cnt < stage->allowed_cnt;
}

/* Takes one step of a ready stage, with the lock released meanwhile. */
static void take_step(struct thread_pool *pool, struct stage *stage)
{
	uint64_t index = stage->done_cnt;
	int err = stage->err;

	TAILQ_REMOVE(&pool->ready, stage, link);
	stage->is_running = true;
	recruit(pool);
	pthread_mutex_unlock(&pool->lock);
	if (!err)
		err = stage->step(stage, index);
	pthread_mutex_lock(&pool->lock);

	stage->err = err;
	stage->is_running = false;
	stage->done_cnt++;
	if (is_ready(stage))
		TAILQ_INSERT_HEAD(&pool->ready, stage, link);
	if (stage->waiter && stage->done_cnt >= stage->awaited_cnt)
		wake(pool, stage->waiter);
}

static void *work(void *ctx)
{
	struct sleeper self = { .woken = PTHREAD_COND_INITIALIZER };
	struct thread_pool *pool = ctx;

	pthread_mutex_lock(&pool->lock);
	while (!pool->is_ending) {
		if (TAILQ_EMPTY(&pool->ready))
			sleep_until_woken(pool, &self);
		else
			take_step(pool, TAILQ_FIRST(&pool->ready));
	}
	pthread_mutex_unlock(&pool->lock);
	pthread_cond_destroy(&self.woken);
	return NULL;
}

int thread_pool__new(unsigned int size, struct thread_pool **out)
{
	struct thread_pool *pool = calloc(1, sizeof(*pool) + size * sizeof(pthread_t));

	if (!pool)
		return -ENOMEM;
	pthread_mutex_init(&pool->lock, NULL);
	TAILQ_INIT(&pool->ready);
	pool->room = size;
	pool->limit = (int)size;
	note_idle(pool);
	*out = pool;
	return 0;
}

void thread_pool__free(struct thread_pool *pool)
{
	if (!pool)
		return;
	pthread_mutex_lock(&pool->lock);
	pool->is_ending = true;
	while (!LIST_EMPTY(&pool->sleepers))
		wake(pool, LIST_FIRST(&pool->sleepers));
	pthread_mutex_unlock(&pool->lock);
	for (unsigned int i = 0; i < pool->started_cnt; i++)
		pthread_join(pool->threads[i], NULL);
	pthread_mutex_destroy(&pool->lock);
	free(pool);
}

void thread_pool__adjust(struct thread_pool *pool, int change)
{
	pthread_mutex_lock(&pool->lock);
	pool->limit += change;
	note_idle(pool);
	recruit(pool);
	pthread_mutex_unlock(&pool->lock);
}

bool thread_pool__has_idle(const struct thread_pool *pool)
{
	return __atomic_load_n(&pool->has_idle, __ATOMIC_RELAXED);
}

void stage__allow(struct stage *stage, uint64_t cnt)
{
	struct thread_pool *pool = stage->pool;
	bool was_ready;

	pthread_mutex_lock(&pool->lock);
	was_ready = is_ready(stage);
	stage->allowed_cnt = cnt;
	if (!was_ready && is_ready(stage)) {
		TAILQ_INSERT_TAIL(&pool->ready, stage, link);
		recruit(pool);
	}
	pthread_mutex_unlock(&pool->lock);
}

/* With the lock held, waits for @cnt steps; it runs this stage if it can, and else any other. */
static void help_until(struct thread_pool *pool, struct stage *stage, uint64_t cnt)
{
	struct sleeper self = { .woken = PTHREAD_COND_INITIALIZER };

	if (stage->done_cnt >= cnt)
		return;
	stage->waiter = &self;
	stage->awaited_cnt = cnt;
	while (stage->done_cnt < cnt) {
		if (is_ready(stage))
			take_step(pool, stage);
		else if (!TAILQ_EMPTY(&pool->ready))
			take_step(pool, TAILQ_FIRST(&pool->ready));
		else
			sleep_until_woken(pool, &self);
	}
	stage->waiter = NULL;
	pthread_cond_destroy(&self.woken);
	/* It may leave behind a stage that it has been running, or was woken for. */
	recruit(pool);
}

int stage__await(struct stage *stage, uint64_t cnt)
{
	struct thread_pool *pool = stage->pool;
	int err;

	pthread_mutex_lock(&pool->lock);
	help_until(pool, stage, cnt);
	err = stage->err;
	pthread_mutex_unlock(&pool->lock);
	return err;
}

void stage__cancel(struct stage *stage)
{
	struct thread_pool *pool = stage->pool;

	if (!pool)
		return;
	pthread_mutex_lock(&pool->lock);
	if (is_ready(stage))
		TAILQ_REMOVE(&pool->ready, stage, link);
	stage->allowed_cnt = stage->done_cnt + stage->is_running;
	help_until(pool, stage, stage->allowed_cnt);
	pthread_mutex_unlock(&pool->lock);
}

/* Each task is a stage of one step, and its index is its place among them. */
struct tasks {
	thread_pool_task *run;
	void *ctx;
	struct stage stages[];
};

static int run_task(struct stage *stage, uint64_t index __attribute__((unused)))
{
	const struct tasks *tasks = stage->ctx;

	return tasks->run(tasks->ctx, stage - tasks->stages);
}

int thread_pool__for_each(struct thread_pool *pool, size_t cnt, thread_pool_task *task, void *ctx)
{
	struct tasks *tasks;
	int err = 0;

	if (!pool || cnt == 1) {
		for (size_t i = 0; !err && i < cnt; i++)
			err = task(ctx, i);
		return err;
	}
	tasks = calloc(1, sizeof(*tasks) + cnt * sizeof(*tasks->stages));
	if (!tasks)
		return -ENOMEM;
	tasks->run = task;
	tasks->ctx = ctx;
	for (size_t i = 0; i < cnt; i++) {
		tasks->stages[i] = (struct stage){ .pool = pool, .step = run_task, .ctx = tasks };
		stage__allow(&tasks->stages[i], 1);
	}
	for (size_t i = 0; i < cnt; i++) {
		int its_err = stage__await(&tasks->stages[i], 1);

		err = err ? err : its_err;
	}
	free(tasks);
	return err;
}
