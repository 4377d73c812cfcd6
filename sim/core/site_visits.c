// SPDX-License-Identifier: GPL-2.0
/*
 * Finds the visits in a batch of references. Whether a reference begins one cannot be predicted, so
 * the loop over references has no branch on that, and notes only indexes. A loop over the visits
 * then gathers the rest.
 */
#include <string.h>

#include "misscurve/simd.h"
#include "sim/reduce/repeat_filter.h"
#include "site_visits.h"

#define RANK_WORD_BITS 64
#define RANK_WORD_CNT (VISITS_MAX_CNT / RANK_WORD_BITS)

/* A moment is twice the index of a reference, plus one for the second line that it touches. */
struct visit_finder {
	uint64_t held[FILTER_SETS];
	uint16_t open[FILTER_SETS]; /* the visit of each line in the filter */
	uint16_t first_moments[VISITS_MAX_CNT + 1];
	uint16_t last_moments[VISITS_MAX_CNT];
	uint64_t sectors[VISITS_MAX_CNT + VISITS_PER_EPOCH];
	int64_t strides[VISITS_MAX_REFS];
};

/* Kept apart from the arrays, so that it can stay in registers. */
struct progress {
	size_t cnt; /* of visits */
	size_t empty_at; /* the count at which the filter is next emptied */
};

/* An instruction has an entry for each kind of reference, as a string move needs. */
static inline struct last_step *last_step_of(struct step_table *steps, const struct sited_refs *in,
					     size_t at)
{
	uint64_t key = in->ips[at] * 4 + in->refs[at].kind;

	return &steps->of[key * GOLDEN_RATIO >> (64 - STEP_TABLE_BITS)];
}

/* The same address again, as in a read and then a write, leaves the step alone. */
static inline int64_t take_step(struct last_step *last, uint64_t addr)
{
	uint64_t step = addr - last->addr, before = last->step;

	*last = (struct last_step){ addr, (int64_t)(step | (before & -(uint64_t)!step)) };
	return (int64_t)(step & -(uint64_t)(step == before));
}

/* Writes the step of each reference if it is the same as the step before, and else 0. */
static void find_strides(struct step_table *steps, const struct sited_refs *from, int64_t *out)
{
	const struct sited_refs in = *from;
	size_t at = 0;

	/* The loads of a group come first; see repeat_filter.h. */
	for (; at + FILTER_GROUP <= in.cnt; at += FILTER_GROUP) {
		struct last_step *lasts[FILTER_GROUP];

#pragma GCC unroll 4
		for (size_t i = 0; i < FILTER_GROUP; i++)
			lasts[i] = last_step_of(steps, &in, at + i);
#pragma GCC unroll 4
		for (size_t i = 0; i < FILTER_GROUP; i++)
			out[at + i] = take_step(lasts[i], in.refs[at + i].addr);
	}
	for (; at < in.cnt; at++)
		out[at] = take_step(last_step_of(steps, &in, at), in.refs[at].addr);
}

/* Loops of a known length become vector stores, where memset() would start too slowly. */
ALWAYS_INLINE void empty_filter(struct visit_finder *finder, size_t cnt)
{
#pragma GCC unroll 64
	for (size_t i = 0; i < FILTER_SETS; i++)
		finder->held[i] = UINT64_MAX;
#pragma GCC unroll 64
	for (size_t i = 0; i < VISITS_PER_EPOCH; i++)
		finder->sectors[cnt + i] = 0;
}

ALWAYS_INLINE void touch(struct visit_finder *finder, struct progress *progress, uint64_t line,
			 uint64_t sectors, size_t moment)
{
	size_t set = line % FILTER_SETS, misses = finder->held[set] != line;
	size_t visit = finder->open[set];

	visit ^= (visit ^ progress->cnt) & -misses;
	finder->held[set] = line;
	finder->open[set] = visit;
	finder->sectors[visit] |= sectors;
	finder->last_moments[visit] = moment;
	finder->first_moments[progress->cnt] = moment;
	progress->cnt += misses;
	if (__builtin_expect(progress->cnt == progress->empty_at, false)) {
		empty_filter(finder, progress->cnt);
		progress->empty_at += VISITS_PER_EPOCH;
	}
}

