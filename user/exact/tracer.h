/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The tracer is a process of its own, so that it can take the targets out of translated code
 * whatever becomes of the profiler. These are its insides; tracing.h is the profiler's side.
 */
#ifndef USER_EXACT_TRACER_H
#define USER_EXACT_TRACER_H

#include "thread.h"
#include "tracing.h"

struct tracer {
	struct tracing_opts opts;
	struct sender sender;
	LIST_HEAD(, address_space) address_spaces;
	void *threads_by_id;
	size_t thread_cnt;
	long long proven_filter_cnt;
	uint64_t wake_ns; /* no later than any thread's */
	bool is_stopping;
};

/* loop.c: serves until the profiler shuts its end of @socket. */
_Noreturn void tracer__run(const struct tracing_opts *opts, int socket);

/* events.c: each stop ends with the thread going on, or in a new stop. */
void tracer__on_stop(struct tracer *tracer, struct stop stop);

/* bursts.c */
void tracer__begin_burst(struct tracer *tracer, const struct burst_wish *wish);
void thread__end_burst(struct thread *thread);

/* tracer.c: which spaces and threads there are. Those that give a pointer can give NULL. */
struct address_space *tracer__add_address_space(struct tracer *tracer, pid_t pid);
struct address_space *tracer__address_space_of(const struct tracer *tracer, pid_t pid, pid_t tid);
/* The process has a new address space, or none. */
void tracer__retire(struct tracer *tracer, pid_t pid);
void tracer__free_unused(struct tracer *tracer);

struct thread *tracer__add_thread(struct tracer *tracer, struct address_space *mm, pid_t pid,
				  pid_t tid);
struct thread *tracer__thread(const struct tracer *tracer, pid_t tid);
void tracer__forget(struct tracer *tracer, struct thread *thread);
/* Attaches to those of the process's threads that it has not yet. Returns how many it found. */
size_t tracer__seize_threads(struct tracer *tracer, struct address_space *mm);
/* Returns 0 or a negative errno. */
int tracer__seize(struct tracer *tracer, struct address_space *mm, pid_t pid, pid_t tid);
void tracer__wake_at(struct tracer *tracer, struct thread *thread, uint64_t wake_ns);

/* Starts to let all its threads go. */
void tracer__release(struct tracer *tracer, struct address_space *mm);
void tracer__refuse(struct tracer *tracer, struct address_space *mm, const char *objection);
/* Refuses the space if @err says that a thread would not stop. Returns @err. */
int tracer__check_stuck(struct tracer *tracer, struct address_space *mm, int err);
void tracer__notify(const struct tracer *tracer, pid_t refused_pid);

/* 0 if it has gone. */
pid_t process_of(pid_t tid);

#endif
