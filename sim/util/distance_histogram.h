/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The histogram of stack distances, from which the misses and write-backs of all LRU caches of one
 * set count follow (Mattson, Gecsei, Slutz and Traiger, "Evaluation Techniques for Storage
 * Hierarchies").
 *
 * Such caches differ only in their ways, and each holds the top of the same stack. So a line is
 * always in the n largest of them, where n, its number of holders, follows from its stack distance.
 * The histogram has a bin for each n, and a cache's misses are the sum of the bins that leave it
 * out.
 *
 * Dirty levels do the same for write-backs (Thompson and Smith, "Efficient (Stack) Algorithms for
 * Analysis of Write-Back and Sector Memories"; with sets, Javaid and others, "Cache Design
 * Simulation in Multiprocessor Based Environment"). A write dirties a line in every cache. As the
 * line sinks, it leaves the smallest caches first, and a later read brings it back to those clean.
 * So it is always dirty in the n largest caches, and that one number is its dirty level. Nothing
 * need be done as it sinks: at its next use, the level is lowered to its holders. A write then
 * newly dirties the line in just the caches beyond that level, and each of those will owe one
 * write-back.
 *
 * An engine may add a cache of one way below the smallest, which is counted but not reported.
 */
#ifndef SIM_DISTANCE_HISTOGRAM_H
#define SIM_DISTANCE_HISTOGRAM_H

#include "sim/core/engine.h"

/* A bin for 0 holders, one for each cache, and one for the unreported cache. */
#define DISTANCE_BIN_CNT(cache_cnt) ((cache_cnt) + 2)

struct distance_bin {
	uint64_t accesses[ACCESS_CLASS_CNT]; /* by the holders of their line */
	uint64_t dirtying; /* writes, by the dirty level that they found */
	uint64_t first_uses; /* in a sample, by their holders */
	/* The same, by the most holders that they can really have had. */
	uint64_t first_uses_at_best;
	uint64_t deleted; /* lines, by their holders */
	uint64_t deleted_dirty; /* the same, by their dirty level */
	uint64_t resident; /* these two likewise, but only while stats are being taken */
	uint64_t dirty;
};

/* Returns a line's true dirty level. It was written back from the caches that it has left. */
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
 * Notes a first use in a sample. The lines that the sample has touched are the top of the stack,
 * and this one lies below them. How far is unknown, since the gap may have used it. @most_holders
 * are those of the least depth that it can have.
 */
static inline void distance_histogram__first_in_sample(struct distance_bin *bins,
						       unsigned int holders,
						       unsigned int most_holders)
{
	bins[holders].first_uses++;
	bins[most_holders].first_uses_at_best++;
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

/* Both write an entry for each of @cnt caches, the smallest first. */
void distance_histogram__count(const struct distance_bin *bins, size_t cnt,
			       struct miss_counts *out);
void distance_histogram__stats(struct distance_bin *bins, size_t cnt, struct cache_stats *out);

#endif
