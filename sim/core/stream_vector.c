// SPDX-License-Identifier: GPL-2.0
/*
 * Cuts references into lines with AVX2. One comparison finds which of four have a new line, and a
 * permutation packs those together. A write that is merged into an earlier access must make that
 * one dirty its line; such writes are few, so they are noted in a mask and dealt with afterwards.
 */
#include "stream_vector.h"

#ifdef __x86_64__

#include <immintrin.h>

#define LANE_CNT 4
#define MASK_BITS 64
/* Where a reference's kind is, in the word after its address. */
#define KIND_SHIFT 32

_Static_assert(REF_READ == 0 && REF_WRITE == 1 && REF_FETCH == 2, "a kind must be one bit or none");

#define LANES(a, b, c, d)                                                                  \
	{                                                                                  \
		2 * (a), 2 * (a) + 1, 2 * (b), 2 * (b) + 1, 2 * (c), 2 * (c) + 1, 2 * (d), \
			2 * (d) + 1                                                        \
	}

/* For each set of lanes that repeat a line, the permutation that brings the others to the front. */
static const uint32_t packings[1 << LANE_CNT][2 * LANE_CNT] __attribute__((aligned(32))) = {
	LANES(0, 1, 2, 3), LANES(1, 2, 3, 0), LANES(0, 2, 3, 0), LANES(2, 3, 0, 0),
	LANES(0, 1, 3, 0), LANES(1, 3, 0, 0), LANES(0, 3, 0, 0), LANES(3, 0, 0, 0),
	LANES(0, 1, 2, 0), LANES(1, 2, 0, 0), LANES(0, 2, 0, 0), LANES(2, 0, 0, 0),
	LANES(0, 1, 0, 0), LANES(1, 0, 0, 0), LANES(0, 0, 0, 0), LANES(0, 0, 0, 0),
};

/* A bit for each of up to MASK_BITS references. */
struct masks {
	uint64_t repeats;
	uint64_t writes;
};

/* Is any of another kind, as large as a line, or in two lines? @rest is the word after the address.
 */
TARGET_AVX2 ALWAYS_INLINE bool has_other(__m256i addrs, __m256i rest, long long line_size)
{
	const __m256i most =
		_mm256_set1_epi64x((long long)REF_FETCH << KIND_SHIFT | (line_size - 1));
	__m256i ends = (addrs & (line_size - 1)) + (rest & UINT32_MAX);
	__m256i excess = (_mm256_max_epu32(rest, most) ^ most) | (ends > line_size);

	return !_mm256_testz_si256(excess, excess);
}

/* Returns the four accesses of the kinds in @rest, as bytes. */
TARGET_AVX2 ALWAYS_INLINE __m128i accesses_of(__m256i rest)
{
	const __m128i access_of_kind =
		_mm_setr_epi8(ACCESS_READ, ACCESS_WRITE | ACCESS_DIRTIES, ACCESS_FETCH, 0, 0, 0, 0,
			      0, 0, 0, 0, 0, 0, 0, 0, 0);
	__m128i kinds = _mm_castps_si128(_mm_shuffle_ps(
		_mm_castsi128_ps(_mm256_castsi256_si128(rest)),
		_mm_castsi128_ps(_mm256_extracti128_si256(rest, 1)), _MM_SHUFFLE(3, 1, 3, 1)));

	return _mm_shuffle_epi8(access_of_kind,
				_mm_shuffle_epi8(kinds, _mm_set1_epi32(0x0c080400)));
}

/* @accesses is where the first new line of the @masks went. */
static void dirty_merged(uint8_t *accesses, struct masks masks)
{
	/* After another write, the access dirties the line already. */
	uint64_t left = masks.writes & masks.repeats & ~(masks.writes << 1);

	for (; left; left &= left - 1)
		accesses[__builtin_popcountll(~masks.repeats & (left ^ (left - 1))) - 1] |=
			ACCESS_DIRTIES;
}

TARGET_AVX2 size_t batch__add_with_avx2(struct batch *batch, struct ref_counts *counts,
					unsigned int line_shift, const struct ref *refs, size_t cnt)
{
	const long long line_size = 1LL << line_shift;
	const __m256i shift = _mm256_set1_epi64x(line_shift);
	__m256i before = ~_mm256_srlv_epi64(_mm256_set1_epi64x((long long)refs->addr), shift),
		kinds = { 0 };
	size_t line_cnt = batch->cnt, taken = 0, write_cnt = 0, fetch_cnt, at = MASK_BITS;

	for (; at == MASK_BITS; taken += at) {
		size_t first = line_cnt, end = cnt - taken < MASK_BITS ? cnt - taken : MASK_BITS;
		struct masks masks = { 0 };

		for (at = 0; at + LANE_CNT <= end; at += LANE_CNT) {
			const __m128i_u *four = (const __m128i_u *)&refs[taken + at];
			__m256i even = _mm256_loadu2_m128i(&four[2], &four[0]);
			__m256i odd = _mm256_loadu2_m128i(&four[3], &four[1]);
			__m256i addrs = _mm256_unpacklo_epi64(even, odd);
			__m256i rest =
				_mm256_unpackhi_epi64(even, odd) & ((1LL << (KIND_SHIFT + 8)) - 1);
			__m256i lines = _mm256_srlv_epi64(addrs, shift), rotated, packing;
			uint64_t repeats;

			if (has_other(addrs, rest, line_size))
				break;
			rotated = _mm256_permute4x64_epi64(lines, _MM_SHUFFLE(2, 1, 0, 3));
			repeats = _mm256_movemask_pd(
				(__m256d)(lines == _mm256_blend_epi32(rotated, before, 0x03)));
			before = rotated;
			packing = *(const __m256i *)packings[repeats];
			*(__m256i_u *)&batch->lines[line_cnt] =
				_mm256_permutevar8x32_epi32(lines, packing);
			_mm_storeu_si32(&batch->accesses[line_cnt],
					accesses_of(_mm256_permutevar8x32_epi32(rest, packing)));
			line_cnt += LANE_CNT - __builtin_popcountll(repeats);
			kinds += _mm256_srli_epi64(rest, KIND_SHIFT);
			masks.repeats |= repeats << at;
			masks.writes |= (uint64_t)_mm256_movemask_pd(
						(__m256d)_mm256_slli_epi64(rest, 63 - KIND_SHIFT))
					<< at;
		}
		dirty_merged(&batch->accesses[first], masks);
		write_cnt += __builtin_popcountll(masks.writes);
	}
	fetch_cnt = (kinds[0] + kinds[1] + kinds[2] + kinds[3] - write_cnt) / REF_FETCH;
	counts->of_kind[REF_READ] += taken - write_cnt - fetch_cnt;
	counts->of_kind[REF_WRITE] += write_cnt;
	counts->of_kind[REF_FETCH] += fetch_cnt;
	batch->cnt = line_cnt;
	return taken;
}

#else

size_t batch__add_with_avx2(struct batch *batch __attribute__((unused)),
			    struct ref_counts *counts __attribute__((unused)),
			    unsigned int line_shift __attribute__((unused)),
			    const struct ref *refs __attribute__((unused)),
			    size_t cnt __attribute__((unused)))
{
	return 0;
}

#endif /* __x86_64__ */
