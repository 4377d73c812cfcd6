// SPDX-License-Identifier: GPL-2.0
/* The crcb engine's passes for stacks of 4, 8 and 16 lines, in AVX2 and AVX-512. */
#include "crcb.h"

#ifdef __x86_64__

#include "vector_stack.h"

#define AVX512_TAGS 8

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
