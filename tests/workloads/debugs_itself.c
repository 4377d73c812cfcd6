// SPDX-License-Identifier: GPL-2.0
/*
 * Attaches to its own threads with ptrace, as crash handlers do, and prints "ok" if that worked.
 *
 *	debugs_itself fork	from a child of fork()
 *	debugs_itself hidden	from a child that is cloned with CLONE_UNTRACED
 */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#define HOUR_MS 3600000

static volatile pid_t tids[3];

static void *compute(void *unused)
{
	for (tids[1] = gettid(); tids[1];)
		;
	return unused;
}

static void *wait_for_events(void *unused)
{
	int epoll = epoll_create1(0);

	for (tids[2] = gettid(); tids[2];)
		epoll_wait(epoll, &(struct epoll_event){ 0 }, 1, HOUR_MS);
	return unused;
}

static int attach_to_all(void *unused __attribute__((unused)))
{
	for (size_t i = 0; i < sizeof(tids) / sizeof(tids[0]); i++) {
		if (ptrace(PTRACE_SEIZE, tids[i], 0, 0))
			return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	static char stack[1 << 16] __attribute__((aligned(16)));
	int flags = argc > 1 && strcmp(argv[1], "hidden") == 0 ? CLONE_VM | CLONE_UNTRACED : 0;
	pthread_t thread;
	int status = -1;

	prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
	tids[0] = gettid();
	pthread_create(&thread, NULL, compute, NULL);
	pthread_create(&thread, NULL, wait_for_events, NULL);
	while (!tids[1] || !tids[2])
		usleep(1000);
	usleep(20000);
	waitpid(clone(attach_to_all, stack + sizeof(stack), flags | SIGCHLD, NULL), &status, 0);
	puts(status ? "failed" : "ok");
	return 0;
}
