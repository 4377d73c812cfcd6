// SPDX-License-Identifier: GPL-2.0
/*
 * Sums the bins of a histogram of stack distances into the counts of each cache. The high bound
 * takes every first use in a sample for a miss, and the low bound only those that miss at best.
 */
#include "distance_histogram.h"

void distance_histogram__count(const struct distance_bin *bins, size_t cnt, struct miss_counts *out)
{
	uint64_t all_first_uses = 0, misses = 0, first_uses = 0, first_uses_at_best = 0;

	for (size_t holders = 0; holders < DISTANCE_BIN_CNT(cnt); holders++)
		all_first_uses += bins[holders].first_uses;
	for (size_t holders = 0; holders < cnt; holders++) {
		for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++)
			misses += bins[holders].accesses[kind];
		first_uses += bins[holders].first_uses;
		first_uses_at_best += bins[holders].first_uses_at_best;
		out[cnt - 1 - holders] = (struct miss_counts){
			.misses = (double)misses,
			.low = (double)(misses - first_uses + first_uses_at_best),
			.high = (double)(misses - first_uses + all_first_uses),
		};
	}
}

void distance_histogram__stats(struct distance_bin *bins, size_t cnt, struct cache_stats *out)
{
	struct cache_stats sum = { 0 };

	/* What happened to lines that a cache lacked, then to those that it held. */
	for (size_t holders = 0; holders < cnt; holders++) {
		for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++)
			sum.misses[kind] += bins[holders].accesses[kind];
		sum.dirtied += bins[holders].dirtying;
		out[cnt - 1 - holders] = sum;
	}
	for (size_t holders = DISTANCE_BIN_CNT(cnt) - 1; holders > 0; holders--) {
		struct cache_stats *stats = &out[holders < cnt ? cnt - holders : 0];

		sum.deleted += bins[holders].deleted;
		sum.deleted_dirty += bins[holders].deleted_dirty;
		sum.resident += bins[holders].resident;
		sum.dirty += bins[holders].dirty;
		stats->deleted = sum.deleted;
		stats->deleted_dirty = sum.deleted_dirty;
		stats->resident = sum.resident;
		stats->dirty = sum.dirty;
		bins[holders].resident = bins[holders].dirty = 0;
	}
}