/* Returns a mask of @cnt bits, which is from 1 to 64. */
static inline uint64_t low_bits(uint64_t cnt)
{
	return UINT64_MAX >> -cnt % FILTER_LINE;
}

static size_t follow_refs(struct visit_finder *finder, const struct sited_refs *in,
			  uint64_t *ref_cnts)
{
	const struct ref *refs = in->refs;
	struct progress progress = { .empty_at = VISITS_PER_EPOCH };
	uint64_t next_addr = refs->addr;

	empty_filter(finder, 0);
	for (size_t i = 0, cnt = in->cnt; i < cnt; i++) {
		uint64_t addr = next_addr, offset = addr % FILTER_LINE;
		uint64_t size = refs[i].size + !refs[i].size;

		/* This load comes before the stores, which could hold it up; see repeat_filter.h.
		 */
		next_addr = refs[i + (i + 1 < cnt)].addr;
		keep_order();
		touch(finder, &progress, addr >> FILTER_LINE_SHIFT, low_bits(size) << offset,
		      2 * i);
		if (__builtin_expect(offset + size <= FILTER_LINE, true))
			continue;
		touch(finder, &progress, (addr + FILTER_LINE) >> FILTER_LINE_SHIFT,
		      low_bits(offset + size - FILTER_LINE), 2 * i + 1);
		ref_cnts[in->sites[i]]++;
	}
	return progress.cnt;
}

/* Counts each reference's first line. */
static void count_refs(const uint32_t *sites, size_t cnt, uint64_t *ref_cnts)
{
	size_t at = 0;

	for (; at + FILTER_GROUP <= cnt; at += FILTER_GROUP) {
		const uint32_t group[] = { sites[at], sites[at + 1], sites[at + 2], sites[at + 3] };

		keep_order();
#pragma GCC unroll 4
		for (size_t i = 0; i < FILTER_GROUP; i++)
			ref_cnts[group[i]]++;
	}
	for (; at < cnt; at++)
		ref_cnts[sites[at]]++;
}

/* A visit's rank is the number of last moments before its own, which a bitmap of them gives. */
static void rank_visits(const struct visit_finder *finder, struct line_visit *visits, size_t cnt,
			size_t first_rank)
{
	uint64_t words[RANK_WORD_CNT] = { 0 };
	uint16_t earlier[RANK_WORD_CNT] = { first_rank };

	for (size_t i = 0; i < cnt; i++)
		words[finder->last_moments[i] / RANK_WORD_BITS] |=
			1ULL << finder->last_moments[i] % RANK_WORD_BITS;
	for (size_t i = 1; i < RANK_WORD_CNT; i++)
		earlier[i] = earlier[i - 1] + __builtin_popcountll(words[i - 1]);
	for (size_t i = 0; i < cnt; i++) {
		size_t moment = finder->last_moments[i], word = moment / RANK_WORD_BITS;

		visits[i].rank =
			earlier[word] +
			__builtin_popcountll(words[word] & ((1ULL << moment % RANK_WORD_BITS) - 1));
	}
}

size_t find_visits(const struct sited_refs *in, struct step_table *steps, uint64_t *ref_cnts,
		   size_t first_rank, struct line_visit *out)
{
	struct visit_finder finder;
	size_t cnt;

	if (!in->cnt)
		return 0;
	memset(finder.open, 0, sizeof(finder.open));
	find_strides(steps, in, finder.strides);
	count_refs(in->sites, in->cnt, ref_cnts);
	cnt = follow_refs(&finder, in, ref_cnts);
	for (size_t i = 0; i < cnt; i++) {
		size_t at = finder.first_moments[i] / 2, index = finder.first_moments[i] % 2;
		bool is_placed = ref__is_placed(&in->refs[at], in->ips[at], index);

		out[i] = (struct line_visit){
			.line = ref__line(&in->refs[at], FILTER_LINE_SHIFT, index),
			.sectors = finder.sectors[i],
			.stride = is_placed ? finder.strides[at] : 0,
			.site = in->sites[at],
			.is_placed = is_placed,
		};
	}
	rank_visits(&finder, out, cnt, first_rank);
	return cnt;
}
