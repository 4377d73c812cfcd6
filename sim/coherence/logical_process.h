/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A logical process of the optimistic engine, which time_warp.h explains: one CPU's cache, with its
 * references, its incoming bus requests and its undo log. Time is a touch's position in the window.
 */
#ifndef SIM_LOGICAL_PROCESS_H
#define SIM_LOGICAL_PROCESS_H

#include "own_refs.h"
#include "private_cache.h"
#include "misscurve/coherence/warp_stats.h"

#define END_OF_TIME UINT32_MAX

enum message_kind {
	MESSAGE_BUS, /* a bus request: Qin and Baer's ReadMiss, Invalidation or Request */
	MESSAGE_ANTI_BUS, /* cancels the request of that time */
	MESSAGE_REPLY, /* it cancels the earlier reply, if there was one */
	/* These two only manage memory, and are never undone. */
	MESSAGE_WAITING, /* my log is full, so tell me when you have reached this time */
	MESSAGE_CATCH_UP, /* I have reached it */
};

enum reply {
	REPLY_NONE,
	REPLY_ABSENT,
	REPLY_HELD,
	REPLY_CNT,
};

struct message {
	uint64_t line;
	uint32_t time;
	uint32_t index; /* of the reference that began it, among its CPU's shared ones */
	uint8_t kind;
	uint8_t from;
	uint8_t to;
	uint8_t op;
	uint8_t earlier_reply;
	/* In a bus message that has been executed, what came of it: */
	uint8_t reply;
	bool has_changed_state;
	uint16_t effects;
};

struct message_queue {
	struct message *all;
	size_t cnt;
	size_t room;
};

struct logical_process {
	enum protocol protocol;
	unsigned int cpu;
	struct private_cache cache;
	struct cpu_counts counts; /* without those of requests that can still be undone */
	uint64_t stats[WARP_STAT_CNT];
	int err;

	const struct warp_window *window;
	struct own_refs refs; /* its part of that */
	size_t next_ref;
	struct message_queue incoming; /* bus messages, by time */
	size_t next_incoming;
	uint32_t now; /* its local virtual time: all earlier events have been executed */

	struct change *log; /* a ring */
	size_t log_room; /* a power of two */
	size_t log_start;
	size_t log_end;

	struct message_queue outbox; /* for the caller to post */
	unsigned int quantum; /* events in a turn; a rollback halves it, and it grows back */
	bool is_blocked; /* until a message comes */
	uint32_t stalled_at; /* its next event's time when it sent MESSAGE_WAITING, or 0 */
	uint64_t waiters; /* a bit for each process that has sent it MESSAGE_WAITING */
	uint32_t awaited_times[MAX_CPUS];
};

/* Returns 0 or -ENOMEM. */
int message_queue__add(struct message_queue *queue, struct message message);

/* Returns 0 or -ENOMEM. It must be zeroed first, and finished either way. */
int logical_process__init(struct logical_process *lp, unsigned int cpu, enum protocol protocol,
			  const struct cache *geometry, size_t max_log_room);
void logical_process__fini(struct logical_process *lp);
/* Starts on @window. All of the last one must have been committed. */
void logical_process__begin(struct logical_process *lp, const struct warp_window *window,
			    size_t log_room);

/* These set `err` if memory is short. */
void logical_process__receive(struct logical_process *lp, const struct message *message);
/* Executes up to a quantum of events, if it can run. */
void logical_process__run(struct logical_process *lp);
/* Answers the processes that have waited for it to come this far. */
void logical_process__wake_waiters(struct logical_process *lp);
/* Fossil collection: counts and forgets all that came before the global virtual time. */
void logical_process__commit(struct logical_process *lp, uint32_t global_time);
/* If that has made no room, waits for @slowest, the process at the global virtual time. */
void logical_process__stall_if_full(struct logical_process *lp, unsigned int slowest);

/* Is it time for fossil collection? */
bool logical_process__has_many_fossils(const struct logical_process *lp);

static inline bool logical_process__can_run(const struct logical_process *lp)
{
	return !lp->is_blocked && !lp->stalled_at;
}

uint32_t logical_process__next_time(const struct logical_process *lp);

#endif
