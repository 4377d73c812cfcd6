// SPDX-License-Identifier: GPL-2.0
/* Keeps an LRU stack, and a histogram of its distances that grows to the greatest so far. */
#include <string.h>

#include "filtered_curve.h"
#include "sim/util/grow.h"

/* The distances that share a bin. They are less certain than that anyway. */
#define BIN_WIDTH 16

int filtered_curve__init(struct filtered_curve *curve, uint64_t capacity)
{
	curve->capacity = capacity + BIN_WIDTH;
	return lru_stack__new(curve->capacity, &curve->stack);
}

void filtered_curve__fini(struct filtered_curve *curve)
{
	lru_stack__free(curve->stack);
	free(curve->bins);
}

/* Bin 0 has the lines that were not on the stack, so that counting needs no branch. */
static uint64_t bin_of(const struct filtered_curve *curve, uint64_t distance)
{
	return (distance / BIN_WIDTH + 1) & -(uint64_t)(distance < curve->capacity);
}

static int feed_batch(struct filtered_curve *curve, const struct batch *batch)
{
	struct lru_find finds[BATCH_SIZE];
	uint64_t bins[BATCH_SIZE], all_bits = 0;
	int err = lru_stack__touch(curve->stack, batch, finds);

	if (err)
		return err;
	for (size_t i = 0; i < batch->cnt; i++) {
		bins[i] = bin_of(curve, finds[i].depth);
		all_bits |= bins[i];
	}
	if (GROW(curve->bins, curve->bin_room, all_bits + 1))
		return -ENOMEM;
	for (size_t i = 0; i < batch->cnt; i++)
		curve->bins[bins[i]]++;
	curve->line_cnt += batch->cnt;
	return 0;
}

int filtered_curve__feed(struct filtered_curve *curve, const uint64_t *lines, size_t cnt)
{
	struct batch batch;
	int err = 0;

	for (; !err && cnt; lines += batch.cnt, cnt -= batch.cnt) {
		batch.cnt = cnt < BATCH_SIZE ? cnt : BATCH_SIZE;
		memcpy(batch.lines, lines, batch.cnt * sizeof(*lines));
		err = feed_batch(curve, &batch);
	}
	return err;
}

double filtered_curve__misses(const struct filtered_curve *curve, uint64_t size)
{
	uint64_t split_bin = size / BIN_WIDTH + 1, misses = curve->line_cnt;

	for (size_t bin = 1; bin < split_bin && bin < curve->bin_room; bin++)
		misses -= curve->bins[bin];
	if (split_bin >= curve->bin_room)
		return (double)misses;
	return (double)misses - (double)(curve->bins[split_bin] * (size % BIN_WIDTH)) / BIN_WIDTH;
}
