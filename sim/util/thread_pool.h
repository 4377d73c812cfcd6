/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A pool of threads that run the stages of pipelines.
 *
 * A stage is a serial job that advances in numbered steps, such as one engine taking one bundle of
 * batches after another. Its owner says how many steps it may take, and later waits until it has
 * taken some number. Steps of one stage run in order and never at once, but each on any thread. So
 * there can be more stages than threads, and their costs need not be known: a free thread takes
 * whichever stage is ready.
 *
 * A thread that waits runs steps meanwhile. A pool of n threads therefore keeps n + 1 cores busy,
 * and everything also works with none. A step may itself wait for another stage, if the steps of
 * that one never wait.
 */
#ifndef SIM_THREAD_POOL_H
#define SIM_THREAD_POOL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

struct thread_pool;
struct stage;

/* Takes step @index, from 0. Returns 0; or a negative errno, and no further step is taken. */
typedef int stage_step(struct stage *stage, uint64_t index);

/* The owner sets the first three members and zeroes the rest, which are the pool's. */
struct stage {
	struct thread_pool *pool;
	stage_step *step;
	void *ctx;

	uint64_t allowed_cnt;
	uint64_t done_cnt;
	bool is_running;
	int err;
	struct sleeper *waiter;
	uint64_t awaited_cnt;
	TAILQ_ENTRY(stage) link;
};

/*
 * Makes a pool of up to @size threads. Each starts only when there is work for it, and has all
 * signals blocked; if it cannot start, the others do its work. Returns 0 or -ENOMEM.
 */
int thread_pool__new(unsigned int size, struct thread_pool **out);
/* No stage may have a step left. */
void thread_pool__free(struct thread_pool *pool);

/*
 * Lets @change more threads start, up to its size. A caller that has threads of its own makes room
 * for them with a negative one, and gives it back as they finish. Threads that have started stay.
 */
void thread_pool__adjust(struct thread_pool *pool, int change);
/* Would a new step start at once? It is a hint, and takes no lock. */
bool thread_pool__has_idle(const struct thread_pool *pool);

/* Returns 0 or a negative errno. */
typedef int thread_pool_task(void *ctx, size_t index);

/*
 * Runs @task for each index below @cnt, side by side, and waits for all. @pool may be NULL. Returns
 * 0, -ENOMEM, or the error of a task.
 */
int thread_pool__for_each(struct thread_pool *pool, size_t cnt, thread_pool_task *task, void *ctx);

/*
 * One thread at a time may call these three on a stage. All that it did before stage__allow() is
 * visible to the steps, and all that they did is visible after stage__await().
 */

/* Lets it take steps until it has taken @cnt in all. The number must not go down. */
void stage__allow(struct stage *stage, uint64_t cnt);
/* Waits until it has taken @cnt steps, which must be allowed. Returns 0, or the error of a step. */
int stage__await(struct stage *stage, uint64_t cnt);
/* Drops the steps that have not begun, and waits for one that has. A zeroed stage has none. */
void stage__cancel(struct stage *stage);

#endif
