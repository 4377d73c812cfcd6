// SPDX-License-Identifier: GPL-2.0
/*
 * What becomes of a stopped thread. Any stop first takes it out of the area, so the rest of this
 * file, the kernel and signal handlers only ever see it in its own code. While it runs there, its
 * system calls stop it.
 */
#include <errno.h>
#include <linux/audit.h>
#include <signal.h>
#include <sys/syscall.h>

#include "recovery.h"
#include "tracer.h"
#include "user/base/base.h"
#include "preflight.h"

#define USER_CS 0x33
#define XEN_USER_CS 0xe033
#define FLAG_TRAP 0x100

#define MIN_NATIVE_NS (200 * NSEC_PER_USEC)
#define MAX_NATIVE_NS (50 * NSEC_PER_MSEC)

/* A traced signal takes five stops, so signals can come faster than a thread gets through them. */
#define STARVED_SIGNAL_CNT 16
#define STARVED_GAP_NS NSEC_PER_MSEC
#define STARVED_PAUSE_NS (20 * NSEC_PER_MSEC)

static void resume(struct thread *thread, int signal)
{
	bool is_watched = !thread->is_inside && !thread->is_unwatched && !thread->mm->awaits_exec;

	thread->left_at = 0;
	remote__resume(thread->tid, is_watched ? PTRACE_SYSCALL : PTRACE_CONT, signal);
}

static void resume_to_next_stop(struct thread *thread, int signal)
{
	remote__interrupt(thread->tid);
	resume(thread, signal);
}

static void detach(struct tracer *tracer, struct thread *thread)
{
	pid_t tid = thread->tid;

	/* Its last run goes first, or its exit could overtake that. */
	tracer__forget(tracer, thread);
	remote__resume(tid, PTRACE_DETACH, 0);
}

static bool is_64_bit(const struct user_regs_struct *regs)
{
	return regs->cs == USER_CS || regs->cs == XEN_USER_CS;
}

static bool must_detach(const struct thread *thread)
{
	return thread->is_done || thread->mm->is_leaving;
}

static void preflight(struct tracer *tracer, struct thread *thread)
{
	const char *objection;

	if (thread->has_had_preflight)
		return;
	objection = objection_to_thread(thread->tid, tracer->proven_filter_cnt);
	thread->has_had_preflight = true;
	thread->may_make_calls = !objection;
	if (objection)
		tracer__refuse(tracer, thread->mm, objection);
}

static void depart(struct tracer *tracer, struct thread *thread, struct stop stop,
		   const struct user_regs_struct *regs)
{
	struct address_space *mm = thread->mm;

	if (mm->is_leaving && mm->shared.addr && !address_space__has_thread_inside(mm) &&
	    is_64_bit(regs)) {
		preflight(tracer, thread);
		if (thread->may_make_calls && address_space__tear_down(mm, stop) != -EBUSY)
			return;
	}
	detach(tracer, thread);
}

/* One instruction would do, but a single step leaves a trap that kills if the tracer dies. */
static void run_natively(struct tracer *tracer, struct thread *thread)
{
	if (thread->burst.start_ns) {
		thread->must_run_natively = true;
		detach(tracer, thread);
		return;
	}
	thread->must_run_natively = false;
	thread->native_ns = thread->native_ns ? 2 * thread->native_ns : MIN_NATIVE_NS;
	if (thread->native_ns > MAX_NATIVE_NS)
		thread->native_ns = MAX_NATIVE_NS;
	tracer__wake_at(tracer, thread, now_ns() + thread->native_ns);
	resume(thread, 0);
	thread__end_chunk(thread, SAMPLE_END_UNSUPPORTED, 0);
}

static void set_up(struct tracer *tracer, struct thread *thread, struct stop stop)
{
	const char *objection = NULL;

	if (address_space__set_up(thread->mm, stop, &objection) == -EBUSY)
		run_natively(tracer, thread);
	else if (objection)
		tracer__refuse(tracer, thread->mm, objection);
}

static void enter(struct tracer *tracer, struct thread *thread, struct user_regs_struct *regs)
{
	int err = address_space__learn_rseq(thread->mm, thread->tid);

	rseq__abort_section(thread->tid, regs);
	if (!err)
		err = thread__enter(thread, regs);
	if (tracer__check_stuck(tracer, thread->mm, err) == -ENOEXEC) {
		run_natively(tracer, thread);
		return;
	}
	thread->native_ns = 0;
	tracer__wake_at(tracer, thread, thread->burst.end_ns);
	resume(thread, 0);
}

