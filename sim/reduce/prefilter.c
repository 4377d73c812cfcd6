// SPDX-License-Identifier: GPL-2.0
/* Turns references of either form into the pieces of prefilter.h. */
#include <string.h>

#include "misscurve/simd.h"
#include "prefilter.h"

/* Where there are gaps, the small caches see so many references of each sample. */
#define START_OF_SAMPLE_REFS (1 << 17)

struct extent {
	uint64_t addr;
	uint64_t size; /* above a line's if the record cannot be taken */
};

typedef struct extent extent_fn(const void *refs, size_t index);

void prefilter__empty(struct prefilter *filter)
{
	memset(filter->held, FILTER_EMPTY, sizeof(filter->held));
}

void prefilter__init(struct prefilter *filter, bool has_gaps)
{
	*filter = (struct prefilter){ .whole_left = FILTERED_SIM_EXACT_REFS };
	prefilter__empty(filter);
	if (has_gaps)
		filter->schedule.phase_left = UINT64_MAX;
	else
		schedule__advance(&filter->schedule, 0);
}

void prefilter__gap(struct prefilter *filter)
{
	prefilter__empty(filter);
	filter->whole_left = START_OF_SAMPLE_REFS;
}

/* The size and the kind share a word, so one mask gets the first and tests the second. */
static inline struct extent extent_of_ref(const void *refs, size_t index)
{
	static const struct ref mask = { .size = UINT32_MAX, .kind = (uint8_t)-REF_FIRST_ORDER };
	const struct ref *ref = (const struct ref *)refs + index;
	uint64_t word, mask_word;

	_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the size must be the low half");
	_Static_assert(!(REF_FIRST_ORDER & (REF_FIRST_ORDER - 1)), "the kinds must split at a bit");
	memcpy(&word, (const char *)ref + offsetof(struct ref, size), sizeof(word));
	memcpy(&mask_word, (const char *)&mask + offsetof(struct ref, size), sizeof(word));
	return (struct extent){ ref->addr, word & mask_word };
}

static inline struct extent extent_of_short_ref(const void *refs, size_t index)
{
	uint64_t ref = ((const uint64_t *)refs)[index];

	return (struct extent){ short_ref__addr(ref), short_ref__size(ref) };
}

static inline bool leaves_its_line(struct extent extent)
{
	return __builtin_expect(extent.addr % FILTER_LINE + extent.size > FILTER_LINE, false);
}

/* Loads the lines of a group of references, unless one of those leaves its line. */
ALWAYS_INLINE bool load_group(const void *refs, size_t at, extent_fn *extent_of, uint64_t *lines)
{
#pragma GCC unroll 4
	for (int i = 0; i < FILTER_GROUP; i++) {
		const struct extent extent = extent_of(refs, at + i);

		if (leaves_its_line(extent))
			return false;
		lines[i] = extent.addr >> FILTER_LINE_SHIFT;
	}
	return true;
}

/* What a pass over some references has found. */
struct pass {
	size_t passed_cnt;
	size_t straddling_cnt;
	bool has_oversized;
};

ALWAYS_INLINE struct pass filter_refs(uint64_t *held, uint64_t sets, const void *refs, size_t cnt,
				      extent_fn *extent_of, uint64_t *out)
{
	struct pass pass = { 0 };
	uint64_t *end = out, lines[FILTER_GROUP];

	for (size_t at = 0; at < cnt;) {
		for (; at + FILTER_GROUP <= cnt && load_group(refs, at, extent_of, lines);
		     at += FILTER_GROUP)
			end = filter_group(held, sets, lines, end);
		/* Up to and including the reference that spoilt the group, they go one by one. */
		while (at < cnt) {
			const struct extent extent = extent_of(refs, at++);

			end = filter_line(held, sets, extent.addr >> FILTER_LINE_SHIFT, end);
			if (!leaves_its_line(extent))
				continue;
			end = filter_line(held, sets,
					  (extent.addr + FILTER_LINE) >> FILTER_LINE_SHIFT, end);
			pass.straddling_cnt++;
			pass.has_oversized |= extent.size > FILTER_LINE;
			break;
		}
	}
	pass.passed_cnt = end - out;
	return pass;
}

/* Returns how many references the next piece has: it lies within one phase. */
static size_t piece_length(const struct prefilter *filter, size_t cnt)
{
	size_t most = filter->schedule.phase_left < PIECE_MAX_REFS ? filter->schedule.phase_left
								   : PIECE_MAX_REFS;

	return cnt < most ? cnt : most;
}

/* Returns false if a reference was larger than a line. */
ALWAYS_INLINE bool make_piece(struct prefilter *filter, const void *refs, size_t cnt,
			      extent_fn *extent_of, struct filtered_piece *out)
{
	const struct pass pass =
		filter_refs(filter->held, FILTER_SETS, refs, cnt, extent_of, out->lines);
	struct schedule *schedule = &filter->schedule;
	uint64_t last_line = UINT64_MAX;

	*out = (struct filtered_piece){ .ref_cnt = cnt + pass.straddling_cnt,
					.passed_cnt = pass.passed_cnt,
					.phase = schedule->phase,
					.period = schedule->period };
	/* A filter of one set drops just the immediate repeats. */
	if (filter->whole_left > 0 || phase__sees_all(schedule->phase))
		out->whole_cnt = filter_refs(&last_line, 1, refs, cnt, extent_of,
					     &out->lines[pass.passed_cnt])
					 .passed_cnt;
	filter->ref_cnt += out->ref_cnt;
	filter->whole_left -= (int64_t)cnt;
	schedule->phase_left -= cnt;
	out->ends_phase = !schedule->phase_left;
	if (out->ends_phase)
		schedule__advance(schedule, filter->ref_cnt);
	return !pass.has_oversized;
}

size_t prefilter__take(struct prefilter *filter, const struct ref *refs, size_t cnt,
		       struct filtered_piece *out)
{
	cnt = piece_length(filter, cnt);
	return make_piece(filter, refs, cnt, extent_of_ref, out) ? cnt : 0;
}

size_t prefilter__take_short(struct prefilter *filter, const uint64_t *refs, size_t cnt,
			     struct filtered_piece *out)
{
	cnt = piece_length(filter, cnt);
	make_piece(filter, refs, cnt, extent_of_short_ref, out);
	return cnt;
}
