/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A thin layer over ptrace. It only ever peeks at a stop (WNOWAIT): once a stop for a signal has
 * been waited for, that signal is lost if the tracer dies. So a stop is reported until the thread
 * resumes.
 */
#ifndef USER_EXACT_REMOTE_H
#define USER_EXACT_REMOTE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/ptrace.h>
#include <sys/types.h>
#include <sys/user.h>

#include "code/layout.h"

#define CALL_ARG_CNT 6

enum stop_kind {
	STOP_NONE,
	STOP_INTERRUPT, /* asked for, or a new thread's first */
	STOP_GROUP, /* by job control */
	STOP_SIGNAL,
	STOP_CALL_ENTRY,
	STOP_CALL_EXIT,
	STOP_CLONE, /* it has created a thread or a process */
	STOP_EXEC,
	STOP_EXITING,
	STOP_GONE,
};

struct stop {
	pid_t tid;
	enum stop_kind kind;
	int signal; /* 0 unless it is a STOP_SIGNAL */
};

/* A system call. */
struct call {
	long nr;
	uint64_t args[CALL_ARG_CNT];
};

/* A private futex that becomes 1 when a thread stops or a descriptor with O_ASYNC has input. */
extern uint32_t remote_has_events;

/* Sets the signal handlers that the rest needs. */
void remote__prepare(void);

/* Attaches, which neither stops the thread nor wakes it. Returns 0 or a negative errno. */
int remote__seize(pid_t tid, unsigned long options);
void remote__interrupt(pid_t tid);
/* @how is PTRACE_CONT, PTRACE_SYSCALL, PTRACE_LISTEN or PTRACE_DETACH. */
void remote__resume(pid_t tid, enum __ptrace_request how, int signal);

/* The stop that the thread is in, without waiting. With 0, that of any thread. */
struct stop remote__peek(pid_t tid);
/* Waits for a stop, and gives STOP_NONE after two seconds. */
struct stop remote__await(pid_t tid);
void remote__reap(pid_t tid);

/* These fail only for a thread that has been killed. */
bool remote__get_regs(pid_t tid, struct user_regs_struct *regs);
bool remote__set_regs(pid_t tid, const struct user_regs_struct *regs);

/* Returns how many bytes could be read. */
size_t remote__read(pid_t tid, uint64_t addr, void *bytes, size_t len);
/* Writes even where the thread itself could not. */
bool remote__write(pid_t tid, uint64_t addr, const uint64_t *words, size_t cnt);

/* Take a call's arguments from registers, and put them there. */
struct call call__in(const struct user_regs_struct *regs, long nr);
void call__put_in(const struct call *call, struct user_regs_struct *regs);
/*
 * Steps a thread back to the syscall instruction that it has just executed, to make the call @nr.
 */
void put_off_call(struct user_regs_struct *regs, long nr);

/* Was the thread stopped in a system call that the kernel means to make again? */
bool will_restart(const struct user_regs_struct *regs);
/* The number of the call that it will then make. */
long restarted_call(const struct user_regs_struct *regs);
/* Was it stopped in one that gave up, as epoll_wait() does, and that may be made again? */
bool was_interrupted(const struct user_regs_struct *regs);
/* Has the kernel restart such a call, unless a signal handler runs first. */
void restart_unless_handled(struct user_regs_struct *regs);

#endif
