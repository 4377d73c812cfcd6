// SPDX-License-Identifier: GPL-2.0
/* Code that a copy would get wrong: it changes, goes away, is rare, or must not be interrupted. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/rseq.h>
#include <unistd.h>

#include "hazard.h"

#define REWRITE_CNT 20
#define MAPPING_CNT 2000
#define MAX_CPUS 4096
#define COUNTER_CNT 3
#define INCREMENTS 3000

typedef uint32_t answer_function(void);

/* mov eax, @answer; ret */
static void write_answer(char *code, uint32_t answer)
{
	code[0] = (char)0xb8;
	memcpy(&code[1], &answer, sizeof(answer));
	code[5] = (char)0xc3;
}

static uint32_t ask(char *code)
{
	__asm__ volatile("" ::: "memory");
	return ((answer_function *)code)();
}

static void rewrite_through_twin(void)
{
	int fd = memfd_create("code", MFD_CLOEXEC);
	char *code, *twin;

	CHECK(!ftruncate(fd, PAGE));
	code = mmap(NULL, PAGE, PROT_READ | PROT_EXEC, MAP_SHARED, fd, 0);
	twin = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	for (uint32_t i = 0; i < REWRITE_CNT; i++) {
		write_answer(twin, i);
		CHECK(ask(code) == i);
	}
	munmap(code, PAGE);
	munmap(twin, PAGE);
	close(fd);
}

void rewrite_code(void)
{
	/* inc dword [rip + 1], which is the operand of the next instruction */
	static const char increment[] = "\xff\x05\x01\x00\x00\x00";
	char *code = map_pages(1, PROT_READ | PROT_WRITE | PROT_EXEC);

	memcpy(code, increment, sizeof(increment));
	write_answer(&code[sizeof(increment) - 1], 0);
	for (uint32_t i = 1; i <= REWRITE_CNT; i++)
		CHECK(ask(code) == i);
	for (uint32_t i = 0; i < REWRITE_CNT; i++) {
		CHECK(!mprotect(code, PAGE, PROT_READ | PROT_WRITE));
		write_answer(code, i);
		CHECK(!mprotect(code, PAGE, PROT_READ | PROT_EXEC));
		CHECK(ask(code) == i);
	}
	munmap(code, PAGE);
	rewrite_through_twin();
}

/* The two are alike but for their answers, so the second gets the first one's addresses. */
void swap_libraries(void)
{
	static const char *const paths[] = { "$ORIGIN/plugin0.so", "$ORIGIN/plugin1.so" };

	for (uint32_t i = 0; i < 2; i++) {
		void *library = dlopen(paths[i], RTLD_NOW);

		CHECK(library);
		CHECK(ask(dlsym(library, "answer")) == i);
		CHECK(!dlclose(library));
	}
}

/* Each page of code has a page without rights after it, so that it is a mapping of its own. */
void call_many_mappings(void)
{
	static char *pages;
	bool is_first = !pages;

	if (is_first)
		pages = map_pages(2UL * MAPPING_CNT, PROT_NONE);
	for (uint32_t i = 0; is_first && i < MAPPING_CNT; i++) {
		CHECK(!mprotect(&pages[2 * PAGE * i], PAGE, PROT_READ | PROT_WRITE | PROT_EXEC));
		write_answer(&pages[2 * PAGE * i], i);
	}
	for (uint32_t i = 0; i < MAPPING_CNT; i++)
		CHECK(ask(&pages[2 * PAGE * i]) == i);
	if (is_first)
		CHECK(puts("called all") >= 0 && !fflush(stdout));
}

static __thread volatile int trap_cnt;

static void on_trap(int signal_number UNUSED, siginfo_t *info UNUSED, void *context UNUSED)
{
	trap_cnt++;
}

/* The tracer leaves these to the CPU. */
void run_rare_instructions(void)
{
	static const char table[] = "abc";
	uint64_t letter = 2;

	__asm__ volatile("xlatb" : "+a"(letter) : "b"(table), "m"(table));
	CHECK(letter == 'c');
	handle(SIGTRAP, on_trap);
	trap_cnt = 0;
	__asm__ volatile("int3");
	CHECK(trap_cnt == 1);
}

/* Its load and its store lie far apart, so a lost abort soon loses an increment. */
static bool try_increment(uint64_t *counters)
{
	struct rseq *area = (struct rseq *)((char *)__builtin_thread_pointer() + __rseq_offset);

	__asm__ goto(
		".pushsection .data\n .balign 32\n"
		"3: .long 0, 0\n .quad 1f, 2f - 1f, 4f\n .popsection\n"
		"lea 3b(%%rip), %%rax\n mov %%rax, %[section]\n"
		"1: mov %[cpu], %%eax\n lea (%[counters], %%rax, 8), %%rdx\n mov (%%rdx), %%rax\n"
		"mov $300, %%ecx\n 5: loop 5b\n"
		"inc %%rax\n mov %%rax, (%%rdx)\n"
		"2: jmp 6f\n .long %c[signature]\n 4: jmp %l[aborted]\n 6:"
		:
		: [section] "m"(area->rseq_cs), [cpu] "m"(area->cpu_id), [counters] "r"(counters),
		  [signature] "i"(RSEQ_SIG)
		: "rax", "rcx", "rdx", "memory"
		: aborted);
	return true;
aborted:
	return false;
}

static void *increment(void *counters)
{
	for (int i = 0; i < INCREMENTS;)
		i += try_increment(counters);
	return NULL;
}

void count_per_cpu(void)
{
	uint64_t counters[MAX_CPUS] = { 0 }, sum = 0;
	pthread_t threads[COUNTER_CNT];

	CHECK(__rseq_size);
	for (int i = 0; i < COUNTER_CNT; i++)
		CHECK(!pthread_create(&threads[i], NULL, increment, counters));
	for (int i = 0; i < COUNTER_CNT; i++)
		pthread_join(threads[i], NULL);
	for (int cpu = 0; cpu < MAX_CPUS; cpu++)
		sum += counters[cpu];
	CHECK(sum == COUNTER_CNT * INCREMENTS);
}
