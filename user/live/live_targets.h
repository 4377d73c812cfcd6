/* SPDX-License-Identifier: GPL-2.0 */
/* The processes that a profiler follows, and what it tells a recording about each. */
#ifndef USER_LIVE_TARGETS_H
#define USER_LIVE_TARGETS_H

#include <sys/queue.h>

#include "user/profile/profile.h"
#include "process.h"
#include "watch_account.h"
#include "user/symbols/resolver.h"
#include "user/trace/event.h"

/* A process that was added, or a child of one that has given a sample. */
struct live_target {
	uint64_t id; /* first, so that an ID alone can be the key of a search */
	struct process process;
	struct profile *profile;
	struct resolver *resolver; /* from its first sample on, if names are wanted */
	uint64_t exec_cnt;
	bool was_added; /* by profiler__add(), and so no child */
	bool awaits_exec; /* it is a command that has not begun yet */
	bool is_refused; /* by the tracer */
	bool is_present; /* in the latest census, or newer than that */
	struct watch_account watch_account;
	struct tick_counts counted; /* the probe's counts, as far as the profile has them */
	uint64_t counted_exec_cnt;
	uint64_t next_mappings_ns; /* the age of the profile at which they are next recorded */
	TAILQ_ENTRY(live_target) link;
};

/* The first three are to be set, the list initialised, and the rest zeroed. */
struct live_targets {
	const struct profile_opts *opts;
	void (*on_event)(void *ctx, const struct event *event); /* may be NULL */
	void *ctx;
	TAILQ_HEAD(, live_target) list;
	size_t cnt;
	void *by_id;
};

struct live_target *live_targets__find(const struct live_targets *targets, uint64_t id);
/* Takes over the pidfd. NULL for want of memory. */
struct live_target *live_targets__add(struct live_targets *targets, uint64_t id,
				      const struct process *process);
void live_targets__remove(struct live_targets *targets, struct live_target *target);

/* These add to the recording, if there is one. The first adds any event. */
void live_targets__tell(const struct live_targets *targets, const struct live_target *target,
			struct event event);
/* Adds the target's status, and its mappings when those are due. */
void live_targets__tell_progress(const struct live_targets *targets, struct live_target *target);
void live_targets__tell_end(const struct live_targets *targets, const struct live_target *target,
			    const struct snapshot *last);

/* Takes the ticks up to @counts, which fell on the image that came after @exec_cnt execs. */
void live_target__count_ticks(struct live_target *target, const struct tick_counts *counts,
			      uint64_t exec_cnt);

#endif
