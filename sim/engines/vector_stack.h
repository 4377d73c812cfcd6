/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Moves a line to the top of a short LRU stack with AVX2, as struct mover asks. One comparison
 * finds the tag in a whole stack. Moving it to the top is then a shift of the stack by one lane,
 * blended with the old stack below the tag's depth.
 */
#ifndef SIM_VECTOR_STACK_H
#define SIM_VECTOR_STACK_H

#include <immintrin.h>
#include <stdint.h>

#include "misscurve/simd.h"

#define AVX2_TAGS 4

/* Moves the first @depth bytes down by one, and puts @top before them. */
TARGET_AVX2 ALWAYS_INLINE __m128i moved_bytes(__m128i old, uint32_t depth, uint8_t top)
{
	const __m128i depths = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
	__m128i sunk = _mm_or_si128(_mm_slli_si128(old, 1), _mm_cvtsi32_si128(top));

	return _mm_blendv_epi8(sunk, old, _mm_cmpgt_epi8(depths, _mm_set1_epi8((char)depth)));
}

TARGET_AVX2 static inline void move_4_dirty(uint8_t *dirty_levels, uint32_t depth, uint8_t top)
{
	_mm_storeu_si32(dirty_levels, moved_bytes(_mm_loadu_si32(dirty_levels), depth, top));
}

TARGET_AVX2 static inline void move_8_dirty(uint8_t *dirty_levels, uint32_t depth, uint8_t top)
{
	_mm_storeu_si64(dirty_levels, moved_bytes(_mm_loadu_si64(dirty_levels), depth, top));
}

TARGET_AVX2 static inline void move_16_dirty(uint8_t *dirty_levels, uint32_t depth, uint8_t top)
{
	__m128i_u *bytes = (__m128i_u *)dirty_levels;

	_mm_storeu_si128(bytes, moved_bytes(_mm_loadu_si128(bytes), depth, top));
}

TARGET_AVX2 ALWAYS_INLINE uint32_t avx2_move_tags(uint64_t *tags, uint64_t tag, uint32_t ways)
{
	__m256i_u *stack = (__m256i_u *)tags;
	__m256i above = _mm256_set1_epi64x((long long)tag), limit;
	uint32_t found = 1U << ways, depth;

#pragma GCC unroll 4
	for (uint32_t i = 0; i < ways / AVX2_TAGS; i++)
		found |= _mm256_movemask_pd((__m256d)_mm256_cmpeq_epi64(stack[i], above))
			 << i * AVX2_TAGS;
	depth = __builtin_ctz(found);
	limit = _mm256_set1_epi64x(depth);

#pragma GCC unroll 4
	for (long long i = 0; i < ways / AVX2_TAGS; i++) {
		const __m256i depths = _mm256_setr_epi64x(0, 1, 2, 3) + i * AVX2_TAGS;
		__m256i rotated = _mm256_permute4x64_epi64(stack[i], _MM_SHUFFLE(2, 1, 0, 3));

		stack[i] = _mm256_blendv_epi8(_mm256_blend_epi32(rotated, above, 0x03), stack[i],
					      _mm256_cmpgt_epi64(depths, limit));
		above = rotated;
	}
	return depth;
}

#endif