/* The thread is in a stop from which it can go anywhere. */
static void proceed(struct tracer *tracer, struct thread *thread, struct stop stop,
		    struct user_regs_struct *regs)
{
	struct address_space *mm = thread->mm;
	bool is_free = recovery__free_thread(thread->tid, &mm->shared, regs);

	if (!must_detach(thread) && !mm->awaits_exec && !thread->is_unwatched) {
		preflight(tracer, thread);
		if (!mm->cache && !is_64_bit(regs))
			tracer__refuse(tracer, mm, OBJECTION_32_BIT);
	}
	if (must_detach(thread))
		depart(tracer, thread, stop, regs);
	else if (mm->awaits_exec || thread->is_unwatched)
		resume(thread, 0);
	else if (thread->must_run_natively || !is_free || !is_64_bit(regs) ||
		 regs->eflags & FLAG_TRAP)
		run_natively(tracer, thread);
	else if (!mm->cache)
		set_up(tracer, thread, stop);
	else
		enter(tracer, thread, regs);
}

static bool is_fault(const siginfo_t *info)
{
	return info->si_code > 0 &&
	       (info->si_signo == SIGSEGV || info->si_signo == SIGILL || info->si_signo == SIGFPE ||
		(info->si_signo == SIGBUS && info->si_code != BUS_MCEERR_AO));
}

static bool is_starving(struct thread *thread)
{
	bool has_stood_still = thread->ref_cnt == thread->ref_cnt_at_return &&
			       now_ns() - thread->return_ns < STARVED_GAP_NS;

	thread->starved_cnt = has_stood_still ? thread->starved_cnt + 1 : 0;
	return thread->starved_cnt >= STARVED_SIGNAL_CNT;
}

static void pause_tracing(struct tracer *tracer, struct thread *thread)
{
	struct address_space *mm = thread->mm;

	if (thread->burst.start_ns) {
		thread->is_done = thread->must_run_natively = true;
		return;
	}
	mm->code.trusts_nothing = true;
	if (tracer__check_stuck(tracer, mm, address_space__distrust(mm, EVERYWHERE)))
		return;
	thread->is_unwatched = true;
	thread->has_had_preflight = false;
	thread->starved_cnt = 0;
	tracer__wake_at(tracer, thread, now_ns() + STARVED_PAUSE_NS);
	thread__end_chunk(thread, SAMPLE_END_UNSUPPORTED, 0);
}

static void on_signal(struct tracer *tracer, struct thread *thread, struct stop stop,
		      const struct user_regs_struct *regs)
{
	siginfo_t info = { 0 };

	if (thread->left_at)
		ptrace(PTRACE_GETSIGINFO, thread->tid, 0, &info);

	/* The original instruction will fault too, and the kernel then gets every detail right. */
	if (thread->left_at >= REGION_BLOCKS && is_fault(&info)) {
		if (!thread->burst.start_ns)
			tracer__wake_at(tracer, thread, now_ns() + MIN_NATIVE_NS);
		if (must_detach(thread))
			remote__interrupt(thread->tid);
		resume(thread, 0);
		return;
	}
	if (info.si_signo == SIGSYS && info.si_code > 0) {
		info.si_call_addr = (void *)regs->rip;
		ptrace(PTRACE_SETSIGINFO, thread->tid, 0, &info);
	}
	if (!thread->is_unwatched && is_starving(thread))
		pause_tracing(tracer, thread);
	if (thread->is_unwatched && thread->wake_ns && !must_detach(thread))
		resume(thread, stop.signal);
	else
		resume_to_next_stop(thread, stop.signal);
}

static const char *objection_to(const struct address_space *mm, const struct call_effect *effect)
{
	for (int i = 0; i < CALL_MAX_RANGES; i++) {
		if (range__overlaps(effect->remapped[i], shared_region__range(&mm->shared)))
			return "it wants the addresses where the translated code is";
	}
	return effect->objection;
}

