// SPDX-License-Identifier: GPL-2.0
/* The thread pool. One mutex guards its state, and one condition signals every change to it. */
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>

#include "thread_pool.h"

struct thread_pool {
	thread_pool_task *task;
	void *ctx;
	pthread_mutex_t lock;
	pthread_cond_t changed;
	unsigned long round;
	unsigned int started_cnt;
	unsigned int busy_cnt;
	bool is_ending;
	int err;
	unsigned int size;
	pthread_t threads[];
};

static void *work(void *ctx)
{
	struct thread_pool *pool = ctx;
	unsigned int index;
	int err;

	pthread_mutex_lock(&pool->lock);
	index = pool->started_cnt++;
	for (unsigned long round = 0;; round++) {
		while (pool->round == round && !pool->is_ending)
			pthread_cond_wait(&pool->changed, &pool->lock);
		if (pool->is_ending)
			break;
		pthread_mutex_unlock(&pool->lock);
		err = pool->task(pool->ctx, index);
		pthread_mutex_lock(&pool->lock);
		pool->err = pool->err ? pool->err : err;
		if (!--pool->busy_cnt)
			pthread_cond_broadcast(&pool->changed);
	}
	pthread_mutex_unlock(&pool->lock);
	return NULL;
}

int thread_pool__new(unsigned int size, thread_pool_task *task, void *ctx, struct thread_pool **out)
{
	struct thread_pool *pool = calloc(1, sizeof(*pool) + size * sizeof(pthread_t));

	if (!pool)
		return -ENOMEM;
	pool->task = task;
	pool->ctx = ctx;
	pthread_mutex_init(&pool->lock, NULL);
	pthread_cond_init(&pool->changed, NULL);
	for (; pool->size < size; pool->size++) {
		int err = -pthread_create(&pool->threads[pool->size], NULL, work, pool);

		if (err) {
			thread_pool__free(pool);
			return err;
		}
	}
	*out = pool;
	return 0;
}

void thread_pool__free(struct thread_pool *pool)
{
	if (!pool)
		return;
	thread_pool__wait(pool);
	pthread_mutex_lock(&pool->lock);
	pool->is_ending = true;
	pthread_cond_broadcast(&pool->changed);
	pthread_mutex_unlock(&pool->lock);
	for (unsigned int i = 0; i < pool->size; i++)
		pthread_join(pool->threads[i], NULL);
	free(pool);
}

void thread_pool__start(struct thread_pool *pool)
{
	pthread_mutex_lock(&pool->lock);
	pool->round++;
	pool->busy_cnt = pool->size;
	pthread_cond_broadcast(&pool->changed);
	pthread_mutex_unlock(&pool->lock);
}

int thread_pool__wait(struct thread_pool *pool)
{
	int err;

	pthread_mutex_lock(&pool->lock);
	while (pool->busy_cnt)
		pthread_cond_wait(&pool->changed, &pool->lock);
	err = pool->err;
	pthread_mutex_unlock(&pool->lock);
	return err;
}
