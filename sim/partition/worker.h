/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Time partitioning, after Heidelberger and Stone, "Parallel Trace-Driven Cache Simulation by Time
 * Partitioning".
 *
 * A piece of a trace is simulated from empty caches. In an LRU cache only the first use of a line
 * can depend on what came before, and only while its set has not been filled. The piece notes those
 * firsts. The seam then holds them against what the pieces before have left, and mends the counts.
 *
 * Write-backs depend on the past too: a line may have been dirty already. So a piece takes a first
 * read to dirty its line, and notes how much of that dirt is left at the line's first write.
 *
 * A level is the caches of one set count. A line is held, or dirty, in so many of its largest.
 */
#ifndef SIM_WORKER_H
#define SIM_WORKER_H

#include "sim/core/engine.h"
#include "misscurve/parcel.h"

struct first_use {
	uint64_t line;
	uint8_t access_class;
	bool is_written;
};

/* A line that a piece leaves in a level. */
struct resident {
	uint64_t line;
	uint32_t depth;
	/* One more than the index of its first, if its dirt is only what that pretended; else 0. */
	uint32_t first;
	uint32_t dirty;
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

/* Stands in front of the engine's `real_ops`. It takes no orders, and no gaps. */
extern const struct engine_ops worker_engine_ops;
/* Takes the place of an engine, and adds up what others have packed. */
extern const struct engine_ops repair_engine_ops;

/* Each returns 0 or -ENOMEM. Any engine has totals, but only a piece's has the rest. */
int engine__pack_totals(struct engine *eng, struct parcel *parcel);
int worker__pack(struct engine *eng, struct parcel *parcel);
int repair__add_totals(struct engine *eng, struct parcel *parcel);
int repair__add_partition(struct engine *eng, struct parcel *parcel);

#endif
