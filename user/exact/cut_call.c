// SPDX-License-Identifier: GPL-2.0
/* Decides whether a system call was cut short, and edits the thread's registers to finish it. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "blocking.h"
#include "cut_call.h"
#include "seccomp.h"
#include "user/base/base.h"
#include "user/base/sysfile.h"

/*
 * The syscall instruction leaves the address after it in RCX. A thread that is about to run a
 * signal handler still has the call's number, but is at another address.
 */
static bool is_at_end_of_call(const struct user_regs_struct *regs)
{
	return (int)regs->orig_rax != NO_CALL && regs->rcx == regs->rip;
}

static bool did_nothing(const struct user_regs_struct *regs)
{
	return was_interrupted(regs) || will_restart(regs);
}

enum cut_verdict cut_call__judge(const struct cut_call *cut, const struct call *call, long result)
{
	struct blocking_call blocking;
	struct call next;

	if (result != -EINTR && !call__next_part(call, cut->tid, result, &next))
		return CUT_NEVER;
	blocking = blocking_call__of(call, cut->pid, cut->tid);
	if (result == -EINTR)
		return blocking.gives_up ? CUT_LIKELY : CUT_NEVER;
	if (!blocking.can_do_part || blocking.cannot_be_finished)
		return CUT_NEVER;
	return blocking.is_often_short ? CUT_IF_WOKEN : CUT_LIKELY;
}

enum cut_verdict cut_call__judge_stop(const struct cut_call *cut,
				      const struct user_regs_struct *regs)
{
	const struct call call = call__in(regs, (long)regs->orig_rax);

	if (did_nothing(regs))
		return CUT_LIKELY;
	return is_at_end_of_call(regs) ? cut_call__judge(cut, &call, (long)regs->rax) : CUT_NEVER;
}

void cut_call__prefer_restart(struct cut_call *cut, struct user_regs_struct *regs)
{
	if (!was_interrupted(regs))
		return;
	cut->had_failed = true;
	restart_unless_handled(regs);
	remote__set_regs(cut->tid, regs);
}

/* Without the call's number, no later stop takes the thread to be at the end of it. */
static void make_final(const struct cut_call *cut, struct user_regs_struct *regs, long result)
{
	regs->rax = result;
	regs->orig_rax = NO_CALL;
	remote__set_regs(cut->tid, regs);
}

void cut_call__accept(struct cut_call *cut, struct user_regs_struct *regs)
{
	if (!will_restart(regs))
		make_final(cut, regs, (long)regs->rax);
	else if (cut->had_failed)
		make_final(cut, regs, -EINTR);
}

static uint64_t signal_set(const struct sysfile *status, const char *label)
{
	const char *line = strstr(status->text, label);

	return line ? strtoull(line + strlen(label), NULL, 16) : 0;
}

/* The kernel reports a stop that was asked for before it delivers signals. */
static bool has_pending_signal(pid_t tid)
{
	const struct sysfile status = sysfile__read("/proc/%d/status", tid);

	return (signal_set(&status, "\nSigPnd:") | signal_set(&status, "\nShdPnd:")) &
	       ~signal_set(&status, "\nSigBlk:");
}

static void step_back(struct cut_call *cut, const struct user_regs_struct *regs,
		      const struct call *next)
{
	struct user_regs_struct changed = *regs;

	cut->regs = *regs;
	cut->is_resumed = true;
	cut->resumed_ns = now_ns();
	cut->was_woken = false;
	call__put_in(next, &changed);
	put_off_call(&changed, next->nr);
	remote__set_regs(cut->tid, &changed);
}

bool cut_call__resume(struct cut_call *cut, struct user_regs_struct *regs,
		      long long proven_filter_cnt)
{
	const struct call call = call__in(regs, (long)regs->orig_rax);
	bool has_done_part = !did_nothing(regs), is_over = false;
	struct blocking_call blocking;
	struct call next = call;

	if (!is_at_end_of_call(regs) || cut_call__judge_stop(cut, regs) == CUT_NEVER)
		return false;
	blocking = blocking_call__of(&call, cut->pid, cut->tid);
	if (has_done_part) {
		cut->was_woken |= has_pending_signal(cut->tid);
		is_over = !call__next_part(&call, cut->tid, (long)regs->rax, &next) ||
			  (blocking.is_often_short && !cut->was_woken) ||
			  (next.nr != call.nr &&
			   !filters_allow_call(cut->tid, &next, proven_filter_cnt));
		/* Nothing tells when the last part got done, so the kernel keeps the time. */
		if (blocking.times_each_part && cut->was_woken)
			blocking.timeout_ns = 0;
	} else if (!blocking.timeout_ns) {
		return false;
	}

	/* A call that the tracer did not see begin was entered as the thread was being stopped. */
	if (!cut->start_ns)
		cut->start_ns = now_ns();
	cut->deadline_ns = blocking.timeout_ns ? cut->start_ns + blocking.timeout_ns : 0;
	if (is_over || (cut->deadline_ns && cut->deadline_ns <= now_ns())) {
		make_final(cut, regs, has_done_part ? (long)regs->rax : blocking.timeout_result);
		return false;
	}
	cut->is_often_short = blocking.is_often_short;
	step_back(cut, regs, &next);
	return true;
}

void cut_call__end_resumption(struct cut_call *cut, struct user_regs_struct *regs,
			      bool has_returned)
{
	bool is_cut_again = !has_returned || did_nothing(regs);
	long result = (long)regs->rax;

	cut->is_resumed = false;
	*regs = cut->regs;
	if (is_cut_again) {
		cut->was_woken = true;
	} else if (did_nothing(regs)) {
		regs->rax = result;
	} else if (result > 0) {
		regs->rax += result;
		cut->was_woken = true;
	} else if (result < 0 || !cut->is_often_short) {
		/* The kernel too reports the part that was done, and not the error after it. */
		regs->orig_rax = NO_CALL;
	}
	remote__set_regs(cut->tid, regs);
}
