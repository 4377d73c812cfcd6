/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The summary of a span of the trace for one level: all that the repair needs to know of it.
 *
 * A span is one partition, or several in a row. Its totals are those of caches that start empty.
 * Its summary has, for each set, the first uses that came while the set had room, and the lines
 * that it holds at the end. Both are as many as the set saw different lines, up to its ways. The
 * span at the start of the trace really does start empty, and has no first uses.
 *
 * Joining two neighbouring spans replays the first uses of the later against the residents of the
 * earlier. One that finds its line becomes a hit. One that does not is a miss for certain if the
 * set is full by then; otherwise it stays a first use, now of the joined span. The result is again
 * a summary, so spans can be joined in pairs, and all pairs at the same time.
 *
 * A line may also have been dirty already, and then a write to it causes no further write-back. So
 * a line that has not been written since its first use has an assumed dirty level: the most that
 * can be left of what it inherited. The true one is the lesser of the two.
 */
#ifndef SIM_SUMMARY_H
#define SIM_SUMMARY_H

#include "sim/core/engine.h"
#include "misscurve/parcel.h"

struct first_use {
	uint64_t line;
	uint32_t access_class;
	uint32_t
		dirty_at_write; /* its assumed dirty level at its first write; 0 if there is none */
};

struct resident {
	uint64_t line;
	uint32_t first; /* if `dirty` is only assumed, 1 + the place of its first use in the set */
	uint32_t dirty;
};

/* Both arrays go by rising set. Within one, first uses go by time, and residents by depth. */
struct summary {
	size_t cnt;
	const struct first_use *first_uses; /* NULL at the start of the trace */
	const struct resident *residents;
};

/* The caches of one level, and their totals. */
struct level_totals {
	const struct shape *shapes;
	unsigned int cache_cnt;
	struct miss_counts *counts;
	struct cache_stats *stats;
};

/* Returns the end of the level that begins with shape @first. */
static inline size_t level_end(const struct engine *eng, size_t first)
{
	size_t end = first;

	while (end < eng->shape_cnt && eng->shapes[end].sets == eng->shapes[first].sets)
		end++;
	return end;
}

/* Returns that level. The arrays are for all the engine's shapes. */
static inline struct level_totals level_totals__at(const struct engine *eng, size_t first,
						   struct miss_counts *counts,
						   struct cache_stats *stats)
{
	return (struct level_totals){ &eng->shapes[first], level_end(eng, first) - first,
				      &counts[first], &stats[first] };
}

static inline uint64_t level_totals__ways(const struct level_totals *level)
{
	return level->shapes[level->cache_cnt - 1].ways;
}

/* Returns how many of its caches hold a line at @depth. */
static inline unsigned int level_totals__holders(const struct level_totals *level, uint64_t depth)
{
	return shapes__holders(level->shapes, level->cache_cnt, depth);
}

void summary__put(const struct summary *summary, struct parcel *parcel);
/* Returns one that lies in @parcel. The caller must check `has_failed`. */
struct summary summary__view(struct parcel *parcel);

/*
 * Joins @later to @summary, which owns its arrays, and is zeroed at first. It corrects the sum of
 * the two spans' totals in @level. Returns 0 or -ENOMEM.
 */
int summary__join(struct summary *summary, const struct summary *later,
		  const struct level_totals *level);
void summary__fini(struct summary *summary);

/* Sets the numbers of resident and of dirty lines in @level. Returns 0 or -ENOMEM. */
int summary__count_residents(const struct summary *summary, const struct level_totals *level);

#endif
