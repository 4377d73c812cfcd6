/* SPDX-License-Identifier: GPL-2.0 */
/* A thread that the tracer is attached to: its ways into the area and out, and its log. */
#ifndef USER_EXACT_THREAD_H
#define USER_EXACT_THREAD_H

#include "address_space.h"

struct burst {
	uint64_t start_ns; /* 0: the thread is traced all the time */
	uint64_t end_ns;
	uint64_t start_cpu_ns;
};

struct thread {
	pid_t tid; /* first, so that it can be the key of a search */
	pid_t pid;
	struct address_space *mm;
	struct slot *slot; /* NULL until it first enters */
	size_t sent_cnt; /* of the references in its log */
	uint64_t ref_cnt; /* ever sent */
	struct call_effect last_call; /* which may not be over */
	struct burst burst;

	bool is_inside;
	bool is_being_evicted;
	bool is_done; /* it is to be let go */
	bool has_had_preflight;
	bool may_make_calls; /* for the tracer */
	bool must_run_natively; /* it is to run natively for a while */
	bool is_unwatched; /* even its system calls are not seen */
	uint32_t left_at; /* the offset in the area at which its present stop found it; or 0 */
	uint64_t native_ns;
	uint64_t wake_ns; /* when to stop it again; 0: never */

	/* As of its last return from a signal handler: */
	uint64_t return_ns;
	uint64_t ref_cnt_at_return;
	unsigned int starved_cnt; /* signals in a row that came before it could do anything else */

	LIST_ENTRY(thread) link;
};

/* NULL if memory is short. */
struct thread *thread__new(struct address_space *mm, pid_t pid, pid_t tid);
void thread__free(struct thread *thread);

/*
 * Points a stopped thread at translated code. Returns 0, -EBUSY if it has to make a system call
 * natively first, or an error of address_space__translate().
 */
int thread__enter(struct thread *thread, struct user_regs_struct *regs);
/* Points a stopped thread at its own code, if it is inside. */
void thread__leave(struct thread *thread, struct user_regs_struct *regs);
/* It has been killed. */
void thread__lose(struct thread *thread);

/* True if it is in no translation, and will ask before it goes to one. */
bool thread__hold(struct thread *thread);
/* Answers its request, if it has one, or stops it. Returns 0 or -ETIMEDOUT. */
int thread__serve(struct thread *thread);

/* Sends what it has logged so far, even while it runs. */
void thread__send_log(struct thread *thread);
/* What it does next will not be logged. */
void thread__end_chunk(struct thread *thread, enum sample_end end, uint64_t cost_ns);

/* Takes note of a call that is about to be made. Fails as address_space__evict() does. */
int thread__note_call(struct thread *thread, const struct call_effect *effect);

#endif
