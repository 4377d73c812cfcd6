// SPDX-License-Identifier: GPL-2.0
/*
 * What the interpreter does when it needs a value that the tick did not have. The code below is
 * only ever interpreted, so any CPU will do. Each piece ends the sample with a system call.
 */
#include <sys/uio.h>

#include "tests/support/cpu_state.h"
#include "tests/support/harness.h"

#define TABLE_LINES 4096

#define CODE(name, text)           \
	extern const char(name)[]; \
	__asm__(".pushsection .rodata\n" #name ": " text "\nsyscall\n.popsection")

static __u8 table[TABLE_LINES][X86_LINE_SIZE] __attribute__((aligned(X86_LINE_SIZE)));

static int read_line(void *ctx __attribute__((unused)), __u64 addr, __u8 *bytes)
{
	const struct iovec to = { bytes, X86_LINE_SIZE }, from = { (void *)addr, X86_LINE_SIZE };

	return process_vm_readv(getpid(), &to, 1, &from, 1, 0) > 0 ? SAMPLE_CONTINUES
								   : SAMPLE_END_UNREADABLE;
}

FIXTURE(sample)
{
	struct x86_machine *cpu;
	struct sample_header *header;
	struct cpu_state state; /* RDI points to the table */
};

FIXTURE_SETUP(sample)
{
	self->cpu = interpreter__new(read_line, NULL);
	self->header = &self->cpu->record.header;
	self->state = (struct cpu_state){ .regs[REG_DI] = (__u64)table };
}

FIXTURE_TEARDOWN(sample)
{
	free(self->cpu);
}

/* Returns why the sample ended. */
static int sample_from(FIXTURE_DATA(sample) * self, const char *code, bool knows_vectors)
{
	self->state.ip = (__u64)code;
	cpu_state__begin_sample(&self->state, self->cpu, knows_vectors);
	return interpreter__finish_sample(self->cpu);
}

static __u64 last_address(const struct x86_machine *cpu)
{
	return cpu->ref_cnt ? cpu->record.refs[cpu->ref_cnt - 1].addr : 0;
}

/* Reads line 1 if the low word of XMM0 plus 5 is below 10, and else line 2. */
CODE(compares_a_sum, "mov (%rdi), %ecx; mov $5, %eax; movd %eax, %xmm1; paddd %xmm1, %xmm0\n"
		     "movd %xmm0, %eax; cmp $10, %eax; jb 1f\n"
		     "mov 128(%rdi), %ecx; syscall\n"
		     "1: mov 64(%rdi), %ecx");

TEST_F(sample, the_header_tells_what_follows_a_guess)
{
	EXPECT_EQ(SAMPLE_END_SYSCALL, sample_from(self, compares_a_sum, false));
	EXPECT_EQ(2U, self->cpu->ref_cnt);
	EXPECT_EQ(1U, self->header->guess_cnt);
	EXPECT_EQ(1U, self->header->unsure_cnt);

	EXPECT_EQ(SAMPLE_END_SYSCALL, sample_from(self, compares_a_sum, true));
	EXPECT_EQ(0U, self->header->guess_cnt + self->header->unsure_cnt);
}

TEST_F(sample, a_branch_goes_only_where_it_has_been_seen_to)
{
	self->state.vectors[0][0] = 100;
	sample_from(self, compares_a_sum, true);
	sample_from(self, compares_a_sum, false);
	EXPECT_EQ((__u64)table[2], last_address(self->cpu));

	/* Once it has gone both ways, the sum decides, as if XMM0 had been 0. */
	self->state.vectors[0][0] = 1;
	sample_from(self, compares_a_sum, true);
	sample_from(self, compares_a_sum, false);
	EXPECT_EQ((__u64)table[1], last_address(self->cpu));
}

CODE(loops_on_a_float, "1: mov (%rdi), %eax; comisd %xmm0, %xmm1; jne 1b");

TEST_F(sample, guesses_cannot_fill_a_sample)
{
	EXPECT_EQ(SAMPLE_END_BRANCH, sample_from(self, loops_on_a_float, false));
	EXPECT_WITHIN(2, self->cpu->ref_cnt, SAMPLE_MAX_REFS / 16.0);
}

/* A loop of three rounds, with a pointer in XMM3. */
CODE(uses_a_spill, "1: vmovq %xmm3, %r8; mov (%r8), %eax\n"
		   "after_the_use: mov (%rdi), %r8; inc %ecx; cmp $3, %ecx; jb 1b");
extern const char after_the_use[];

static int refs_to(const struct x86_machine *cpu, const void *addr)
{
	int cnt = 0;

	for (__u32 i = 0; i < cpu->ref_cnt; i++)
		cnt += cpu->record.refs[i].addr == (__u64)addr;
	return cnt;
}

TEST_F(sample, a_reference_through_an_unknown_pointer_is_left_out)
{
	self->state.regs[8] = (__u64)table[9];
	EXPECT_EQ(SAMPLE_END_SYSCALL, sample_from(self, uses_a_spill, false));
	EXPECT_EQ(3U, self->cpu->ref_cnt);
	EXPECT_EQ(3, refs_to(self->cpu, table));
}

TEST_F(sample, a_spilled_pointer_is_learnt_from_a_tick_for_that_process_alone)
{
	self->state.regs[8] = (__u64)table[9];
	sample_from(self, uses_a_spill, false);
	sample_from(self, after_the_use, false);
	EXPECT_EQ(2, refs_to(self->cpu, table[9]));

	self->state.regs[8] = 0;
	sample_from(self, uses_a_spill, false);
	EXPECT_EQ(3, refs_to(self->cpu, table[9]));
	EXPECT_EQ(1U, self->header->guess_cnt);

	self->header->target_id++;
	sample_from(self, uses_a_spill, false);
	EXPECT_EQ(0, refs_to(self->cpu, table[9]));
}

/* 100 gathers, with the mask in YMM7. The table holds zeros, so each index is 0. */
CODE(gathers_by_memory, "1: vmovdqa %ymm7, %ymm2; vpgatherdd %ymm2, 64(%rdi, %ymm0, 4), %ymm1\n"
			"vmovdqu (%rdi), %ymm0; inc %ecx; cmp $100, %ecx; jb 1b");

TEST_F(sample, indexes_from_memory_are_known_after_the_first_gather)
{
	EXPECT_EQ(SAMPLE_END_SYSCALL, sample_from(self, gathers_by_memory, false));
	EXPECT_EQ(99 * 8, refs_to(self->cpu, table[1]));
	EXPECT_EQ(100U + 99 * 8, self->cpu->ref_cnt);
}

/* The same, with indexes of 16 bits from a generator whose state and constants are in registers. */
CODE(gathers_at_random,
     "1: vpmulld %ymm4, %ymm3, %ymm3; vpaddd %ymm5, %ymm3, %ymm3\n"
     "vpsrld $16, %ymm3, %ymm0; vmovdqa %ymm7, %ymm2\n"
     "vpgatherdd %ymm2, (%rdi, %ymm0, 4), %ymm1; inc %ecx; cmp $100, %ecx; jb 1b");

TEST_F(sample, indexes_that_stay_unknown_are_invented_and_reported)
{
	static bool is_touched[TABLE_LINES];
	int line_cnt = 0;

	EXPECT_EQ(SAMPLE_END_ADDRESS, sample_from(self, gathers_at_random, false));
	EXPECT_WITHIN(90 * 8, self->cpu->ref_cnt, 99 * 8);
	EXPECT_EQ(self->cpu->ref_cnt, self->header->unsure_cnt);
	for (__u32 i = 0; i < self->cpu->ref_cnt; i++) {
		__u64 line = (self->cpu->record.refs[i].addr - (__u64)table) / X86_LINE_SIZE;

		ASSERT_LT(line, TABLE_LINES);
		line_cnt += !is_touched[line];
		is_touched[line] = true;
	}
	/* As many as so many uniform draws would touch. */
	EXPECT_NEAR(TABLE_LINES * -expm1(-share(self->cpu->ref_cnt, TABLE_LINES)), line_cnt, 30);
}

/* Pushes a pointer, and copies it through XMM1, after each of many long stretches of arithmetic. */
CODE(copies_after_floats, "lea 4096(%rdi), %rsp\n"
			  "1: call 2f; push %rdi; push %rdi; movups (%rsp), %xmm1; add $16, %rsp\n"
			  "movups %xmm1, 128(%rdi); mov 128(%rdi), %rax; mov 64(%rax), %eax\n"
			  "inc %edx; cmp $3, %edx; jb 1b; syscall\n"
			  "2: mov $500, %ecx\n"
			  "3: movups (%rdi), %xmm1; mulpd %xmm1, %xmm0; dec %ecx; jnz 3b; ret");

TEST_F(sample, arithmetic_that_is_not_worth_computing_loses_no_pointer)
{
	EXPECT_EQ(SAMPLE_END_SYSCALL, sample_from(self, copies_after_floats, false));
	EXPECT_EQ(3, refs_to(self->cpu, table[1]));
	EXPECT_EQ(0U, self->header->guess_cnt);
}

TEST_HARNESS_MAIN
