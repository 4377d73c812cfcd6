/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The threads that have debug registers, and their watches. A thread's slot follows from its ID, so
 * the probe finds it without a search. Any of the profiler's threads may call these functions.
 */
#ifndef USER_WATCH_SLOTS_H
#define USER_WATCH_SLOTS_H

#include "status.h"
#include "user/estimate/watch.h"

struct watch_slots;

/* How a watch has ended. */
struct watch_outcome {
	struct watch watch; /* in its thread's CPU time */
	enum watch_state state; /* unless it is WATCHES_ON, the watch has no times */
	bool has_thread_ended; /* that is what ended the watch */
};

struct watch_slots_opts {
	struct watch_slot *shared; /* the probe's WATCH_SLOT_CNT */
	int program_fd; /* for the traps */
};

/*
 * Tries a watch on the calling thread, and sets @trap_ns to what a trap costs. Returns 0, -ENOMEM,
 * or another negative errno if watchpoints do not work.
 */
int watch_slots__new(const struct watch_slots_opts *opts, struct watch_slots **out,
		     uint64_t *trap_ns);
void watch_slots__free(struct watch_slots *slots); /* accepts NULL */

/* Ends the watch of the sample's thread, and arms another. The thread must not have gone on. */
void watch_slots__arm(struct watch_slots *slots, struct watch_planner *planner,
		      const struct sample_header *header, const struct sample_ref *refs);
/* With @may_meter, the thread has not gone on either, and a meter may follow its watch. */
void watch_slots__disarm(struct watch_slots *slots, uint32_t tid, bool may_meter);

/* Takes the registers from threads that the probe has marked or has lost sight of; or from all. */
void watch_slots__sweep(struct watch_slots *slots, bool takes_all);

/* Takes the oldest outcome. Returns false if there is none. */
bool watch_slots__next_outcome(struct watch_slots *slots, struct watch_outcome *out);

#endif
