// SPDX-License-Identifier: GPL-2.0
/*
 * Programs whose misses are known, and programs that are awkward to profile.
 *
 *	workload KIND [NUMBER | NAME]
 *
 * Each prints "ready" when it is set up, and ends after ten minutes at the latest.
 */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#include "workload.h"

#define LINE 64UL
#define PAGE 4096UL
#define KIB 1024UL
#define LIFETIME_S 600
#define FOR_EVER UINT64_MAX

static volatile sig_atomic_t is_signalled;

static void say_ready(void)
{
	puts("ready");
	fflush(stdout);
}

static char *map(size_t size)
{
	char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

	if (memory == MAP_FAILED)
		abort();
	return memory;
}

static uint64_t next_random(uint64_t state)
{
	return state * 6364136223846793005ULL + 1442695040888963407ULL;
}

static size_t random_line(uint64_t state, size_t size)
{
	return ((state >> 32) * (size / LINE) >> 32) * LINE;
}

/* The generator lives in a register, so these reads are the only references. */
static uint64_t read_uniformly(const volatile char *memory, size_t size, uint64_t state,
			       uint64_t cnt)
{
	while (cnt--) {
		state = next_random(state);
		(void)memory[random_line(state, size)];
	}
	return state;
}

static size_t number(const char *arg)
{
	return strtoul(arg, NULL, 10);
}

static void uniform(const char *kib)
{
	const char *memory = map(number(kib) * KIB);

	say_ready();
	read_uniformly(memory, number(kib) * KIB, 1, FOR_EVER);
}

/* Sixteen lines that fall into one set of any cache with up to 64 sets. */
static void conflict(const char *unused __attribute__((unused)))
{
	const volatile char *memory = map(16 * PAGE);

	say_ready();
	for (size_t i = 0;; i++)
		(void)memory[i % 16 * PAGE];
}

/* Two working sets, and so two knees. */
static void tiers(const char *unused __attribute__((unused)))
{
	const char *hot = map(16 * KIB), *warm = map(768 * KIB);

	say_ready();
	for (uint64_t state = 1;;) {
		state = read_uniformly(hot, 16 * KIB, state, 3);
		state = read_uniformly(warm, 768 * KIB, state, 1);
	}
}

static void idle(const char *unused __attribute__((unused)))
{
	say_ready();
	pause();
}

/* Nearly all its time goes to the kernel, which clears and copies pages for it. */
static void kernel(const char *unused __attribute__((unused)))
{
	const size_t size = 16 * KIB * KIB;

	say_ready();
	for (;;)
		munmap(map(size), size);
}

static void *read_briefly(void *memory)
{
	read_uniformly(memory, KIB * KIB, (uintptr_t)clock(), 5000000);
	return NULL;
}

/* All the work is done by threads that live for a few milliseconds. */
static void threads(const char *cnt)
{
	pthread_t *ids = calloc(number(cnt), sizeof(*ids));
	char *memory = map(KIB * KIB);

	say_ready();
	for (;;) {
		for (size_t i = 0; i < number(cnt); i++)
			pthread_create(&ids[i], NULL, read_briefly, memory);
		for (size_t i = 0; i < number(cnt); i++)
			pthread_join(ids[i], NULL);
	}
}

static void *read_for_ever(void *kib)
{
	uniform(kib);
	return NULL;
}

static void leaderless(const char *kib)
{
	pthread_t id;

	pthread_create(&id, NULL, read_for_ever, (void *)kib);
	pthread_exit(NULL);
}

static void on_signal(int signal_number __attribute__((unused)))
{
	is_signalled = 1;
}

static void read_1m_until_signalled(void)
{
	const char *memory = map(KIB * KIB);

	signal(SIGUSR1, on_signal);
	say_ready();
	for (uint64_t state = 1; !is_signalled;)
		state = read_uniformly(memory, KIB * KIB, state, 100000);
}

