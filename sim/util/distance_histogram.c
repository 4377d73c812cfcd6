// SPDX-License-Identifier: GPL-2.0
#include "distance_histogram.h"

void distance_histogram__count(const struct distance_bin *bins, size_t cnt, struct miss_counts *out)
{
	uint64_t all_firsts = 0, misses = 0, firsts = 0, at_most = 0;

	for (size_t holders = 0; holders < DISTANCE_BIN_CNT(cnt); holders++)
		all_firsts += bins[holders].firsts;
	for (size_t holders = 0; holders < cnt; holders++) {
		for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++)
			misses += bins[holders].accesses[kind];
		firsts += bins[holders].firsts;
		at_most += bins[holders].at_most;
		out[cnt - 1 - holders] = (struct miss_counts){
			.misses = (double)misses,
			.low = (double)(misses - firsts + at_most),
			.high = (double)(misses - firsts + all_firsts),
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

		stats->deleted = sum.deleted += bins[holders].deleted;
		stats->deleted_dirty = sum.deleted_dirty += bins[holders].deleted_dirty;
		stats->resident = sum.resident += bins[holders].resident;
		stats->dirty = sum.dirty += bins[holders].dirty;
		bins[holders].resident = bins[holders].dirty = 0;
	}
}
