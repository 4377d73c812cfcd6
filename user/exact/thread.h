/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One thread of a target: its slot in the shared region, its log, and its way back to its own code.
 * A thread is "inside" while it runs translated code.
 */
#ifndef USER_EXACT_THREAD_H
#define USER_EXACT_THREAD_H

#include "address_space.h"
#include "blocking.h"
#include "bursts.h"
#include "calls.h"
#include "cut_call.h"

/* Where a thread is, as far as that decides how it can be stopped. */
enum thread_place {
	PLACE_NOT_ATTACHED, /* it slept in a fragile call, and has not been seen to run */
	PLACE_UNWATCHED, /* in its own code, and its system calls do not stop it */
	PLACE_OWN_CODE, /* in its own code, and they do */
	PLACE_OWN_CALL, /* in a system call that it made from there */
	PLACE_INSIDE,
	PLACE_JOB_STOP, /* stopped by job control */
};

struct thread {
	pid_t tid; /* first, so that it can be the key of a search */
	pid_t pid;
	struct address_space *mm;
	enum thread_place place;
	struct slot *slot; /* NULL until it first enters */
	size_t sent_cnt; /* of the words in its log */
	uint64_t ref_cnt; /* ever sent */
	struct prefilter filter; /* used if its address space is another process's */
	struct call_effect last_call; /* which may not be over */
	struct cut_call cut;
	uint64_t suspect_tsc; /* when the call began that thread__suspect_call() last marked */
	struct thread_watch watch;
	struct burst burst;

	bool is_being_evicted;
	bool is_done; /* it is to be let go */
	bool is_left_asleep; /* it will be let go when its call returns */
	bool has_had_preflight;
	bool may_make_calls; /* for the tracer, as preflight had no objection */
	bool must_run_natively; /* for a while, since its next instruction cannot be translated */
	bool is_paused; /* it runs untraced for a while, to get through a flood of signals */
	uint32_t left_at; /* where in the shared region its present stop found it; or 0 */
	uint64_t native_ns; /* how long it was last left to run natively */
	uint64_t wake_ns; /* when the tracer is to attend to it again; 0: never */

	/* As of its last return from a signal handler: */
	uint64_t return_ns;
	uint64_t ref_cnt_at_return;
	unsigned int starved_cnt; /* signals in a row that came before it could do anything else */

	LIST_ENTRY(thread) link;
};

/* Call once, before any thread enters: translated code times system calls by the TSC. */
void calibrate_call_times(void);

/* NULL if memory is short. */
struct thread *thread__new(struct address_space *mm, pid_t pid, pid_t tid);
void thread__free(struct thread *thread);

static inline bool thread__must_detach(const struct thread *thread)
{
	return thread->is_done || thread->mm->is_leaving;
}

/*
 * Points a stopped thread at @entry, the translation of @pc. Returns false if all slots are taken.
 * dispatcher.h finds the entry.
 */
bool thread__enter_at(struct thread *thread, struct user_regs_struct *regs, uint64_t pc,
		      uint32_t entry);
/* Points a stopped thread at its own code, if it is inside. */
void thread__leave(struct thread *thread, struct user_regs_struct *regs);
/* Takes it to be outside without changing its registers, as when it has been killed. */
void thread__mark_outside(struct thread *thread);

/*
 * Makes a thread that is inside ask the tracer before and after each system call. True if it is in
 * a call or is asking already, so that it runs no translated block until it gets an answer.
 */
bool thread__hold(struct thread *thread);
/* Asks for a stop, which wakes the thread if it sleeps. */
void thread__interrupt(struct thread *thread);

/* Could its latest call have been woken by a signal that another thread then took? */
bool thread__may_have_lost_signal(const struct thread *thread);
/*
 * For when another thread has taken a signal. Marks the call that this one is making from
 * translated code, if that signal could have restarted it silently (see blocking.h). Returns true
 * unless there is no such call, or it was marked already.
 */
bool thread__suspect_call(struct thread *thread);
/* When the marked call began, or 0 if the thread is in it no longer. */
uint64_t thread__suspect_call_start_ns(const struct thread *thread);

/* Sends what it has logged so far, even while it runs. */
void thread__send_log(struct thread *thread);
/* The thread has to be stopped, or waiting for an answer. */
void thread__empty_log(struct thread *thread);
/* Tells the profiler that a gap, or a system call, follows what has been sent. */
void thread__end_chunk(struct thread *thread, enum sample_end end);
/* Sends the last of its burst, if it is in one, with the cost. The thread is then to be let go. */
void thread__end_burst(struct thread *thread);

#endif