static void exec(const char *kind)
{
	read_1m_until_signalled();
	execl("/proc/self/exe", "workload", kind, NULL);
}

static void shrinks(const char *unused __attribute__((unused)))
{
	read_1m_until_signalled();
	uniform("64");
}

static void named(const char *name)
{
	prctl(PR_SET_NAME, name);
	uniform("64");
}

/* Every other page is read-only, so that each is a mapping of its own. */
static void mappings(const char *cnt)
{
	char *memory = map(number(cnt) * PAGE);

	for (size_t i = 0; i < number(cnt); i += 2)
		mprotect(memory + i * PAGE, PAGE, PROT_READ);
	say_ready();
	read_uniformly(memory, number(cnt) * PAGE, 1, FOR_EVER);
}

static void *vvar_page(void)
{
	FILE *maps = fopen("/proc/self/maps", "r");
	char line[PAGE] = "";

	while (fgets(line, sizeof(line), maps) && !strstr(line, "[vvar]"))
		;
	fclose(maps);
	return (void *)strtoul(line, NULL, 16);
}

/* Newer kernels map their BTF as they map a device, VM_IO and VM_PFNMAP, and older ones [vvar]. */
static void device(const char *unused __attribute__((unused)))
{
	int fd = open("/sys/kernel/btf/vmlinux", O_RDONLY);
	void *btf = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, fd, 0);
	const volatile char *page = btf == MAP_FAILED ? vvar_page() : btf;

	say_ready();
	for (;;)
		(void)*page;
}

/* A wrong time would lead a run to a system call. */
static void clocks(const char *unused __attribute__((unused)))
{
	time_t real_start = time(NULL);
	struct timespec start, now;
	struct timeval date;

	clock_gettime(CLOCK_MONOTONIC, &start);
	say_ready();
	for (;;) {
		clock_gettime(CLOCK_MONOTONIC, &now);
		gettimeofday(&date, NULL);
		if ((uint64_t)(now.tv_sec - start.tv_sec) > LIFETIME_S || date.tv_usec >= 1000000 ||
		    (uint64_t)(date.tv_sec - real_start) > LIFETIME_S || time(NULL) < real_start)
			_exit(EXIT_FAILURE);
	}
}

/* Moves a secret about, between addresses that do not depend on it. */
static void secret(const char *unused __attribute__((unused)))
{
	volatile uint64_t *words = (uint64_t *)map(PAGE);

	for (size_t i = 0; i < PAGE / sizeof(*words); i++)
		words[i] = WORKLOAD_SECRET;
	say_ready();
	for (size_t i = 0;; i++)
		words[i % 256] = words[256 + i % 256];
}

/* Aborts if a store is made twice or out of turn, as one from the probe would be. */
static void check(const char *unused __attribute__((unused)))
{
	volatile uint64_t *counters = (uint64_t *)map(PAGE);

	say_ready();
	for (uint64_t round = 0;; round++) {
		for (size_t i = 0; i < PAGE / sizeof(*counters); i++) {
			if (counters[i]++ != round)
				abort();
		}
	}
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(const char *arg);
	} kinds[] = {
		{ "uniform", uniform },	  { "conflict", conflict },	{ "tiers", tiers },
		{ "idle", idle },	  { "kernel", kernel },		{ "threads", threads },
		{ "exec", exec },	  { "leaderless", leaderless }, { "named", named },
		{ "mappings", mappings }, { "device", device },		{ "secret", secret },
		{ "check", check },	  { "shrinks", shrinks },	{ "clocks", clocks },
	};

	alarm(LIFETIME_S);
	for (size_t i = 0; argc > 1 && i < sizeof(kinds) / sizeof(kinds[0]); i++) {
		if (strcmp(argv[1], kinds[i].name) == 0)
			kinds[i].run(argc > 2 ? argv[2] : "1024");
	}
	fputs("usage: workload KIND [NUMBER | NAME]\n", stderr);
	return 2;
}
