// SPDX-License-Identifier: GPL-2.0
/*
 * Programs that abort if tracing changes anything that they can see.
 *
 *	hazards KIND[,KIND...] [ROUNDS [POLICY]]
 *
 * Each kind gets a thread. With 0 rounds or none, it prints "ready" and goes on until SIGTERM, or
 * for an hour at most. It prints "ok" at the end. SIGPIPE makes it check the interrupted registers.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "hazard.h"

#define LIFETIME_S 3600
#define SIGNAL_STACK_PAGES 16
#define MAX_THREADS 32

static const struct kind {
	const char *name;
	void (*round)(void);
} kinds[] = {
	{ "faults", take_faults },
	{ "registers", hold_registers },
	{ "stack", spare_the_stack },
	{ "returns", walk_the_stack },
	{ "jit", rewrite_code },
	{ "dlclose", swap_libraries },
	{ "rare", run_rare_instructions },
	{ "rseq", count_per_cpu },
	{ "waits", wait_in_calls },
	{ "family", raise_a_family },
	{ "mappings", call_many_mappings },
};

static volatile sig_atomic_t is_stopping;
static unsigned long round_cnt;

void give_up(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: %s does not hold (%m)\n", file, line, condition);
	abort();
}

char *map_pages(size_t cnt, int rights)
{
	char *memory = mmap(NULL, cnt * PAGE, rights, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

void handle(int signal_number, void (*handler)(int, siginfo_t *, void *))
{
	struct sigaction action = { .sa_sigaction = handler,
				    .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART };

	CHECK(!sigaction(signal_number, &action, NULL));
}

static void on_stop(int signal_number UNUSED, siginfo_t *info UNUSED, void *context UNUSED)
{
	is_stopping = true;
}

static void *run_kind(void *kind)
{
	char signal_stack[SIGNAL_STACK_PAGES * PAGE];
	sigset_t blocked;

	CHECK(!sigaltstack(&(stack_t){ signal_stack, 0, sizeof(signal_stack) }, NULL));
	sigemptyset(&blocked);
	sigaddset(&blocked, SIGTERM);
	pthread_sigmask(SIG_SETMASK, &blocked, NULL);
	for (unsigned long i = 0; round_cnt ? i < round_cnt : !is_stopping; i++)
		((const struct kind *)kind)->round();
	CHECK(!sigaltstack(&(stack_t){ .ss_flags = SS_DISABLE }, NULL));
	return NULL;
}

static const struct kind *find_kind(const char *name)
{
	for (size_t i = 0; i < sizeof(kinds) / sizeof(kinds[0]); i++) {
		if (strcmp(name, kinds[i].name) == 0)
			return &kinds[i];
	}
	give_up(__FILE__, __LINE__, "the kind exists");
}

int main(int argc, char **argv)
{
	pthread_t threads[MAX_THREADS];
	size_t thread_cnt = 0;
	sigset_t storm;

	CHECK(argc > 1);
	round_cnt = argc > 2 ? strtoul(argv[2], NULL, 10) : 0;
	alarm(LIFETIME_S);
	handle(SIGTERM, on_stop);
	handle(SIGPIPE, on_storm);
	sigemptyset(&storm);
	sigaddset(&storm, SIGPIPE);
	pthread_sigmask(SIG_BLOCK, &storm, NULL);
	if (argc > 3)
		confine(argv[3]);

	while (argv[1] && thread_cnt < MAX_THREADS)
		CHECK(!pthread_create(&threads[thread_cnt++], NULL, run_kind,
				      (void *)find_kind(strsep(&argv[1], ","))));
	if (!round_cnt)
		puts("ready");
	fflush(stdout);
	while (thread_cnt--)
		pthread_join(threads[thread_cnt], NULL);
	puts("ok");
	return 0;
}
