// SPDX-License-Identifier: GPL-2.0
/* One fault for each sanitizer to find: a leak, a data race and an overflow. */
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static volatile int counter = INT_MAX - 1;
static void *volatile block;

static void *race(void *unused)
{
	counter++;
	for (int i = 0; i < 10; i++)
		block = malloc(100);
	return unused;
}

int main(void)
{
	pthread_t thread;

	pthread_create(&thread, NULL, race, NULL);
	usleep(100000);
	counter++;
	pthread_join(thread, NULL);
	puts("done");
	return 0;
}
