/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Time partitioning (Heidelberger and Stone, "Parallel Trace-Driven Cache Simulation by Time
 * Partitioning"): the worker and the repair.
 *
 * A worker simulates its partition from empty caches. Once an LRU set has seen as many different
 * lines as it has ways, it holds the same whatever it started with. So only the first use of a line
 * can have a wrong outcome, and only while its set is not yet full. The worker counts those as
 * misses, and notes them. It packs them into a summary, with the lines that are resident at the
 * end, and the repair joins summaries; summary.h has that part.
 *
 * Write-backs depend on the past too. The worker cannot know whether a line was dirty, so it
 * assumes that a first use dirties its line everywhere, and lets the engine wear that dirty level
 * down as the line sinks. At the line's first real write, it notes what is left.
 */
#ifndef SIM_WORKER_H
#define SIM_WORKER_H

#include "sim/core/engine.h"
#include "sim/util/thread_pool.h"
#include "misscurve/parcel.h"

static inline bool engine_ops__can_partition(const struct engine_ops *ops)
{
	return ops->inspect;
}

/* The worker stands in front of the engine's `real_ops`. It takes no maintenance and no gaps. */
extern const struct engine_ops worker_engine_ops;
/* The repair takes the place of an engine, and adds up what the others have packed. */
extern const struct engine_ops repair_engine_ops;

/*
 * Packs a summary for each level if @eng is a worker, and then the totals of any engine. Returns 0
 * or -ENOMEM.
 */
int engine__pack(struct engine *eng, struct parcel *parcel);
/* Packs all that it has joined, as a worker would that had simulated it. */
void repair__pack(struct engine *eng, struct parcel *parcel);

/* Takes what either has packed, and adds the totals. Returns 0, or -EINVAL if it is short. */
int repair__receive(struct engine *eng, struct parcel *parcel);
/* Joins the summaries from that parcel, on @pool, which may be NULL. Returns 0 or -ENOMEM. */
int repair__join(struct engine *eng, struct thread_pool *pool);

#endif
