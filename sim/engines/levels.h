/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The levels of a set-associative LRU engine. A level is the caches of one set count, and the set
 * counts of one engine differ by powers of two.
 *
 * Each set then has a parent in the level before, whose lines include its own. So a line's stack
 * distance never grows from one level to the next, which the searches rely on (Hill and Smith,
 * "Evaluating Associativity in CPU Caches").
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
	/*
	 * The holders of depth 0. They include an unreported cache of one way, so a line with this
	 * dirty level has been on top since it was written, and is as dirty in every later level.
	 */
	uint32_t top;
	size_t first_cache;
	uint8_t *holders; /* by depth; the last entry is for a line that is absent */
	struct distance_bin *bins;
};

/* An engine that has levels keeps them at the start of its state. */
struct levels {
	size_t cnt;
	struct level at[MAX_LEVELS]; /* the fewest sets first */
};

/* Stacks of 5 to 16 lines are made as deep as a vector pass needs. */
static inline uint64_t stack_depth_for(uint64_t ways)
{
	if (ways <= 4 || ways > 16)
		return ways;
	return ways <= 8 ? 8 : 16;
}

/* Returns in how many of the reported caches a line at @depth is dirty. */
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

/* Writes the stats of every cache, once distance_histogram__hold() has seen every line. */
void levels__stats(const struct levels *levels, struct cache_stats *out);

/* For struct engine_ops. */
uint64_t levels__family(const struct shape *shape);
void levels__count(const struct engine *eng, struct miss_counts *out);

#endif
