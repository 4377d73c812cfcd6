// SPDX-License-Identifier: GPL-2.0
/*
 * Counts stack distances with AVX2. A byte shuffle looks up 32 distances in a table at once. Each
 * table has a 1 in the low half of the byte for one distance, and in the high half for the next, so
 * eight tables and eight sums count all sixteen. The halves are moved into whole bytes before they
 * can overflow, and the bytes last for a batch.
 */
#include "depth_counts.h"

#ifdef __x86_64__

#include <immintrin.h>

#define TABLE_CNT (RANKED_WAYS / 2)
#define TABLES_AT_ONCE 4
#define HALF_BYTE_MAX 15
/* Fewer than this are not worth the summing of the lanes. */
#define FEW 32

_Static_assert(BATCH_SIZE / DEPTHS_PER_VECTOR <= UINT8_MAX, "a lane must count a whole batch");

/* Table t counts the distances 2t + 1 and 2t + 2. */
static const uint16_t tables[TABLE_CNT][TABLE_CNT] __attribute__((aligned(16))) = {
	{ [0] = 0x1001 }, { [1] = 0x1001 }, { [2] = 0x1001 }, { [3] = 0x1001 },
	{ [4] = 0x1001 }, { [5] = 0x1001 }, { [6] = 0x1001 }, { [7] = 0x1001 },
};

static void add_to_bin(const struct level *level, size_t offset, unsigned int depth, uint64_t cnt)
{
	*(uint64_t *)((char *)&level->bins[level->holders[depth]] + offset) += cnt;
}

/*
 * Adds up to HALF_BYTE_MAX vectors to @lanes, which has a vector for each distance from 1. It takes
 * only the tables from @first that fit into the registers beside their sums.
 */
TARGET_AVX2 ALWAYS_INLINE void count_in_lanes(const __m256i_u *depths, size_t cnt, size_t first,
					      __m256i *lanes)
{
	const __m256i low_halves = _mm256_set1_epi8(HALF_BYTE_MAX);
	__m256i pairs[TABLES_AT_ONCE] = { 0 };

	for (size_t i = 0; i < cnt; i++) {
		/* A distance of 0 becomes a negative index, for which a shuffle gives 0. */
		__m256i index =
			_mm256_sub_epi8(_mm256_min_epu8(depths[i], _mm256_set1_epi8(RANKED_WAYS)),
					_mm256_set1_epi8(1));

#pragma GCC unroll 4
		for (size_t t = 0; t < TABLES_AT_ONCE; t++) {
			__m256i table =
				_mm256_broadcastsi128_si256(*(const __m128i *)tables[first + t]);

			pairs[t] = _mm256_add_epi8(pairs[t], _mm256_shuffle_epi8(table, index));
			/* Or gcc copies each sum to another register, and back. */
			__asm__("" : "+x"(pairs[t]));
		}
	}
#pragma GCC unroll 4
	for (size_t t = 0; t < TABLES_AT_ONCE; t++) {
		__m256i *two = &lanes[2 * (first + t)];

		two[0] = _mm256_add_epi8(two[0], pairs[t] & low_halves);
		two[1] = _mm256_add_epi8(two[1], _mm256_srli_epi16(pairs[t], 4) & low_halves);
	}
}

/* Returns the sum of each level's eight lanes. */
TARGET_AVX2 static __m256i sum_by_level(__m256i lanes)
{
	const __m128i by_level =
		_mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);

	lanes = _mm256_shuffle_epi8(lanes, _mm256_broadcastsi128_si256(by_level));
	lanes = _mm256_permutevar8x32_epi32(lanes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
	return _mm256_sad_epu8(lanes, _mm256_setzero_si256());
}

TARGET_AVX2 void depth_counts__add(const struct level *levels, size_t offset,
				   const depths_t *depths, size_t cnt)
{
	size_t vector_cnt = (cnt + DEPTHS_PER_VECTOR - 1) / DEPTHS_PER_VECTOR;
	__m256i lanes[RANKED_WAYS];

	if (cnt < FEW) {
		for (size_t i = 0; i < cnt; i++) {
			for (size_t k = 0; depths[i] && k < RANKED_LEVELS; k++)
				add_to_bin(&levels[k], offset, depths__in(depths[i], k),
					   depths__in(depths[i], k) > 0);
		}
		return;
	}

#pragma GCC unroll 16
	for (size_t i = 0; i < RANKED_WAYS; i++)
		lanes[i] = _mm256_setzero_si256();
	for (size_t first = 0; first < TABLE_CNT; first += TABLES_AT_ONCE) {
		for (size_t at = 0; at < vector_cnt; at += HALF_BYTE_MAX)
			count_in_lanes((const __m256i_u *)depths + at,
				       vector_cnt - at < HALF_BYTE_MAX ? vector_cnt - at
								       : HALF_BYTE_MAX,
				       first, lanes);
	}
	for (size_t i = 0; i < RANKED_WAYS; i++) {
		const __m256i sums = sum_by_level(lanes[i]);

#pragma GCC unroll 4
		for (size_t k = 0; k < RANKED_LEVELS; k++)
			add_to_bin(&levels[k], offset, i + 1, sums[k]);
	}
}

#endif /* __x86_64__ */
