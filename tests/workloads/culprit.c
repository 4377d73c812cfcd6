// SPDX-License-Identifier: GPL-2.0
/*
 * One function makes most references, and another most misses.
 *
 *	culprit global|heap|stack|thread ROUNDS		where the missing lines lie, or who misses
 *	culprit file ROUNDS PATH
 *	culprit jit ROUNDS NAME				from code that /tmp/perf-PID.map names
 *	culprit plugins ROUNDS PATH...			calls each, at one address in turn
 *
 * It prints "ready", and with 0 rounds goes on for ten minutes.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define LINE 64
#define TABLE_BYTES (4 << 20)
#define LIFETIME_S 600
#define SCATTERED_READS 16
#define BUSY_READS 100

typedef size_t reader(const volatile char *memory, size_t at);

char big_table[TABLE_BYTES];
static volatile char small_table[LINE];
static uint64_t round_cnt;

__attribute__((noinline)) void read_often(void)
{
	for (size_t i = 0; i < BUSY_READS; i++)
		(void)small_table[i % LINE];
}

__attribute__((noinline)) size_t read_widely(const volatile char *memory, size_t at)
{
	for (size_t i = 0; i < SCATTERED_READS; i++, at = (at + 67 * LINE) % TABLE_BYTES)
		(void)memory[at]; /* the culprit */
	return at;
}

static void work(reader *read_some, const char *memory)
{
	size_t at = 0;

	for (uint64_t round = 0; !round_cnt || round < round_cnt; round++) {
		read_often();
		at = read_some(memory, at);
	}
}

static void *work_as_thread(void *name)
{
	pthread_setname_np(pthread_self(), name);
	work(read_widely, big_table);
	return NULL;
}

static void work_on_stack(void)
{
	char memory[TABLE_BYTES];

	memory[0] = 0;
	work(read_widely, memory);
}

static void work_as_jit(const char *name)
{
	char *code = mmap(NULL, 4096, PROT_READ | PROT_WRITE | PROT_EXEC,
			  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	char path[32];
	FILE *map;

	snprintf(path, sizeof(path), "/tmp/perf-%d.map", getpid());
	map = fopen(path, "we");
	if (code == MAP_FAILED || !map)
		abort();
	memcpy(code, (const void *)read_widely, 256);
	fprintf(map, "%lx 100 an earlier name\n%p 0x100 %s\n", (unsigned long)code, code, name);
	fclose(map);
	work((reader *)code, big_table);
}

static void call_plugins(char **paths)
{
	for (; *paths; paths++) {
		void *plugin = dlopen(*paths, RTLD_NOW);
		int (*answer)(void) = plugin ? dlsym(plugin, "answer") : NULL;

		for (uint64_t round = 0; answer && round < round_cnt; round++)
			answer();
		if (!answer || dlclose(plugin))
			abort();
	}
}

int main(int argc, char **argv)
{
	const char *kind = argc > 2 ? argv[1] : "";
	pthread_t thread;
	char *memory;

	alarm(LIFETIME_S);
	round_cnt = *kind ? strtoull(argv[2], NULL, 10) : 0;
	puts("ready");
	fflush(stdout);
	if (strcmp(kind, "global") == 0) {
		for (size_t at = 0; at < TABLE_BYTES; at += 4096)
			big_table[at] = 1;
		work(read_widely, big_table);
	} else if (strcmp(kind, "heap") == 0) {
		memory = calloc(1, TABLE_BYTES);
		work(read_widely, memory);
		free(memory);
	} else if (strcmp(kind, "stack") == 0) {
		work_on_stack();
	} else if (strcmp(kind, "thread") == 0) {
		return pthread_create(&thread, NULL, work_as_thread, "scatterer") ||
		       pthread_join(thread, NULL);
	} else if (strcmp(kind, "file") == 0 && argc > 3) {
		memory = mmap(NULL, TABLE_BYTES, PROT_READ, MAP_SHARED, open(argv[3], O_RDONLY), 0);
		work(read_widely, memory);
		munmap(memory, TABLE_BYTES);
	} else if (strcmp(kind, "jit") == 0 && argc > 3) {
		work_as_jit(argv[3]);
	} else if (strcmp(kind, "plugins") == 0) {
		call_plugins(&argv[3]);
	} else {
		return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}
