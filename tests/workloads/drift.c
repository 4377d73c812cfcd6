// SPDX-License-Identifier: GPL-2.0
/*
 * Reads at random in a window of 512K, and moves the window on after 20 reads for each of its
 * lines. A cache that holds the window misses one read in 20. Samples alone cannot tell: nearly
 * every line that they meet is new to them.
 *
 *	drift [THREADS]
 */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define LINE 64UL
#define WINDOW_LINES 8192UL
#define WINDOW_CNT 256UL
#define READS_PER_LINE 20
#define LIFETIME_S 600

static void *drift(void *unused __attribute__((unused)))
{
	/* Pages that were never written are all the same one, so this takes no memory. */
	const volatile char *memory = mmap(NULL, WINDOW_CNT * WINDOW_LINES * LINE, PROT_READ,
					   MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
	uint64_t state = 1;

	if (memory == MAP_FAILED)
		abort();
	puts("ready");
	fflush(stdout);
	for (size_t window = 0;; window = (window + 1) % WINDOW_CNT) {
		for (size_t i = 0; i < READS_PER_LINE * WINDOW_LINES; i++) {
			state = state * 6364136223846793005ULL + 1442695040888963407ULL;
			(void)memory[(window * WINDOW_LINES + (state >> 40) % WINDOW_LINES) * LINE];
		}
	}
	return NULL;
}

int main(int argc, char **argv)
{
	long thread_cnt = argc > 1 ? strtol(argv[1], NULL, 10) : 1;
	pthread_t thread;

	alarm(LIFETIME_S);
	while (--thread_cnt > 0)
		pthread_create(&thread, NULL, drift, NULL);
	drift(NULL);
}