static void on_call(struct tracer *tracer, struct thread *thread, struct stop stop,
		    const struct user_regs_struct *regs)
{
	const struct call call = call__in(regs, (long)regs->orig_rax);
	struct __ptrace_syscall_info info = { 0 };
	struct call_effect effect = { 0 };
	struct address_space *mm = thread->mm;
	const char *objection;

	ptrace(PTRACE_GET_SYSCALL_INFO, thread->tid, sizeof(info), &info);
	if (info.arch == AUDIT_ARCH_X86_64)
		effect = call__effect(&call, thread->tid);
	objection = objection_to(mm, &effect);
	if (objection) {
		tracer__refuse(tracer, mm, objection);
		depart(tracer, thread, stop, regs);
		return;
	}
	if (call.nr == SYS_rt_sigreturn) {
		thread->return_ns = now_ns();
		thread->ref_cnt_at_return = thread->ref_cnt;
	}
	tracer__check_stuck(tracer, mm, thread__note_call(thread, &effect));
	tracer__wake_at(tracer, thread, thread->burst.end_ns);
	/* Detached here, the thread could see its call fail with EINTR. */
	if (must_detach(thread))
		resume_to_next_stop(thread, 0);
	else
		resume(thread, 0);
}

/* The thread that made it has taken over the leader's ID. */
static void on_exec(struct tracer *tracer, pid_t pid)
{
	unsigned long former_tid = 0;
	struct thread *thread = NULL;

	ptrace(PTRACE_GETEVENTMSG, pid, 0, &former_tid);
	tracer__forget(tracer, tracer__thread(tracer, (pid_t)former_tid));
	tracer__forget(tracer, tracer__thread(tracer, pid));
	tracer__retire(tracer, pid);
	tracer__free_unused(tracer);
	if (!tracer->opts.has_bursts)
		thread = tracer__add_thread(tracer, tracer__add_address_space(tracer, pid), pid,
					    pid);
	remote__resume(pid, thread ? PTRACE_SYSCALL : PTRACE_DETACH, 0);
}

/* A thread or a child that was attached at its birth. */
static struct thread *adopt(struct tracer *tracer, pid_t tid)
{
	pid_t pid = process_of(tid);
	struct address_space *mm =
		tracer->opts.has_bursts ? NULL : tracer__address_space_of(tracer, pid, tid);

	if (!mm && tracer->opts.is_command && !tracer->opts.has_bursts)
		mm = tracer__add_address_space(tracer, pid);
	return tracer__add_thread(tracer, mm, pid, tid);
}

static void dispatch(struct tracer *tracer, struct thread *thread, struct stop stop,
		     struct user_regs_struct *regs)
{
	switch (stop.kind) {
	case STOP_EXITING:
		address_space__sync_profiler(thread->mm);
		detach(tracer, thread);
		break;
	case STOP_SIGNAL:
		on_signal(tracer, thread, stop, regs);
		break;
	case STOP_CALL_ENTRY:
		on_call(tracer, thread, stop, regs);
		break;
	case STOP_CLONE:
		remote__resume(thread->tid, PTRACE_SYSCALL, 0);
		break;
	case STOP_GROUP:
		tracer__wake_at(tracer, thread, 0);
		thread->is_done |= thread->burst.start_ns != 0;
		thread->is_unwatched = false;
		if (must_detach(thread))
			proceed(tracer, thread, stop, regs);
		else
			remote__resume(thread->tid, PTRACE_LISTEN, 0);
		break;
	default:
		thread->last_call = (struct call_effect){ 0 };
		thread->is_unwatched &= thread->wake_ns != 0;
		if (stop.kind == STOP_CALL_EXIT && (was_interrupted(regs) || will_restart(regs)))
			resume_to_next_stop(thread, 0);
		else
			proceed(tracer, thread, stop, regs);
	}
}

void tracer__on_stop(struct tracer *tracer, struct stop stop)
{
	struct thread *thread = tracer__thread(tracer, stop.tid);
	struct user_regs_struct regs;

	if (stop.kind == STOP_GONE) {
		tracer__forget(tracer, thread);
		remote__reap(stop.tid);
		return;
	}
	if (stop.kind == STOP_EXEC) {
		on_exec(tracer, stop.tid);
		return;
	}
	if (!remote__get_regs(stop.tid, &regs))
		return;
	if (!thread && stop.kind != STOP_EXITING)
		thread = adopt(tracer, stop.tid);
	if (thread)
		thread__leave(thread, &regs);

	/* Our stops break such calls, and so does a signal that only a traced thread wakes for. */
	if (stop.kind <= STOP_SIGNAL && was_interrupted(&regs)) {
		restart_unless_handled(&regs);
		remote__set_regs(stop.tid, &regs);
	}
	if (thread)
		dispatch(tracer, thread, stop, &regs);
	else
		remote__resume(stop.tid, PTRACE_DETACH, stop.signal);
}
