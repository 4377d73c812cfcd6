/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A range of times, some of them retired, that counts the retired ones after any time in
 * logarithmic time. lru_stack.c finds stack distances with it.
 *
 * It is a bitmap with a bit set for each retired time, and three tiers of counts. Within a word, a
 * population count does. Within a block of eight words, `later` packs a 9-bit count for each word.
 * Across blocks, `sum` forms a Fenwick tree (binary indexed tree), laid out to sum suffixes.
 */
#ifndef SIM_FENWICK_H
#define SIM_FENWICK_H

#include <stddef.h>
#include <stdint.h>

#define WORD_BITS 64
#define BLOCK_BITS 512
#define FIELD_BITS 9 /* of each count in `later` */
#define FIELD_ONES 0x0040201008040201ULL /* a 1 in each of its seven fields */

struct fenwick_block {
	uint64_t words[BLOCK_BITS / WORD_BITS];
	uint64_t later; /* for each word but the last, the retired times in the words after it */
	uint64_t sum; /* retired times in as many blocks from here as the index's lowest bit says */
};

static inline uint64_t block__retired_after(const struct fenwick_block *block, uint64_t later,
					    uint64_t time)
{
	uint64_t word = time % BLOCK_BITS / WORD_BITS;

	return __builtin_popcountll(block->words[word] >> time % WORD_BITS) +
	       (later >> word * FIELD_BITS) % (1 << FIELD_BITS);
}

/* Retires @time if @is_retired is 1, with no branch. Returns what to add to block->later. */
static inline uint64_t block__retire(struct fenwick_block *block, uint64_t time,
				     uint64_t is_retired)
{
	uint64_t word = time % BLOCK_BITS / WORD_BITS;

	block->words[word] |= is_retired << time % WORD_BITS;
	return FIELD_ONES & ((is_retired << word * FIELD_BITS) - is_retired);
}

static inline void fenwick__add_to_tree(struct fenwick_block *blocks, uint64_t time, uint64_t cnt)
{
	for (size_t i = time / BLOCK_BITS; i; i &= i - 1)
		blocks[i].sum += cnt;
}

/* Counts the times between @time and @end that are not retired. @time itself must not be. */
static inline uint64_t fenwick__live_after(const struct fenwick_block *blocks, uint64_t time,
					   uint64_t end)
{
	const struct fenwick_block *block = &blocks[time / BLOCK_BITS];
	uint64_t retired = block__retired_after(block, block->later, time);

	for (size_t i = time / BLOCK_BITS + 1; i <= end / BLOCK_BITS; i += i & -i)
		retired += blocks[i].sum;
	return end - 1 - time - retired;
}

static inline void fenwick__retire(struct fenwick_block *blocks, uint64_t time)
{
	struct fenwick_block *block = &blocks[time / BLOCK_BITS];

	block->later += block__retire(block, time, 1);
	fenwick__add_to_tree(blocks, time, 1);
}

#endif
