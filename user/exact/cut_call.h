/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finishes a fragile call (see blocking.h) that tracing has cut short.
 *
 * The tracer does not stop a thread that sleeps in such a call, but two things still wake one. The
 * thread can enter the call just as it is being stopped. And the kernel wakes a thread under ptrace
 * even for a signal that the process ignores, such as SIGCHLD.
 *
 * The tracer first lets any signal be delivered. If no handler has run, the thread is still at the
 * end of its call, and is stepped back to resume it in its own code: with the arguments for the
 * rest of the work, and with the tracer keeping the time that is left. When that returns, the
 * thread gets back its registers, and the result that the whole call would have had.
 */
#ifndef USER_EXACT_CUT_CALL_H
#define USER_EXACT_CUT_CALL_H

#include "remote.h"

/* The latest system call of one thread. */
struct cut_call {
	pid_t pid;
	pid_t tid;
	uint64_t start_ns; /* 0 if the tracer did not see it begin */
	uint64_t resumed_ns; /* when a call was last resumed */
	bool was_woken; /* by a signal or a stop, as opposed to having merely returned */
	bool had_failed; /* with EINTR, which has been turned into a restart */

	bool is_resumed; /* then the rest is set too */
	bool is_often_short; /* as in struct blocking_call */
	uint64_t deadline_ns; /* when to stop the thread, as its time is up; 0: never */
	struct user_regs_struct regs; /* as the call left them when it was cut */
};

enum cut_verdict {
	CUT_NEVER,
	CUT_IF_WOKEN, /* the result is as likely to be the call's own */
	CUT_LIKELY,
};

/* Was @call, which has returned @result, cut short? */
enum cut_verdict cut_call__judge(const struct cut_call *cut, const struct call *call, long result);
/* The same from a stopped thread's registers, and CUT_NEVER if it is not at the end of a call. */
enum cut_verdict cut_call__judge_stop(const struct cut_call *cut,
				      const struct user_regs_struct *regs);

/* Has the kernel restart a call that failed with EINTR, unless a signal handler runs. */
void cut_call__prefer_restart(struct cut_call *cut, struct user_regs_struct *regs);
/* Job control has stopped the thread, which would have cut its call without a tracer too. */
void cut_call__accept(struct cut_call *cut, struct user_regs_struct *regs);

/*
 * For a STOP_INTERRUPT. Returns true if the thread has been set to resume its call, and has to go
 * on with PTRACE_SYSCALL. Otherwise @regs have the call's final result, or the kernel restarts it.
 * The thread has @proven_filter_cnt seccomp filters that the tracer has too.
 */
bool cut_call__resume(struct cut_call *cut, struct user_regs_struct *regs,
		      long long proven_filter_cnt);
/* For the stop that follows: with @has_returned the call's exit, and else one before its entry. */
void cut_call__end_resumption(struct cut_call *cut, struct user_regs_struct *regs,
			      bool has_returned);

#endif
