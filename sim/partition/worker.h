/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Time partitioning (Heidelberger and Stone, "Parallel Trace-Driven Cache Simulation by Time
 * Partitioning"): what a worker notes, and what it packs for the repair.
 *
 * A worker simulates its partition from empty caches. Once an LRU set has seen as many different
 * lines as it has ways, it holds the same whatever it started with. So only the first use of a line
 * can have a wrong outcome, and only while its set is not yet full. The worker counts those as
 * misses, and notes them. It also notes the lines that are resident at the end.
 *
 * The repair takes the partitions in order, and knows what the caches really held before each. It
 * replays only the first uses against that, and turns into hits those that find their line. Then it
 * pushes the partition's resident lines onto the old ones, which gives the contents for the next.
 *
 * Write-backs depend on the past too, since a line may have been dirty already, and then a write to
 * it causes no further one. The worker cannot know, so it assumes that a first use dirties its line
 * everywhere, and lets the engine wear that dirty level down as the line sinks. At the line's first
 * real write, it notes what is left. The true level then is the lesser of that and the one that the
 * line inherited, from which the repair corrects the count.
 */
#ifndef SIM_WORKER_H
#define SIM_WORKER_H

#include "sim/core/engine.h"
#include "misscurve/parcel.h"

/* A first use whose outcome depends on the partitions before. */
struct first_use {
	uint64_t line;
	uint8_t access_class;
	bool is_written; /* the line is really written in this partition, then or later */
};

/* A line that a level holds at the end of a partition. */
struct resident {
	uint64_t line;
	uint32_t depth;
	/* 1 + the index of its first use if its dirty level is only assumed; otherwise 0. */
	uint32_t first;
	uint32_t dirty; /* its dirty level */
};

/* The end of the level that begins with shape @first. */
static inline size_t level_end(const struct engine *eng, size_t first)
{
	size_t end = first;

	while (end < eng->shape_cnt && eng->shapes[end].sets == eng->shapes[first].sets)
		end++;
	return end;
}

static inline bool engine_ops__can_partition(const struct engine_ops *ops)
{
	return ops->inspect;
}

/* The worker stands in front of the engine's `real_ops`. It takes no maintenance and no gaps. */
extern const struct engine_ops worker_engine_ops;
/* The repair takes the place of an engine, and adds up what the others have packed. */
extern const struct engine_ops repair_engine_ops;

/* Both return 0 or -ENOMEM. Any engine has totals; a worker adds its first uses and residents. */
int engine__pack_totals(struct engine *eng, struct parcel *parcel);
int worker__pack(struct engine *eng, struct parcel *parcel);

/* These take what those two have packed. Both return 0, -EINVAL if it is short, or -ENOMEM. */
int repair__add_totals(struct engine *eng, struct parcel *parcel);
int repair__add_partition(struct engine *eng, struct parcel *parcel);

#endif
