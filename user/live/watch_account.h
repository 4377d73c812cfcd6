/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the profiler has to know of a process to use its watches: whether they mostly work, and how
 * its threads share its time. A watch is timed by its own thread's CPU time. But that includes
 * system calls, which make no references, and leaves out the other threads, which fill the same
 * cache.
 */
#ifndef USER_WATCH_ACCOUNT_H
#define USER_WATCH_ACCOUNT_H

#include "watch_slots.h"

/* Zeroed, it knows nothing. All its sums fade. */
struct watch_account {
	double ticks, user_ticks, cpu_ns, wall_ns;
	uint64_t ticks_time_ns; /* when ticks were last added */
	unsigned int watch_cnt; /* of the latest watches */
	double failed_share; /* of those */
	enum watch_state failure; /* of the latest that failed */
};

/* Adds the ticks between two readings of the probe's counts. */
void watch_account__add_ticks(struct watch_account *account, const struct tick_counts *now,
			      const struct tick_counts *before);

/* Returns true if the watch is to be used. Its times are then those of the process in user mode. */
bool watch_account__settle(struct watch_account *account, struct watch_outcome *outcome);

/* WATCHES_ON, or why most of its watches fail. */
enum watch_state watch_account__state(const struct watch_account *account);

#endif
