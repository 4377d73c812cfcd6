// SPDX-License-Identifier: GPL-2.0
/*
 * Single-steps a child, and moves its registers between struct cpu_state and the kernel's layouts.
 */
#include <cpuid.h>
#include <elf.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracee.h"

#define XSAVE_CPUID_LEAF 0xd
#define XSAVE_STATUS_HIGH_OFFSET 3
#define XSAVE_X87_OFFSET 32
#define XSAVE_X87_SIZE 16
#define XSAVE_XMM_OFFSET 160
#define XSAVE_PRESENT_OFFSET 512
#define XSAVE_MAX_SIZE 16384
#define X87_FIRST_CONTROL_WORD 0x037f
#define FIRST_MXCSR 0x1f80
#define XSAVE_MXCSR_OFFSET 24

enum xsave_part {
	PART_X87 = 0,
	PART_XMM = 1,
	PART_YMM_HIGH = 2,
	PART_MASKS = 5,
	PART_ZMM_HIGH = 6,
	PART_ZMM_16_UP = 7,
	PART_CNT,
};

struct tracee {
	pid_t pid;
	struct cpu_extent extent;
	unsigned int part_offsets[PART_CNT];
	struct user_regs_struct regs;
	struct iovec xsave;
	__u8 xsave_bytes[XSAVE_MAX_SIZE];
};

static void must(bool has_worked, const char *what)
{
	if (!has_worked) {
		perror(what);
		abort();
	}
}

static int wait_for_stop(const struct tracee *tracee)
{
	int status;

	must(waitpid(tracee->pid, &status, 0) > 0 && WIFSTOPPED(status), "the tracee ended");
	return WSTOPSIG(status);
}

struct cpu_extent tracee__extent(void)
{
	if (__builtin_cpu_supports("avx512f"))
		return (struct cpu_extent){ 32, 64, 8 };
	return (struct cpu_extent){ 16, __builtin_cpu_supports("avx") ? 32 : 16, 0 };
}

struct tracee *tracee__start(char *const *argv)
{
	struct tracee *tracee = calloc(1, sizeof(*tracee));
	unsigned int unused;
	cpu_set_t this_cpu;

	/* The two take turns, which is much faster on one CPU. */
	CPU_ZERO(&this_cpu);
	CPU_SET(sched_getcpu(), &this_cpu);
	sched_setaffinity(0, sizeof(this_cpu), &this_cpu);

	tracee->pid = fork();
	if (!tracee->pid) {
		ptrace(PTRACE_TRACEME, 0, NULL, NULL);
		dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
		if (argv)
			execvp(argv[0], argv);
		else
			raise(SIGSTOP);
		_exit(EXIT_FAILURE);
	}
	wait_for_stop(tracee);
	ptrace(PTRACE_SETOPTIONS, tracee->pid, NULL, PTRACE_O_EXITKILL);

	tracee->extent = tracee__extent();
	for (int part = PART_YMM_HIGH; part < PART_CNT; part++)
		__cpuid_count(XSAVE_CPUID_LEAF, part, unused, tracee->part_offsets[part], unused,
			      unused);
	tracee->part_offsets[PART_XMM] = XSAVE_XMM_OFFSET;
	return tracee;
}

void tracee__kill(struct tracee *tracee)
{
	kill(tracee->pid, SIGKILL);
	waitpid(tracee->pid, NULL, 0);
	free(tracee);
}

static void exchange(void *kernels, void *ours, size_t size, bool is_setting)
{
	memcpy(is_setting ? kernels : ours, is_setting ? ours : kernels, size);
}

static void exchange_part(struct tracee *tracee, enum xsave_part part, size_t index, void *ours,
			  size_t size, bool is_setting)
{
	exchange(&tracee->xsave_bytes[tracee->part_offsets[part] + index * size], ours, size,
		 is_setting);
	tracee->xsave_bytes[XSAVE_PRESENT_OFFSET] |= is_setting << part;
}

/* They are saved in the order of x87's stack, whose top is in its status word. */
static void exchange_mmx(struct tracee *tracee, struct cpu_state *state, bool is_setting)
{
	__u8 *bytes = tracee->xsave_bytes;
	unsigned int top;

	/* An exception that an earlier x87 instruction left pending would make MMX fault. */
	if (is_setting) {
		memcpy(bytes, &(__u32){ X87_FIRST_CONTROL_WORD }, sizeof(__u32));
		bytes[XSAVE_PRESENT_OFFSET] |= 1 << PART_X87;
	}
	top = bytes[XSAVE_STATUS_HIGH_OFFSET] >> 3 & 7;
	for (unsigned int i = 0; i < X86_MMX_CNT; i++)
		exchange(&bytes[XSAVE_X87_OFFSET + (i - top) % X86_MMX_CNT * XSAVE_X87_SIZE],
			 &state->mmx[i], X86_MMX_SIZE, is_setting);
}

