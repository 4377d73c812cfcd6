// SPDX-License-Identifier: GPL-2.0
/*
 * Finds the visits in a batch of references. Whether a reference begins one cannot be predicted, so
 * the loop over references has no branch on that, and notes only indexes. A loop over the visits
 * then gathers the rest.
 */
#include <string.h>

#include "misscurve/simd.h"
#include "sim/reduce/repeat_filter.h"
#include "sim/util/marker_stack.h"
#include "site_visits.h"

#define RANK_WORD_BITS 64
#define RANK_WORD_CNT (VISITS_MAX_CNT / RANK_WORD_BITS)

/* A moment is twice the index of a reference, plus one for the second line that it touches. */
struct visit_finder {
	uint64_t held[FILTER_SETS];
	uint16_t open[FILTER_SETS]; /* the visit of each line in the filter */
	uint16_t first_moments[VISITS_MAX_CNT + 1];
	uint16_t last_moments[VISITS_MAX_CNT];
	uint64_t sectors[VISITS_MAX_CNT];
	int64_t strides[VISITS_MAX_REFS];
};

/* Kept apart from the arrays, so that it can stay in registers. */
struct progress {
	size_t cnt; /* of visits */
	size_t empty_at; /* the count at which the filter is next emptied */
};

static void empty_filter(struct visit_finder *finder, size_t cnt)
{
	size_t left = VISITS_MAX_CNT - cnt;

	memset(finder->held, FILTER_EMPTY, sizeof(finder->held));
	memset(&finder->sectors[cnt], 0,
	       (left < MARKER_MIN_LINES ? left : MARKER_MIN_LINES) * sizeof(uint64_t));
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
		progress->empty_at += MARKER_MIN_LINES;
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
	const struct ref *refs = in->refs, *last = &refs[in->cnt - 1];
	struct progress progress = { .empty_at = MARKER_MIN_LINES };
	uint64_t next_addr = refs->addr;

	empty_filter(finder, 0);
	for (size_t i = 0, cnt = in->cnt; i < cnt; i++) {
		uint64_t addr = next_addr, offset = addr % FILTER_LINE;
		uint64_t size = refs[i].size + !refs[i].size;
		uint32_t site = in->sites[i];

		/* This load comes before the stores, which could hold it up; see repeat_filter.h.
		 */
		next_addr = refs[i + (&refs[i] < last)].addr;
		keep_order();
		touch(finder, &progress, addr >> FILTER_LINE_SHIFT, low_bits(size) << offset,
		      2 * i);
		ref_cnts[site]++;
		if (__builtin_expect(offset + size <= FILTER_LINE, true))
			continue;
		touch(finder, &progress, (addr + FILTER_LINE) >> FILTER_LINE_SHIFT,
		      low_bits(offset + size - FILTER_LINE), 2 * i + 1);
		ref_cnts[site]++;
	}
	return progress.cnt;
}

/* A visit's rank is the number of last moments before its own, which a bitmap of them gives. */
static void rank_visits(const struct visit_finder *finder, struct line_visit *visits, size_t cnt)
{
	uint64_t words[RANK_WORD_CNT] = { 0 };
	uint16_t earlier[RANK_WORD_CNT] = { 0 };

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

size_t find_visits(const struct sited_refs *in, struct stride_table *strides, uint64_t *ref_cnts,
		   struct line_visit *out)
{
	struct visit_finder finder;
	size_t cnt;

	if (!in->cnt)
		return 0;
	memset(finder.open, 0, sizeof(finder.open));
	find_strides(strides, in->refs, in->ips, in->cnt, finder.strides);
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
	rank_visits(&finder, out, cnt);
	return cnt;
}
