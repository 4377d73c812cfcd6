/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The tracer's state: the address spaces and the threads that it knows of.
 *
 * The tracer is a process of its own, so that it can take the targets out of translated code
 * whatever becomes of the profiler; tracing.h is the profiler's side. Each of these files uses only
 * those after it: loop.c waits for work, events.c deals with a stopped thread, attach.c decides
 * when a thread may be stopped, tracer.c keeps the lists, dispatcher.c supplies translations,
 * thread.c moves a thread in and out, and address_space.c maps the shared region.
 */
#ifndef USER_EXACT_TRACER_H
#define USER_EXACT_TRACER_H

#include "dispatcher.h"
#include "tracing.h"

struct tracer {
	struct tracing_opts opts;
	struct sender sender;
	LIST_HEAD(, address_space) address_spaces;
	void *threads_by_id;
	size_t thread_cnt;
	/* The seccomp filters that a command inherits from the tracer, if they allow tracing. */
	long long proven_filter_cnt;
	uint64_t wake_ns; /* no later than any thread's */
	bool is_stopping;
};

/* Those that return a pointer return NULL if there is no such thing, or no memory for it. */
struct address_space *tracer__add_address_space(struct tracer *tracer, pid_t pid);
/* That of the process @pid, or the one that its thread @tid shares with another process. */
struct address_space *tracer__address_space_of(const struct tracer *tracer, pid_t pid, pid_t tid);
/* The process has a new address space, so the one that it had must no longer be found by @pid. */
void tracer__retire(struct tracer *tracer, pid_t pid);
/* Frees the address spaces that have neither a thread nor a process. */
void tracer__free_unused(struct tracer *tracer);

/* @mm may be NULL, and then so is the result. */
struct thread *tracer__add_thread(struct tracer *tracer, struct address_space *mm, pid_t pid,
				  pid_t tid);
struct thread *tracer__thread(const struct tracer *tracer, pid_t tid);
/* Sends the last of its log, and frees it. Accepts NULL. */
void tracer__forget(struct tracer *tracer, struct thread *thread);
/* The IDs of the threads of @mm, or with NULL of all, to free(). The list ends with 0. */
pid_t *tracer__list_threads(const struct tracer *tracer, const struct address_space *mm);
/* Sets the thread's one timer; 0 clears it. */
void tracer__wake_at(struct tracer *tracer, struct thread *thread, uint64_t wake_ns);

/* Tells the profiler that a process has been refused or, with 0, that tracing has begun. */
void tracer__notify(const struct tracer *tracer, pid_t refused_pid);

/* The ID of a thread's process; 0 if it has gone. */
pid_t process_of(pid_t tid);

#endif
