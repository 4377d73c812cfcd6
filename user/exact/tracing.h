/* SPDX-License-Identifier: GPL-2.0 */
/* Exact mode as the profiler sees it. The references themselves come through the probe's ring. */
#ifndef USER_EXACT_TRACING_H
#define USER_EXACT_TRACING_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "bpf/record.h"

/* Not like the profiler's, so that killall -9 misscurve leaves it to clean up. */
#define TRACER_NAME "mc-tracer"

struct tracing;

#define MAX_RECRUITS 1024

/* A queue of the processes that the tracer is to take on, in memory that both sides share. */
struct recruits {
	unsigned int added_cnt;
	unsigned int taken_cnt;
	pid_t pids[MAX_RECRUITS];
};

struct tracing_opts {
	const pid_t *pids;
	size_t pid_cnt;
	bool is_command; /* a child that has yet to exec */
	bool follows_children;
	bool has_bursts;
	bool logs_fetches;
	bool waits_for_names; /* holds a target before it unmaps anything; not with bursts */
	bool copies_stacks; /* see stack_copy.h */
	bool keeps_order; /* between threads: logs have little room, and end at each system call */
	bool filters; /* logs are short, and are sent as CHUNK_OF_PIECES; not with bursts or fetches
		       */
	int program_fd;
	struct recruits *recruits; /* set by tracing__start() */
	/* A process runs natively from now on. The reason has been given. */
	void (*on_refusal)(void *ctx, pid_t pid);
	void *ctx;
};

/* Fails with a message, and before any is touched if it can be seen that one would be refused. */
int tracing__start(const struct tracing_opts *opts, struct tracing **out);
/*
 * Waits for the tracer to let the targets go or to linger (see loop.h), and drops what they have
 * logged.
 */
void tracing__free(struct tracing *tracing);

/* Has a further process traced, unless it is already. False if that must be asked again later. */
bool tracing__add(struct tracing *tracing, pid_t pid);
void tracing__begin_burst(struct tracing *tracing, const struct burst_wish *wish);
/* Asks the tracer to let the targets go. The ring has to be drained until it has. */
void tracing__stop(struct tracing *tracing);

/* Reads the tracer's notices. Returns 1 while it runs, and then 0, or fails with a message. */
int tracing__check(struct tracing *tracing);

/* Has input when there is a notice; -1 once the tracer has ended. */
int tracing__fd(const struct tracing *tracing);
/* The process that waits to unmap something, or 0. Drain the ring, and then let it go on. */
pid_t tracing__held_pid(const struct tracing *tracing);
void tracing__go_on(struct tracing *tracing);

#endif
