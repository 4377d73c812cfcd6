/* SPDX-License-Identifier: GPL-2.0 */
/*
 * LRU caches whose set counts differ by powers of two. A level has those of one set count. A set's
 * lines are a subset of those of its parent, in the level with fewer sets, so a line is at least
 * as deep in the parent.
 */
#ifndef SIM_LEVELS_H
#define SIM_LEVELS_H

#include "sim/util/distance_histogram.h"

#define MAX_LEVELS 41
#define MAX_CACHES_PER_LEVEL (UINT8_MAX - 1)

struct level {
	uint64_t sets;
	uint32_t ways; /* the depth of its stacks */
	uint32_t cache_cnt;
	/* The holders of depth 0. A line dirty in all of them is so with more sets too. */
	uint32_t top;
	size_t first_cache;
	uint8_t *holders; /* by depth; the last entry is for a line that is absent */
	struct distance_bin *bins;
};

/* It comes first in the state of an engine that has levels. */
struct levels {
	size_t cnt;
	struct level at[MAX_LEVELS]; /* the fewest sets first */
};

/* Stacks are made as deep as a vector where that wastes little. */
static inline uint64_t stack_depth_for(uint64_t ways)
{
	return ways <= 4 || ways > 16 ? ways : ways <= 8 ? 8 : 16;
}

/* In how many of the reported caches a line is dirty. */
static inline unsigned int level__dirty_level(const struct level *level, uint32_t depth,
					      unsigned int dirty_level)
{
	return dirty_among(level->cache_cnt, dirty_among(level->holders[depth], dirty_level));
}

/* Is shape @at the largest of its level? */
static inline bool ends_level(const struct shape *shapes, size_t cnt, size_t at)
{
	return at + 1 == cnt || shapes[at + 1].sets != shapes[at].sets;
}

/* Returns 0, -ENOMEM, or -E2BIG if a level has too many caches. */
int levels__init(struct levels *levels, const struct engine *eng);
void levels__fini(struct levels *levels);

/* Ends an audit, once the lines of all levels have been noted. */
void levels__stats(const struct levels *levels, struct cache_stats *out);

/* For struct engine_ops. */
uint64_t levels__family(const struct shape *shape);
void levels__count(const struct engine *eng, struct miss_counts *out);

#endif
