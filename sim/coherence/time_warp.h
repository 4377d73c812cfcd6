/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The optimistic engine, after Qin and Baer, "Optimistic Trace-driven Simulation": a logical
 * process for each cache, on several threads. It takes the trace a window at a time.
 */
#ifndef SIM_TIME_WARP_H
#define SIM_TIME_WARP_H

#include <stddef.h>

#include "misscurve/cache.h"
#include "snooping.h"
#include "misscurve/coherence/warp_stats.h"

struct time_warp;

struct time_warp_opts {
	struct cache geometry;
	enum protocol protocol;
	unsigned int thread_cnt;
	size_t window_room;
	size_t memory_bytes; /* for the logs and the messages that they stand for */
};

/* What can fail returns 0 or -ENOMEM. */
int time_warp__new(const struct time_warp_opts *opts, struct time_warp **out);
void time_warp__free(struct time_warp *warp);

/* After this, each of the threads works; and after they all have, the window is ended. */
int time_warp__begin(struct time_warp *warp, const struct touch *window, size_t cnt,
		     unsigned int cpu_cnt);
int time_warp__work(struct time_warp *warp, unsigned int thread);
void time_warp__end(struct time_warp *warp);

/* Both add to what is there. */
void time_warp__count(const struct time_warp *warp, unsigned int cpu, struct cpu_counts *sum);
void time_warp__add_stats(const struct time_warp *warp, uint64_t stats[WARP_STAT_CNT]);

#endif
