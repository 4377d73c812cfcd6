// SPDX-License-Identifier: GPL-2.0
/* Stops and resumes threads, reads and writes them, and interprets the registers of a call. */
#include <errno.h>
#include <linux/futex.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "code/emitter.h"
#include "remote.h"
#include "user/base/base.h"

#define AWAIT_LIMIT_NS (2 * NSEC_PER_SEC)
#define SEIZE_LIMIT_US 100000
/* How PTRACE_O_TRACESYSGOOD reports a stop at a system call. */
#define SYSCALL_TRAP (SIGTRAP | 0x80)

/* The kernel's own errors, which only a tracer sees. */
#define ERESTARTSYS 512
#define ERESTARTNOINTR 513
#define ERESTARTNOHAND 514
#define ERESTART_RESTARTBLOCK 516

uint32_t remote_has_events;
static sigjmp_buf seize_is_late;

static void on_event_signal(int signal_number __attribute__((unused)))
{
	__atomic_store_n(&remote_has_events, 1, __ATOMIC_RELAXED);
}

static void on_alarm(int signal_number __attribute__((unused)))
{
	siglongjmp(seize_is_late, 1);
}

void remote__prepare(void)
{
	const struct sigaction event = { .sa_handler = on_event_signal, .sa_flags = SA_RESTART };
	sigset_t none;

	sigaction(SIGCHLD, &event, NULL);
	sigaction(SIGIO, &event, NULL);
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = on_alarm }, NULL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
}

/*
 * PTRACE_SEIZE waits for an exec to finish, which may itself be waiting for the tracer to reap
 * another thread. The kernel restarts the call after any handler, so only a jump out of one ends
 * it.
 */
int remote__seize(pid_t tid, unsigned long options)
{
	volatile int err = -EAGAIN;

	if (!sigsetjmp(seize_is_late, true)) {
		ualarm(SEIZE_LIMIT_US, 0);
		err = ptrace(PTRACE_SEIZE, tid, 0, options) ? -errno : 0;
		ualarm(0, 0);
	}
	/* The kernel may have attached it already, when it was created. */
	return remote__peek(tid).kind == STOP_GONE ? err : 0;
}

void remote__interrupt(pid_t tid)
{
	ptrace(PTRACE_INTERRUPT, tid, 0, 0);
}

void remote__resume(pid_t tid, enum __ptrace_request how, int signal)
{
	ptrace(how, tid, 0, (long)signal);
}

static enum stop_kind kind_of(pid_t tid, int status)
{
	struct __ptrace_syscall_info info = { 0 };

	switch (status >> 8) {
	case 0:
		if (status != SYSCALL_TRAP)
			return STOP_SIGNAL;
		ptrace(PTRACE_GET_SYSCALL_INFO, tid, sizeof(info), &info);
		return info.op == PTRACE_SYSCALL_INFO_ENTRY ? STOP_CALL_ENTRY : STOP_CALL_EXIT;
	case PTRACE_EVENT_STOP:
		return (uint8_t)status == SIGTRAP ? STOP_INTERRUPT : STOP_GROUP;
	case PTRACE_EVENT_EXEC:
		return STOP_EXEC;
	case PTRACE_EVENT_EXIT:
		return STOP_EXITING;
	default:
		return STOP_CLONE;
	}
}

struct stop remote__peek(pid_t tid)
{
	siginfo_t info = { 0 };
	enum stop_kind kind;

	if (waitid(tid ? P_PID : P_ALL, tid, &info, WEXITED | WNOHANG | WNOWAIT | __WALL))
		return (struct stop){ .tid = tid, .kind = tid ? STOP_GONE : STOP_NONE };
	if (!info.si_pid)
		return (struct stop){ .tid = tid };
	kind = info.si_code == CLD_TRAPPED ? kind_of(info.si_pid, info.si_status) : STOP_GONE;
	return (struct stop){ info.si_pid, kind, kind == STOP_SIGNAL ? info.si_status : 0 };
}

struct stop remote__await(pid_t tid)
{
	const struct timespec deadline = to_timespec(now_ns() + AWAIT_LIMIT_NS);
	bool is_late = false;
	struct stop stop;

	for (;;) {
		__atomic_store_n(&remote_has_events, 0, __ATOMIC_SEQ_CST);
		stop = remote__peek(tid);
		if (stop.kind != STOP_NONE || is_late)
			break;
		is_late = syscall(SYS_futex, &remote_has_events, FUTEX_WAIT_BITSET_PRIVATE, 0,
				  &deadline, NULL, FUTEX_BITSET_MATCH_ANY) &&
			  errno == ETIMEDOUT;
	}
	/* The signals that this has used up may also have stood for other threads' stops. */
	on_event_signal(0);
	return stop;
}

void remote__reap(pid_t tid)
{
	waitpid(tid, NULL, WNOHANG | __WALL);
}

bool remote__get_regs(pid_t tid, struct user_regs_struct *regs)
{
	return ptrace(PTRACE_GETREGS, tid, 0, regs) == 0;
}

bool remote__set_regs(pid_t tid, const struct user_regs_struct *regs)
{
	return ptrace(PTRACE_SETREGS, tid, 0, regs) == 0;
}

size_t remote__read(pid_t tid, uint64_t addr, void *bytes, size_t len)
{
	const struct iovec here = { bytes, len }, there = { (void *)addr, len };
	ssize_t done = process_vm_readv(tid, &here, 1, &there, 1, 0);

	return done < 0 ? 0 : done;
}

bool remote__write(pid_t tid, uint64_t addr, const uint64_t *words, size_t cnt)
{
	for (size_t i = 0; i < cnt; i++) {
		if (ptrace(PTRACE_POKEDATA, tid, addr + i * sizeof(*words), words[i]))
			return false;
	}
	return true;
}

struct call call__in(const struct user_regs_struct *regs, long nr)
{
	return (struct call){ nr,
			      { regs->rdi, regs->rsi, regs->rdx, regs->r10, regs->r8, regs->r9 } };
}

void call__put_in(const struct call *call, struct user_regs_struct *regs)
{
	regs->rdi = call->args[0];
	regs->rsi = call->args[1];
	regs->rdx = call->args[2];
	regs->r10 = call->args[3];
	regs->r8 = call->args[4];
	regs->r9 = call->args[5];
}

void put_off_call(struct user_regs_struct *regs, long nr)
{
	regs->rax = nr;
	regs->orig_rax = NO_CALL;
	regs->rip -= SYSCALL_LEN;
}

static long call_error(const struct user_regs_struct *regs)
{
	return (int)regs->orig_rax == NO_CALL ? 0 : (long)-regs->rax;
}

bool will_restart(const struct user_regs_struct *regs)
{
	long error = call_error(regs);

	return error == ERESTARTSYS || error == ERESTARTNOINTR || error == ERESTARTNOHAND ||
	       error == ERESTART_RESTARTBLOCK;
}

long restarted_call(const struct user_regs_struct *regs)
{
	return call_error(regs) == ERESTART_RESTARTBLOCK ? SYS_restart_syscall
							 : (long)regs->orig_rax;
}

/* close() has freed the descriptor even if it fails. */
bool was_interrupted(const struct user_regs_struct *regs)
{
	return call_error(regs) == EINTR && regs->orig_rax != SYS_close;
}

void restart_unless_handled(struct user_regs_struct *regs)
{
	regs->rax = -ERESTARTNOHAND;
}
