// SPDX-License-Identifier: GPL-2.0
/* Splits an engine's caches into levels, each with its own histogram of stack distances. */
#include <errno.h>
#include <stdlib.h>

#include "levels.h"

static int init_level(struct level *level, const struct shape *shapes, size_t cnt)
{
	if (cnt > MAX_CACHES_PER_LEVEL)
		return -E2BIG;
	level->cache_cnt = cnt;
	level->sets = shapes[0].sets;
	level->ways = stack_depth_for(shapes[cnt - 1].ways);
	level->holders = calloc(level->ways + 1ULL, sizeof(*level->holders));
	level->bins = calloc(DISTANCE_BIN_CNT(cnt), sizeof(*level->bins));
	if (!level->holders || !level->bins)
		return -ENOMEM;

	for (uint64_t depth = 0, too_small = 0; depth < level->ways; depth++) {
		while (too_small < cnt && shapes[too_small].ways <= depth)
			too_small++;
		level->holders[depth] = cnt - too_small;
	}
	level->top = ++level->holders[0];
	return 0;
}

int levels__init(struct levels *levels, const struct engine *eng)
{
	int err = 0;

	for (size_t first = 0, i = 0; !err && i < eng->shape_cnt; i++) {
		if (!ends_level(eng->shapes, eng->shape_cnt, i))
			continue;
		levels->at[levels->cnt].first_cache = first;
		err = init_level(&levels->at[levels->cnt++], &eng->shapes[first], i + 1 - first);
		first = i + 1;
	}
	return err;
}

void levels__fini(struct levels *levels)
{
	for (size_t i = 0; i < levels->cnt; i++) {
		free(levels->at[i].holders);
		free(levels->at[i].bins);
	}
}

void levels__stats(const struct levels *levels, struct cache_stats *out)
{
	for (const struct level *level = levels->at; level < levels->at + levels->cnt; level++)
		distance_histogram__stats(level->bins, level->cache_cnt, &out[level->first_cache]);
}

/* Set counts differ by a power of two if their odd parts are the same. */
uint64_t levels__family(const struct shape *shape)
{
	return shape->sets >> __builtin_ctzll(shape->sets);
}

void levels__count(const struct engine *eng, struct miss_counts *out)
{
	const struct levels *levels = eng->state;

	for (const struct level *level = levels->at; level < levels->at + levels->cnt; level++)
		distance_histogram__count(level->bins, level->cache_cnt, &out[level->first_cache]);
}
