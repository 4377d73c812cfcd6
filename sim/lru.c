// SPDX-License-Identifier: GPL-2.0
/* Fully associative LRU caches of any sizes, from stack depths. The shapes come smallest first. */
#include <errno.h>
#include <stdlib.h>

#include "depths.h"
#include "engine.h"
#include "lru_stack.h"

struct lru {
	struct lru_stack *stack;
	uint64_t fresh; /* lines that this run has touched, up to the largest cache's */
	struct depth_bin bins[];
};

static uint64_t lru_family(const struct shape *shape)
{
	return shape->sets;
}

static double lru_memory(const struct shape *shapes, size_t cnt)
{
	return lru_stack__memory(shapes[cnt - 1].ways);
}

static int lru_init(struct engine *eng)
{
	struct lru *lru = calloc(1, sizeof(*lru) + (eng->shape_cnt + 1) * sizeof(lru->bins[0]));

	eng->state = lru;
	if (!lru)
		return -ENOMEM;
	return lru_stack__new(eng->shapes[eng->shape_cnt - 1].ways, &lru->stack);
}

/* The number of caches too small for @depth. */
static size_t bin_of(const struct engine *eng, uint64_t depth)
{
	size_t bin = 0, left = eng->shape_cnt;

	if (depth < eng->shapes[0].ways)
		return 0;
	while (left > 1) {
		size_t half = left / 2;

		bin += eng->shapes[bin + half].ways <= depth ? half : 0;
		left -= half;
	}
	return bin + 1;
}

static int lru_feed(struct engine *eng, const uint64_t *lines, size_t cnt)
{
	uint64_t depths[ENGINE_MAX_BATCH], capacity = eng->shapes[eng->shape_cnt - 1].ways;
	struct lru *lru = eng->state;
	int err = lru_stack__touch(lru->stack, lines, cnt, depths);

	if (err)
		return err;
	for (size_t i = 0; i < cnt; i++) {
		struct depth_bin *bin = &lru->bins[bin_of(eng, depths[i])];

		if (depths[i] < lru->fresh) {
			bin->reused++;
			continue;
		}
		bin->carried++;
		lru->bins[bin_of(eng, lru->fresh)].at_least++;
		lru->fresh += lru->fresh < capacity;
	}
	return 0;
}

static void lru_gap(struct engine *eng)
{
	struct lru *lru = eng->state;

	lru->fresh = 0;
}

static void lru_count(const struct engine *eng, struct miss_counts *out)
{
	const struct lru *lru = eng->state;

	depths__count(lru->bins, eng->shape_cnt, out);
}

static void lru_fini(struct engine *eng)
{
	struct lru *lru = eng->state;

	if (lru)
		lru_stack__free(lru->stack);
	free(lru);
}

const struct engine_ops lru_engine_ops = {
	.name = "lru",
	.family = lru_family,
	.memory = lru_memory,
	.init = lru_init,
	.feed = lru_feed,
	.gap = lru_gap,
	.count = lru_count,
	.fini = lru_fini,
};
