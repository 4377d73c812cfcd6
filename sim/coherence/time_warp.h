/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The optimistic coherence engine (Qin and Baer, "Optimistic Trace-driven Simulation"), which
 * applies Time Warp (Jefferson, "Virtual Time") to caches.
 *
 * Each CPU's cache is a logical process, and a reference's virtual time is its position in the
 * trace. Caches affect each other only through bus requests, which are rare. So each process runs
 * ahead through its own references without waiting for the others, and logs what it changes. When a
 * request arrives from its past, it rolls back to that time and goes on from there. What it has
 * sent since may then be wrong, and is cancelled by anti-messages, which may roll others back in
 * turn.
 *
 * No process can roll back to before the global virtual time: the earliest time of any unexecuted
 * reference or undelivered message. What lies before it is final, so it is counted and its log is
 * freed, which is called fossil collection. The counts are those of the sequential engine.
 *
 * Each process has its own references, and its own queue of new messages. The trace is taken a
 * window at a time, and the next is dealt out while one runs.
 */
#ifndef SIM_TIME_WARP_H
#define SIM_TIME_WARP_H

#include <stddef.h>

#include "misscurve/cache.h"
#include "own_refs.h"
#include "misscurve/coherence/warp_stats.h"

struct time_warp;

struct time_warp_opts {
	struct cache geometry;
	enum protocol protocol;
	size_t memory_bytes; /* for the logs and the messages that they stand for */
};

/* What can fail returns 0 or -ENOMEM. */
int time_warp__new(const struct time_warp_opts *opts, struct time_warp **out);
void time_warp__free(struct time_warp *warp);

/* Appends @refs to the next window, even while one runs. Their times must follow on, from 0. */
int time_warp__add(struct time_warp *warp, const struct warp_window *refs);

/*
 * For each window, call time_warp__begin(); then time_warp__work() on one thread or more, which
 * need not start at once; and when all have returned, time_warp__end().
 */
int time_warp__begin(struct time_warp *warp, unsigned int cpu_cnt);
int time_warp__work(struct time_warp *warp);
void time_warp__end(struct time_warp *warp);

/* Both add to what is there. */
void time_warp__count(const struct time_warp *warp, unsigned int cpu, struct cpu_counts *sum);
void time_warp__add_stats(const struct time_warp *warp, uint64_t stats[WARP_STAT_CNT]);

#endif
