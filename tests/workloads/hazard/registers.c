// SPDX-License-Identifier: GPL-2.0
/* What a thread and its signal handlers see of its registers and its stack. */
#include <execinfo.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "hazard.h"

#define FLAG_CARRY 1
#define BAD_ADDRESS 0x1008
#define DEPTH 20

/* Gives each register but RSP a value of its own, runs @body, and returns those that differ. */
#define WITH_KNOWN_REGISTERS(name, body)                                                     \
	uint64_t name(void);                                                                 \
	extern const char name##_begin[], name##_end[];                                      \
	__asm__(".text\n" #name ":\n"                                                        \
		".irp reg, rbx, rbp, r12, r13, r14, r15\n push %\\reg\n .endr\n"             \
		"push $20000\n"                                                              \
		".set value, 0x1000\n"                                                       \
		".irp reg, " KNOWN "\n mov $value, %\\reg\n .set value, value + 1\n .endr\n" \
		"stc\n" #name "_begin:\n" body "\n" #name "_end:\n"                          \
		".set value, 0x1000\n"                                                       \
		".irp reg, " KNOWN "\n xor $value, %\\reg\n or %\\reg, %r8\n"                \
		".set value, value + 1\n .endr\n"                                            \
		"pop %rax\n mov %r8, %rax\n"                                                 \
		".irp reg, r15, r14, r13, r12, rbp, rbx\n pop %\\reg\n .endr\n ret\n")

/* In the order of a signal context. */
#define KNOWN "r8, r9, r10, r11, r12, r13, r14, r15, rdi, rsi, rbp, rbx, rdx, rax, rcx"

WITH_KNOWN_REGISTERS(bad_load, "mov (%rdi), %rax");
WITH_KNOWN_REGISTERS(bad_add, "add %rax, (%rdi)");
WITH_KNOWN_REGISTERS(bad_call, "call *(%rdi)");
WITH_KNOWN_REGISTERS(bad_repeat, "rep stosb");
WITH_KNOWN_REGISTERS(bad_quotient, "divq %r8");
WITH_KNOWN_REGISTERS(bad_opcode, "ud2");
WITH_KNOWN_REGISTERS(long_loop, "1: push %rax\n call 2f\n pop %rax\n jmp 3f\n"
				"2: ret\n"
				"3: movq long_loop(%rip), %xmm0\n decq (%rsp)\n jnz 1b");

static __thread struct fault {
	uint64_t (*run)(void);
	const char *begin, *end;
	int signal_number;
} expected;

static void check_registers(const greg_t *regs)
{
	for (int reg = REG_R8; reg <= REG_RCX; reg++)
		CHECK(regs[reg] == 0x1000 + reg - REG_R8);
	CHECK(regs[REG_EFL] & FLAG_CARRY);
}

static void on_fault(int signal_number, siginfo_t *info, void *context)
{
	greg_t *regs = ((ucontext_t *)context)->uc_mcontext.gregs;

	CHECK(signal_number == expected.signal_number);
	CHECK(regs[REG_RIP] == (greg_t)expected.begin);
	CHECK(info->si_addr == (signal_number == SIGSEGV ? (void *)BAD_ADDRESS : expected.begin));
	check_registers(regs);
	regs[REG_RIP] = (greg_t)expected.end;
	expected.signal_number = 0;
}

void take_faults(void)
{
#define FAULT(name, signal_number)                            \
	{                                                     \
		name, name##_begin, name##_end, signal_number \
	}
	static const struct fault faults[] = {
		FAULT(bad_load, SIGSEGV),   FAULT(bad_add, SIGSEGV),	 FAULT(bad_call, SIGSEGV),
		FAULT(bad_repeat, SIGSEGV), FAULT(bad_quotient, SIGFPE), FAULT(bad_opcode, SIGILL),
	};

	for (size_t i = 0; i < sizeof(faults) / sizeof(faults[0]); i++) {
		expected = faults[i];
		handle(expected.signal_number, on_fault);
		CHECK(!expected.run());
		CHECK(!expected.signal_number);
	}
}

