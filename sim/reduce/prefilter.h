/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The prefilter: the part of filtered simulation that has to look at every reference. It cuts
 * references into lines, takes them through the first filter, and places the windows of time
 * sampling. What it makes are pieces, which are all that filtered_sim.h needs.
 *
 * It knows nothing of the caches, and a piece has no pointers. So it can run where the references
 * are, even in another process, and only a small part of them has to travel.
 */
#ifndef SIM_PREFILTER_H
#define SIM_PREFILTER_H

#include "misscurve/ref.h"
#include "repeat_filter.h"
#include "time_sampler.h"

/* Up to this many references, every result is exact. */
#define FILTERED_SIM_EXACT_REFS (1 << 22)

#define PIECE_MAX_REFS 4096
/* A reference may touch two lines, and each may be in both parts of a piece. */
#define PIECE_MAX_LINES (4 * PIECE_MAX_REFS)
#define PIECE_ALIGN 16

/* A stretch of the input. */
struct filtered_piece {
	uint16_t ref_cnt; /* one for each line that a reference touches */
	uint16_t passed_cnt; /* the first so many of `lines` are those that passed the filter */
	/* If this is not 0, so many follow them: all its lines, but for immediate repeats. */
	uint16_t whole_cnt;
	uint8_t phase; /* enum phase */
	bool ends_phase;
	uint64_t period; /* the references that a window stands for */
	uint64_t lines[];
};

#define PIECE_MAX_SIZE (sizeof(struct filtered_piece) + PIECE_MAX_LINES * sizeof(uint64_t))

/* The bytes from its start to that of a piece that follows it. */
static inline size_t filtered_piece__size(const struct filtered_piece *piece)
{
	size_t size =
		sizeof(*piece) + ((size_t)piece->passed_cnt + piece->whole_cnt) * sizeof(uint64_t);

	return (size + PIECE_ALIGN - 1) / PIECE_ALIGN * PIECE_ALIGN;
}

/*
 * A short reference is one word: an address of 56 bits, and above it the size, XORed with the usual
 * one. So an address as it stands is a reference of that size.
 */
#define SHORT_REF_SIZE_SHIFT 56
#define SHORT_REF_USUAL_SIZE 8

static inline uint8_t short_ref__top_byte(unsigned int size)
{
	return size ^ SHORT_REF_USUAL_SIZE;
}

static inline uint64_t short_ref__addr(uint64_t ref)
{
	return ref & ((1ULL << SHORT_REF_SIZE_SHIFT) - 1);
}

static inline uint64_t short_ref__size(uint64_t ref)
{
	return ref >> SHORT_REF_SIZE_SHIFT ^ SHORT_REF_USUAL_SIZE;
}

static inline uint64_t short_ref(uint64_t addr, unsigned int size)
{
	return short_ref__addr(addr) | (uint64_t)short_ref__top_byte(size) << SHORT_REF_SIZE_SHIFT;
}

struct prefilter {
	uint64_t held[FILTER_SETS];
	struct schedule schedule;
	uint64_t ref_cnt; /* so far, counted as in a piece */
	int64_t whole_left; /* for so many more references, pieces have all their lines */
};

/* With @has_gaps there are no windows, and each sample must begin with prefilter__gap(). */
void prefilter__init(struct prefilter *filter, bool has_gaps);
/* Forgets the lines that it holds, which is always safe. The next pieces then suit any cache. */
void prefilter__empty(struct prefilter *filter);
void prefilter__gap(struct prefilter *filter);

/*
 * Both make one piece, of up to PIECE_MAX_SIZE, from the first of @cnt references, and return how
 * many they took. The first returns 0 if it meets a maintenance operation, or a reference that is
 * larger than a line. The second takes any word, and no more than two lines for it.
 */
size_t prefilter__take(struct prefilter *filter, const struct ref *refs, size_t cnt,
		       struct filtered_piece *out);
size_t prefilter__take_short(struct prefilter *filter, const uint64_t *refs, size_t cnt,
			     struct filtered_piece *out);

#endif
