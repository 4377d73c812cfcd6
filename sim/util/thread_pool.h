/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A pool of threads that all run one task, round after round, while the caller prepares the next.
 */
#ifndef SIM_THREAD_POOL_H
#define SIM_THREAD_POOL_H

struct thread_pool;

/* @index tells the threads apart, from 0. Returns 0 or a negative errno. */
typedef int thread_pool_task(void *ctx, unsigned int index);

int thread_pool__new(unsigned int size, thread_pool_task *task, void *ctx,
		     struct thread_pool **out);
/* Waits for the present round, and ends the threads. */
void thread_pool__free(struct thread_pool *pool);

/* Starts a round. The last one must have been waited for. */
void thread_pool__start(struct thread_pool *pool);
/* Waits for the round to end. Returns the first error that any thread has ever had. */
int thread_pool__wait(struct thread_pool *pool);

#endif