static __thread volatile bool is_holding;

void on_storm(int signal_number UNUSED, siginfo_t *info UNUSED, void *context)
{
	extern const char __executable_start[], etext[];
	const greg_t *regs = ((ucontext_t *)context)->uc_mcontext.gregs;
	const char *ip = (const char *)regs[REG_RIP];

	if (is_holding)
		CHECK(ip >= __executable_start && ip < etext);
	if (ip >= long_loop_begin && ip < long_loop_end)
		check_registers(regs);
}

typedef uint64_t wide_t __attribute__((vector_size(64)));

/* The last vector register and mask lie at the far end of the extended state. */
__attribute__((target("avx512f"))) static void hold_wide_registers(void)
{
	wide_t before = { 1, 2, 3, 4, 5, 6, 7, 8 }, after;
	unsigned int mask = 0x5a5a;

	__asm__ volatile("vmovdqu64 %0, %%zmm31\n kmovw %1, %%k7" ::"m"(before), "r"(mask)
			 : "xmm31", "k7");
	CHECK(!long_loop());
	__asm__ volatile("vmovdqu64 %%zmm31, %0\n kmovw %%k7, %1" : "=m"(after), "=r"(mask));
	CHECK(mask == 0x5a5a && after[0] == before[0] && after[7] == before[7]);
}

void hold_registers(void)
{
	is_holding = true;
	if (__builtin_cpu_supports("avx512f"))
		hold_wide_registers();
	else
		CHECK(!long_loop());
	is_holding = false;
}

/* Works for a while with its stack pointer at @stack. */
static void work_on(char *stack)
{
	uint64_t left = 20000;

	__asm__ volatile(
		"xchg %[stack], %%rsp\n"
		"1: addq $1, %[sum]\n lea 2f(%%rip), %%rax\n jmp *%%rax\n"
		"2: dec %[left]\n jnz 1b\n"
		"mov $39, %%eax\n syscall\n"
		"xchg %[stack], %%rsp\n"
		: [stack] "+r"(stack), [left] "+r"(left), [sum] "+m"(*(uint64_t *)(stack + PAGE))
		:
		: "rax", "rcx", "r11", "memory");
}

/* First with no stack at all, and then with one that is full on both sides of the pointer. */
void spare_the_stack(void)
{
	char *pages = map_pages(4, PROT_READ | PROT_WRITE), *full = pages + 2 * PAGE;

	CHECK(!mprotect(pages, PAGE, PROT_NONE));
	work_on(pages + PAGE / 2);
	for (size_t i = 0; i < PAGE; i++)
		full[i] = (char)i;
	work_on(full + PAGE / 2);
	for (size_t i = 0; i < PAGE; i++)
		CHECK(full[i] == (char)i);
	munmap(pages, 4 * PAGE);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
__attribute__((noinline)) static int descend(int depth, void **frames)
{
	volatile int cnt = depth ? descend(depth - 1, frames) : backtrace(frames, DEPTH + 1);

	return cnt;
}

static __thread ucontext_t caller, coroutine;

static void walk_in_coroutine(void)
{
	void *frames[DEPTH + 1];

	CHECK(descend(DEPTH, frames) == DEPTH + 1);
	for (int i = 1; i <= DEPTH; i++)
		CHECK((uintptr_t)frames[i] - (uintptr_t)descend < 128);
}

void walk_the_stack(void)
{
	char stack[16 * PAGE];

	getcontext(&coroutine);
	coroutine.uc_stack = (stack_t){ stack, 0, sizeof(stack) };
	coroutine.uc_link = &caller;
	makecontext(&coroutine, walk_in_coroutine, 0);
	CHECK(!swapcontext(&caller, &coroutine));
}
