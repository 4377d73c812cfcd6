// SPDX-License-Identifier: GPL-2.0
/* Writes the stub, and steps a thread through each injected call with PTRACE_SYSCALL. */
#include <errno.h>
#include <signal.h>
#include <string.h>

#include "code/emitter.h"
#include "inject.h"
#include "rseq.h"
#include "user/base/base.h"

#define STUB_WORDS (STUB_SIZE / sizeof(uint64_t))
/* "cmstub" */
#define STUB_MARK 0x627574736d63ULL

static const uint64_t no_stub[STUB_WORDS];

/* The last words are data: where to go back to, and a mark to know the stub by. */
static bool write_stub(const struct injection *injection)
{
	struct user_regs_struct regs = injection->regs;
	uint64_t words[STUB_WORDS] = { 0 };
	struct emitter out = { .region = (uint8_t *)words };
	const struct {
		enum gpr reg;
		const unsigned long long *value;
	} clobbered[] = {
		{ GPR_AX, &regs.rax }, { GPR_CX, &regs.rcx },  { GPR_DX, &regs.rdx },
		{ GPR_SI, &regs.rsi }, { GPR_DI, &regs.rdi },  { GPR_R8, &regs.r8 },
		{ GPR_R9, &regs.r9 },  { GPR_R10, &regs.r10 }, { GPR_R11, &regs.r11 },
	};

	if (will_restart(&regs))
		put_off_call(&regs, restarted_call(&regs));
	emit_fixed(&out, INSN_SYSCALL);
	for (size_t i = 0; i < ARRAY_SIZE(clobbered); i++)
		emit_constant(&out, clobbered[i].reg, *clobbered[i].value);
	emit_jump_through(&out, IN_REGION(STUB_SIZE - 2 * sizeof(uint64_t)));
	words[STUB_WORDS - 2] = regs.rip;
	words[STUB_WORDS - 1] = STUB_MARK;

	/* The mark is written first and erased last, so that a half-written stub is recognised. */
	return remote__write(injection->tid, injection->stub + STUB_SIZE - sizeof(uint64_t),
			     &words[STUB_WORDS - 1], 1) &&
	       remote__write(injection->tid, injection->stub, words, STUB_WORDS - 1);
}

int injection__begin(struct injection *injection, struct stop stop, struct map_reader *maps)
{
	struct user_regs_struct *regs = &injection->regs;
	uint64_t words[STUB_WORDS];
	struct range vdso;
	bool has_vdso = map_reader__find_vdso(maps, stop.tid, &vdso);

	*injection = (struct injection){ .tid = stop.tid, .stop = stop.kind };
	if (!remote__get_regs(stop.tid, regs))
		return -EBUSY;
	if (!has_vdso)
		return -ENOEXEC;
	injection->stub = vdso.end - STUB_SIZE;
	if (regs->rip - injection->stub < STUB_SIZE ||
	    remote__read(stop.tid, injection->stub, words, STUB_SIZE) != STUB_SIZE)
		return -EBUSY;
	if (memcmp(words, no_stub, STUB_SIZE) != 0 && words[STUB_WORDS - 1] != STUB_MARK)
		return -ENOEXEC;

	if (stop.kind == STOP_CALL_ENTRY)
		put_off_call(regs, (long)regs->orig_rax);
	else
		rseq__abort_section(stop.tid, regs);
	return write_stub(injection) ? 0 : -ENOEXEC;
}

static void run_to_stop(struct injection *injection, enum stop_kind expected)
{
	struct user_regs_struct regs;
	struct stop stop;

	remote__resume(injection->tid, PTRACE_SYSCALL, 0);
	stop = remote__await(injection->tid);
	injection->stop = stop.kind;
	if (stop.kind == expected)
		return;
	injection->err = stop.kind == STOP_NONE || stop.kind >= STOP_EXITING ? -ESRCH : -EAGAIN;

	/* A seccomp filter has trapped the injected call, so the thread must not get the signal. */
	if (stop.signal == SIGSYS && remote__get_regs(stop.tid, &regs) &&
	    regs.rip == injection->stub + SYSCALL_LEN) {
		injection->stop = STOP_CALL_EXIT;
		injection->err = -EPERM;
	}
}

long injection__call(struct injection *injection, const struct call *call)
{
	bool has_entered = injection->stop == STOP_CALL_ENTRY;
	struct user_regs_struct regs = injection->regs;

	if (injection->err)
		return injection->err;
	regs.rip = injection->stub + (has_entered ? SYSCALL_LEN : 0);
	regs.rax = call->nr;
	regs.orig_rax = has_entered ? call->nr : NO_CALL;
	call__put_in(call, &regs);
	remote__set_regs(injection->tid, &regs);

	if (!has_entered)
		run_to_stop(injection, STOP_CALL_ENTRY);
	if (!injection->err)
		run_to_stop(injection, STOP_CALL_EXIT);
	if (!injection->err && !remote__get_regs(injection->tid, &regs))
		injection->err = -ESRCH;
	return injection->err ? injection->err : (long)regs.rax;
}

void injection__end(struct injection *injection)
{
	/*
	 * The kernel restarts a call only on its way through signal delivery, where this stop is.
	 */
	if (injection->stop == STOP_CALL_EXIT) {
		remote__interrupt(injection->tid);
		remote__resume(injection->tid, PTRACE_CONT, 0);
		injection->stop = remote__await(injection->tid).kind;
	}
	/* A thread that has not stopped in time leaves through the stub, which has to stay. */
	if (injection->stop == STOP_NONE)
		return;
	if (injection->stop != STOP_CALL_ENTRY)
		remote__set_regs(injection->tid, &injection->regs);
	remote__write(injection->tid, injection->stub, no_stub, STUB_WORDS);
}
