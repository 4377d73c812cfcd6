/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A range of times, some of them retired, that counts the retired ones after any time in
 * logarithmic time. lru_stack.c finds stack distances with it.
 *
 * It is a bitmap with a bit set for each retired time, and four tiers of counts. Within a word, a
 * population count does. Sixteen words make a group, and sixteen groups a block. Each word and each
 * group has the count of its later siblings, so a query reads one number, and an update adds one
 * vector. Neither branches. Across blocks, a Fenwick tree (binary indexed tree) is laid out to sum
 * suffixes. Most times that are asked about lie in the last block, so that stays out of the tree.
 */
#ifndef SIM_FENWICK_H
#define SIM_FENWICK_H

#include <stddef.h>
#include <stdint.h>

#include "misscurve/simd.h"

#define WORD_BITS 64
#define FAN_OUT 16
#define GROUP_BITS (FAN_OUT * (size_t)WORD_BITS)
#define BLOCK_BITS (FAN_OUT * GROUP_BITS)
/* What a time costs in the bitmap and its counts. */
#define BYTES_PER_TIME ((double)(sizeof(uint64_t) + sizeof(uint16_t)) / WORD_BITS)

typedef uint16_t siblings_t
	__attribute__((vector_size(FAN_OUT * sizeof(uint16_t)), aligned(2), may_alias));

struct fenwick {
	uint64_t *words;
	uint16_t *after_word; /* retired times in the later words of its group */
	uint16_t *after_group; /* in the later groups of its block */
	uint64_t *sums; /* in as many blocks from here as the index's lowest bit says */
	size_t last_block; /* no later one has a retired time */
	uint64_t in_last_block;
};

/* Makes room for the times below @end, a multiple of BLOCK_BITS. Returns 0 or -ENOMEM. */
int fenwick__init(struct fenwick *times, uint64_t end);
void fenwick__fini(struct fenwick *times);
/* Makes it as new, and touches only the memory that it has used. */
void fenwick__clear(struct fenwick *times);

static inline void fenwick__add_to_tree(struct fenwick *times, size_t block, uint64_t cnt)
{
	for (size_t i = block; i; i &= i - 1)
		times->sums[i] += cnt;
}

/* Must come before any call for @time, the latest so far. */
static inline void fenwick__reach(struct fenwick *times, uint64_t time)
{
	if (time / BLOCK_BITS == times->last_block)
		return;
	fenwick__add_to_tree(times, times->last_block, times->in_last_block);
	times->last_block = time / BLOCK_BITS;
	times->in_last_block = 0;
}

ALWAYS_INLINE uint64_t fenwick__retired_in_block_after(const struct fenwick *times, uint64_t time)
{
	return __builtin_popcountll(times->words[time / WORD_BITS] >> time % WORD_BITS) +
	       times->after_word[time / WORD_BITS] + times->after_group[time / GROUP_BITS];
}

ALWAYS_INLINE uint64_t fenwick__retired_after_block(const struct fenwick *times, size_t block)
{
	uint64_t retired = times->in_last_block;

	if (block == times->last_block)
		return 0;
	for (size_t i = block + 1; i < times->last_block; i += i & -i)
		retired += times->sums[i];
	return retired;
}

/* Counts the times between @time and @end that are not retired. @time itself must not be. */
ALWAYS_INLINE uint64_t fenwick__live_after(const struct fenwick *times, uint64_t time, uint64_t end)
{
	return end - 1 - time - fenwick__retired_in_block_after(times, time) -
	       fenwick__retired_after_block(times, time / BLOCK_BITS);
}

/* Adds @cnt to the siblings before @counts[@index]. */
ALWAYS_INLINE void add_to_earlier(uint16_t *counts, size_t index, uint16_t cnt)
{
	static const uint16_t ones_then_zeros[2 * FAN_OUT]
		__attribute__((aligned(64))) = { [0 ... FAN_OUT - 1] = 1 };

	*(siblings_t *)&counts[index - index % FAN_OUT] +=
		*(const siblings_t *)(&ones_then_zeros[FAN_OUT] - index % FAN_OUT) * cnt;
}

/* Retires the @cnt times of @word that are set in @bits. */
ALWAYS_INLINE void fenwick__retire_bits(struct fenwick *times, size_t word, uint64_t bits,
					uint16_t cnt)
{
	size_t block = word / FAN_OUT / FAN_OUT;

	times->words[word] |= bits;
	add_to_earlier(times->after_word, word, cnt);
	add_to_earlier(times->after_group, word / FAN_OUT, cnt);
	if (block == times->last_block)
		times->in_last_block += cnt;
	else
		fenwick__add_to_tree(times, block, cnt);
}

ALWAYS_INLINE void fenwick__retire(struct fenwick *times, uint64_t time)
{
	fenwick__retire_bits(times, time / WORD_BITS, 1ULL << time % WORD_BITS, 1);
}

static inline void fenwick__prefetch(const struct fenwick *times, uint64_t time)
{
	__builtin_prefetch(&times->words[time / WORD_BITS]);
	__builtin_prefetch(&times->after_word[time / WORD_BITS]);
	__builtin_prefetch(&times->after_group[time / GROUP_BITS]);
}

#endif
