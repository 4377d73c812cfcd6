/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The counts of LRU caches that differ only in their ways, and so share one stack in each set.
 *
 * A line at some depth is in the n largest of them: it has n "holders". Likewise it is dirty in
 * the n largest, its dirty level (Javaid and others, "Cache Design Simulation in Multiprocessor
 * Based Environment"). Both index an array of bins.
 *
 * Below the smallest cache there may be one of a single way that is not reported.
 */
#ifndef SIM_DISTANCE_HISTOGRAM_H
#define SIM_DISTANCE_HISTOGRAM_H

#include "sim/core/engine.h"

#define DISTANCE_BIN_CNT(cache_cnt) ((cache_cnt) + 2)

struct distance_bin {
	uint64_t accesses[ACCESS_CLASS_CNT];
	uint64_t dirtying; /* by the dirty level that they found */
	uint64_t firsts; /* accesses that were the first to their line in a run */
	uint64_t at_most; /* the same, by the most holders that they can really have had */
	uint64_t deleted;
	uint64_t deleted_dirty;
	uint64_t resident;
	uint64_t dirty;
};

/* A line that has sunk out of a cache was written back, so a level is only an upper limit. */
static inline unsigned int dirty_among(unsigned int holders, unsigned int dirty_level)
{
	return dirty_level < holders ? dirty_level : holders;
}

/* Counts an access, and returns the line's new dirty level. @top is the holders of depth 0. */
static inline unsigned int distance_histogram__access(struct distance_bin *bins, unsigned int top,
						      unsigned int holders,
						      unsigned int dirty_level, unsigned int access)
{
	unsigned int dirty = dirty_among(holders, dirty_level), dirties = access__dirties(access);

	bins[holders].accesses[access__class(access)]++;
	bins[dirty].dirtying += dirties;
	return dirty + (-dirties & (top - dirty));
}

/*
 * The lines that a run has touched are the top of the stack. One found below them is unknown, but
 * it is at least that deep, and @most_holders are those of that depth.
 */
static inline void distance_histogram__first_in_sample(struct distance_bin *bins,
						       unsigned int holders,
						       unsigned int most_holders)
{
	bins[holders].firsts++;
	bins[most_holders].at_most++;
}

static inline void distance_histogram__delete(struct distance_bin *bins, unsigned int holders,
					      unsigned int dirty_level)
{
	bins[holders].deleted++;
	bins[dirty_among(holders, dirty_level)].deleted_dirty++;
}

/* Notes a line for the next distance_histogram__stats(). */
static inline void distance_histogram__hold(struct distance_bin *bins, unsigned int holders,
					    unsigned int dirty_level)
{
	bins[holders].resident++;
	bins[dirty_among(holders, dirty_level)].dirty++;
}

/* Both write one entry for each of @cnt caches, the smallest first. */
void distance_histogram__count(const struct distance_bin *bins, size_t cnt,
			       struct miss_counts *out);
void distance_histogram__stats(struct distance_bin *bins, size_t cnt, struct cache_stats *out);

#endif
