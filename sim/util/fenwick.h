/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A range of stamps, of which some are spent, that can count the spent ones after any stamp in
 * logarithmic time. It is a bitmap in blocks, with a Fenwick tree over the blocks.
 */
#ifndef SIM_FENWICK_H
#define SIM_FENWICK_H

#include <stddef.h>
#include <stdint.h>

#define WORD_STAMPS 64
#define BLOCK_STAMPS 512
#define FIELD_BITS 9
#define FIELD_ONES 0x0040201008040201ULL

struct stamp_block {
	uint64_t words[BLOCK_STAMPS / WORD_STAMPS];
	uint64_t later; /* for each word but the last, a field that counts the words after it */
	uint64_t sum; /* of as many blocks from here on as its index's lowest bit says */
};

static inline uint64_t block__spent_after(const struct stamp_block *block, uint64_t later,
					  uint64_t stamp)
{
	uint64_t word = stamp % BLOCK_STAMPS / WORD_STAMPS;

	return __builtin_popcountll(block->words[word] >> stamp % WORD_STAMPS) +
	       (later >> word * FIELD_BITS) % (1 << FIELD_BITS);
}

/* Spends the stamp if @is_spent is 1. Returns what to add to block->later. */
static inline uint64_t block__spend(struct stamp_block *block, uint64_t stamp, uint64_t is_spent)
{
	uint64_t word = stamp % BLOCK_STAMPS / WORD_STAMPS;

	block->words[word] |= is_spent << stamp % WORD_STAMPS;
	return FIELD_ONES & ((is_spent << word * FIELD_BITS) - is_spent);
}

static inline void fenwick__add_to_tree(struct stamp_block *blocks, uint64_t stamp, uint64_t cnt)
{
	for (size_t i = stamp / BLOCK_STAMPS; i; i &= i - 1)
		blocks[i].sum += cnt;
}

/* The stamps between @stamp, which is not spent, and @end that are not spent either. */
static inline uint64_t fenwick__live_after(const struct stamp_block *blocks, uint64_t stamp,
					   uint64_t end)
{
	const struct stamp_block *block = &blocks[stamp / BLOCK_STAMPS];
	uint64_t spent = block__spent_after(block, block->later, stamp);

	for (size_t i = stamp / BLOCK_STAMPS + 1; i <= end / BLOCK_STAMPS; i += i & -i)
		spent += blocks[i].sum;
	return end - 1 - stamp - spent;
}

static inline void fenwick__spend(struct stamp_block *blocks, uint64_t stamp)
{
	struct stamp_block *block = &blocks[stamp / BLOCK_STAMPS];

	block->later += block__spend(block, stamp, 1);
	fenwick__add_to_tree(blocks, stamp, 1);
}

#endif