static void exchange_all(struct tracee *tracee, struct cpu_state *state, bool is_setting)
{
	struct user_regs_struct *regs = &tracee->regs;
	unsigned long long *general[] = { &regs->rax, &regs->rcx, &regs->rdx, &regs->rbx,
					  &regs->rsp, &regs->rbp, &regs->rsi, &regs->rdi,
					  &regs->r8,  &regs->r9,  &regs->r10, &regs->r11,
					  &regs->r12, &regs->r13, &regs->r14, &regs->r15 };

	exchange_mmx(tracee, state, is_setting);
	exchange(&regs->rip, &state->ip, 8, is_setting);
	exchange(&regs->eflags, &state->eflags, 8, is_setting);
	exchange(&regs->fs_base, &state->fs_base, 8, is_setting);
	exchange(&regs->gs_base, &state->gs_base, 8, is_setting);
	for (int i = 0; i < X86_GPR_CNT; i++) {
		exchange(general[i], &state->regs[i], 8, is_setting);
		exchange_part(tracee, PART_XMM, i, state->vectors[i], 16, is_setting);
		if (tracee->extent.vector_size > 16)
			exchange_part(tracee, PART_YMM_HIGH, i, state->vectors[i] + 16, 16,
				      is_setting);
		if (tracee->extent.vector_size <= 32)
			continue;
		exchange_part(tracee, PART_ZMM_HIGH, i, state->vectors[i] + 32, 32, is_setting);
		exchange_part(tracee, PART_ZMM_16_UP, i, state->vectors[16 + i], 64, is_setting);
	}
	for (int i = 0; i < tracee->extent.mask_cnt; i++)
		exchange_part(tracee, PART_MASKS, i, &state->masks[i], 8, is_setting);
}

void tracee__get(struct tracee *tracee, struct cpu_state *state)
{
	tracee->xsave = (struct iovec){ tracee->xsave_bytes, sizeof(tracee->xsave_bytes) };
	must(!ptrace(PTRACE_GETREGS, tracee->pid, NULL, &tracee->regs), "PTRACE_GETREGS");
	must(!ptrace(PTRACE_GETREGSET, tracee->pid, NT_X86_XSTATE, &tracee->xsave),
	     "PTRACE_GETREGSET");
	exchange_all(tracee, state, false);
}

void tracee__set(struct tracee *tracee, const struct cpu_state *state)
{
	exchange_all(tracee, (struct cpu_state *)state, true);
	/* An earlier ldmxcsr may have changed the rounding. */
	memcpy(&tracee->xsave_bytes[XSAVE_MXCSR_OFFSET], &(__u32){ FIRST_MXCSR }, sizeof(__u32));
	/* Or the kernel may restart the system call in which it stopped. */
	tracee->regs.orig_rax = -1;
	must(!ptrace(PTRACE_SETREGS, tracee->pid, NULL, &tracee->regs), "PTRACE_SETREGS");
	must(!ptrace(PTRACE_SETREGSET, tracee->pid, NT_X86_XSTATE, &tracee->xsave),
	     "PTRACE_SETREGSET");
}

bool tracee__step(struct tracee *tracee)
{
	must(!ptrace(PTRACE_SINGLESTEP, tracee->pid, NULL, NULL), "PTRACE_SINGLESTEP");
	return wait_for_stop(tracee) == SIGTRAP;
}

void tracee__run(struct tracee *tracee, unsigned int microseconds)
{
	must(!ptrace(PTRACE_CONT, tracee->pid, NULL, NULL), "PTRACE_CONT");
	if (microseconds) {
		usleep(microseconds);
		kill(tracee->pid, SIGSTOP);
	}
	wait_for_stop(tracee);
}

size_t tracee__read(const struct tracee *tracee, __u64 addr, void *bytes, size_t size)
{
	const struct iovec ours = { bytes, size }, theirs = { (void *)addr, size };
	ssize_t len = process_vm_readv(tracee->pid, &ours, 1, &theirs, 1, 0);

	return len < 0 ? 0 : len;
}

int tracee__read_line(void *tracee, __u64 addr, __u8 *bytes)
{
	return tracee__read(tracee, addr, bytes, X86_LINE_SIZE) ? SAMPLE_CONTINUES
								: SAMPLE_END_UNREADABLE;
}

static bool line_differs(const struct tracee *tracee, const struct x86_machine *cpu, __u64 addr)
{
	__u8 real[X86_LINE_SIZE];

	for (const struct x86_line *line = cpu->lines; line < cpu->lines + cpu->line_cnt; line++) {
		if (line->number == addr / X86_LINE_SIZE)
			return !tracee__read(tracee, line->number * X86_LINE_SIZE, real,
					     sizeof(real)) ||
			       known_bytes_differ(line->bytes, real, sizeof(real), line->unknown);
	}
	return true;
}

const char *tracee__mismatch(const struct tracee *tracee, const struct cpu_state *state,
			     const struct x86_machine *cpu, size_t first_new_ref)
{
	for (size_t i = first_new_ref; i < cpu->ref_cnt; i++) {
		const struct sample_ref *ref = &cpu->record.refs[i];
		__u64 last = ref->addr + (ref->site >> REF_SIZE_SHIFT & REF_SIZE_MASK) - 1;

		if (ref->site >> REF_WRITE_SHIFT &&
		    (line_differs(tracee, cpu, ref->addr) || line_differs(tracee, cpu, last)))
			return "the memory written";
	}
	return cpu_state__mismatch(state, cpu, tracee->extent);
}
