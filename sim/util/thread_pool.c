// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>

#include "thread_pool.h"

struct thread_pool {
	thread_pool_task *task;
	void *ctx;
	pthread_mutex_t lock;
	pthread_cond_t news;
	unsigned long round;
	unsigned int named_cnt;
	unsigned int busy_cnt;
	bool is_ending;
	int err;
	unsigned int size;
	pthread_t threads[];
};

static void *work(void *ctx)
{
	struct thread_pool *crew = ctx;
	unsigned int member;
	int err;

	pthread_mutex_lock(&crew->lock);
	member = crew->named_cnt++;
	for (unsigned long round = 0;; round++) {
		while (crew->round == round && !crew->is_ending)
			pthread_cond_wait(&crew->news, &crew->lock);
		if (crew->is_ending)
			break;
		pthread_mutex_unlock(&crew->lock);
		err = crew->task(crew->ctx, member);
		pthread_mutex_lock(&crew->lock);
		crew->err = crew->err ? crew->err : err;
		if (!--crew->busy_cnt)
			pthread_cond_broadcast(&crew->news);
	}
	pthread_mutex_unlock(&crew->lock);
	return NULL;
}

int thread_pool__new(unsigned int size, thread_pool_task *task, void *ctx, struct thread_pool **out)
{
	struct thread_pool *crew = calloc(1, sizeof(*crew) + size * sizeof(pthread_t));

	if (!crew)
		return -ENOMEM;
	crew->task = task;
	crew->ctx = ctx;
	pthread_mutex_init(&crew->lock, NULL);
	pthread_cond_init(&crew->news, NULL);
	for (; crew->size < size; crew->size++) {
		int err = -pthread_create(&crew->threads[crew->size], NULL, work, crew);

		if (err) {
			thread_pool__free(crew);
			return err;
		}
	}
	*out = crew;
	return 0;
}

void thread_pool__free(struct thread_pool *crew)
{
	if (!crew)
		return;
	thread_pool__wait(crew);
	pthread_mutex_lock(&crew->lock);
	crew->is_ending = true;
	pthread_cond_broadcast(&crew->news);
	pthread_mutex_unlock(&crew->lock);
	for (unsigned int i = 0; i < crew->size; i++)
		pthread_join(crew->threads[i], NULL);
	free(crew);
}

void thread_pool__start(struct thread_pool *crew)
{
	pthread_mutex_lock(&crew->lock);
	crew->round++;
	crew->busy_cnt = crew->size;
	pthread_cond_broadcast(&crew->news);
	pthread_mutex_unlock(&crew->lock);
}

int thread_pool__wait(struct thread_pool *crew)
{
	int err;

	pthread_mutex_lock(&crew->lock);
	while (crew->busy_cnt)
		pthread_cond_wait(&crew->news, &crew->lock);
	err = crew->err;
	pthread_mutex_unlock(&crew->lock);
	return err;
}
