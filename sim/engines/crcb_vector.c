// SPDX-License-Identifier: GPL-2.0
/*
 * The crcb engine's passes for stacks of 4, 8 and 16 lines, in AVX2 and AVX-512. One comparison
 * finds the tag in a whole stack. Moving it to the top is then a shift of the stack by one lane,
 * blended with the old stack below the tag's depth.
 */
#include "crcb.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2_TAGS 4
#define AVX512_TAGS 8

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

TARGET_AVX512 ALWAYS_INLINE uint32_t avx512_move_tags(uint64_t *tags, uint64_t tag, uint32_t ways)
{
	__m512i_u *stack = (__m512i_u *)tags;
	__m512i wanted = _mm512_set1_epi64((long long)tag), top = stack[0];
	uint32_t found = 1U << ways | _mm512_cmpeq_epi64_mask(top, wanted), sinking;

	if (ways > AVX512_TAGS)
		found |= _mm512_cmpeq_epi64_mask(stack[1], wanted) << AVX512_TAGS;
	sinking = found ^ (found - 1);
	stack[0] = _mm512_mask_alignr_epi64(top, sinking, top, wanted, AVX512_TAGS - 1);
	if (ways > AVX512_TAGS)
		stack[1] = _mm512_mask_alignr_epi64(stack[1], sinking >> AVX512_TAGS, stack[1], top,
						    AVX512_TAGS - 1);
	return __builtin_ctz(found);
}

#define DEFINE_PASS(SET, set, ways)                                                                \
	TARGET_##SET static inline uint32_t set##_move_##ways##_tags(uint64_t *tags, uint64_t tag) \
	{                                                                                          \
		return set##_move_tags(tags, tag, ways);                                           \
	}                                                                                          \
                                                                                                   \
	TARGET_##SET static void set##_pass_##ways(struct engine *eng, size_t index,               \
						   const struct batch *in, struct batch *out)      \
	{                                                                                          \
		const struct mover mover = { ways, set##_move_##ways##_tags,                       \
					     move_##ways##_dirty };                                \
                                                                                                   \
		eng->code_paths |= (ways) == AVX2_TAGS ? PATH_CRCB_FOUR_WAYS : PATH_CRCB_##SET;    \
		pass_without_branches(eng, index, in, out, mover);                                 \
	}

DEFINE_PASS(AVX2, avx2, 4)
DEFINE_PASS(AVX2, avx2, 8)
DEFINE_PASS(AVX2, avx2, 16)
DEFINE_PASS(AVX512, avx512, 8)
DEFINE_PASS(AVX512, avx512, 16)

level_pass *vector_pass_for(enum simd simd, uint32_t ways)
{
	if (simd != SIMD_NONE && ways == AVX2_TAGS)
		return avx2_pass_4;
	if (simd == SIMD_NONE || (ways != 8 && ways != 16))
		return NULL;
	if (simd == SIMD_AVX2)
		return ways == 8 ? avx2_pass_8 : avx2_pass_16;
	return ways == 8 ? avx512_pass_8 : avx512_pass_16;
}

#else

level_pass *vector_pass_for(enum simd simd __attribute__((unused)),
			    uint32_t ways __attribute__((unused)))
{
	return NULL;
}

#endif /* __x86_64__ */
