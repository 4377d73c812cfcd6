/* SPDX-License-Identifier: GPL-2.0 */
/* Threads that do one task together, again and again, while the caller prepares the next. */
#ifndef SIM_THREAD_POOL_H
#define SIM_THREAD_POOL_H

struct thread_pool;

/* Returns 0 or a negative errno. */
typedef int thread_pool_task(void *ctx, unsigned int index);

int thread_pool__new(unsigned int size, thread_pool_task *task, void *ctx,
		     struct thread_pool **out);
/* Waits first. */
void thread_pool__free(struct thread_pool *pool);

/* It must be idle. */
void thread_pool__start(struct thread_pool *pool);
/* Returns the first error that any member has had. */
int thread_pool__wait(struct thread_pool *pool);

#endif
