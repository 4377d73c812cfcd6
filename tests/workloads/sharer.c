// SPDX-License-Identifier: GPL-2.0
/*
 * Threads that count.
 *
 *	sharer packed|padded|together [THREADS]
 *
 * Their counters lie side by side, lie a line apart, or are one.
 */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define MAX_THREADS 100
#define COUNTERS_PER_LINE 8
#define ROUNDS 300000

volatile long counters[MAX_THREADS * COUNTERS_PER_LINE] __attribute__((aligned(64)));
static pthread_barrier_t start;

__attribute__((noinline)) void count_up(volatile long *counter, long rounds)
{
	while (rounds--)
		++*counter; /* the shared write */
}

static size_t thread_cnt = 2;

static void *work(void *counter)
{
	pthread_barrier_wait(&start);
	count_up(counter, 2 * ROUNDS / (long)thread_cnt);
	return NULL;
}

int main(int argc, char **argv)
{
	const char *kind = argc > 1 ? argv[1] : "";
	size_t stride =
		strcmp(kind, "padded") == 0 ? COUNTERS_PER_LINE : strcmp(kind, "packed") == 0;
	pthread_t threads[MAX_THREADS];

	thread_cnt = argc > 2 ? strtoul(argv[2], NULL, 10) : thread_cnt;
	if (!thread_cnt || thread_cnt > MAX_THREADS ||
	    pthread_barrier_init(&start, NULL, thread_cnt))
		return EXIT_FAILURE;
	for (size_t i = 0; i < thread_cnt; i++) {
		if (pthread_create(&threads[i], NULL, work, (void *)&counters[i * stride]))
			return EXIT_FAILURE;
	}
	for (size_t i = 0; i < thread_cnt; i++)
		pthread_join(threads[i], NULL);
	return EXIT_SUCCESS;
}
