// SPDX-License-Identifier: GPL-2.0
/* Lays out the bitmap and the counts of fenwick.h in one piece of memory. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fenwick.h"

int fenwick__init(struct fenwick *times, uint64_t end)
{
	size_t block_cnt = end / BLOCK_BITS, word_cnt = end / WORD_BITS;
	/* The last vector's worth lets the counts be aligned. */
	uint64_t *sums = calloc(1, (block_cnt + word_cnt) * sizeof(uint64_t) +
					   (word_cnt + end / GROUP_BITS) * sizeof(uint16_t) +
					   sizeof(siblings_t));
	char *counts;

	if (!sums)
		return -ENOMEM;
	counts = (char *)&sums[block_cnt + word_cnt];
	*times = (struct fenwick){
		.sums = sums,
		.words = &sums[block_cnt],
		.after_word = (uint16_t *)(counts + -(uintptr_t)counts % sizeof(siblings_t)),
	};
	times->after_group = &times->after_word[word_cnt];
	return 0;
}

void fenwick__clear(struct fenwick *times)
{
	size_t end = (times->last_block + 1) * BLOCK_BITS;

	memset(times->words, 0, end / WORD_BITS * sizeof(*times->words));
	memset(times->after_word, 0, end / WORD_BITS * sizeof(*times->after_word));
	memset(times->after_group, 0, end / GROUP_BITS * sizeof(*times->after_group));
	memset(times->sums, 0, end / BLOCK_BITS * sizeof(*times->sums));
	times->last_block = 0;
	times->in_last_block = 0;
}

void fenwick__fini(struct fenwick *times)
{
	free(times->sums);
}
