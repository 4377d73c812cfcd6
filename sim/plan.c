// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "plan.h"

/* Coarse steps, so that the sampled sizes of a curve fall into few groups. */
#define SHIFT_STEP 4
/* A sample smaller than these would say too little. */
#define MIN_KEPT_LINES 256
#define MIN_KEPT_SETS 16
#define MIN_SHARE (256 * 1024)

struct placement {
	struct group group;
	uint64_t family;
	struct shape shape;
	size_t cache_index;
};

static const struct engine_ops *engine_for(const struct shape *shape, enum policy policy)
{
	/* With one way, there is no victim to choose. */
	if (policy == POLICY_LRU || shape->ways == 1)
		return shape->sets == 1 ? &lru_engine_ops : &susesim_engine_ops;
	return policy == POLICY_RANDOM ? &random_engine_ops : &fifo_engine_ops;
}

static bool can_shrink(const struct shape *shape)
{
	if (shape->sets == 1)
		return shape->ways >> SHIFT_STEP >= MIN_KEPT_LINES;
	return shape->sets >> SHIFT_STEP >= MIN_KEPT_SETS;
}

/* Samples the cache if, on its own, it would take more than @share bytes. */
static struct placement place(const struct cache *cache, size_t share)
{
	uint64_t lines = cache->size / cache->line, ways = cache->ways ? cache->ways : lines;
	const struct shape whole = { lines / ways, ways };
	const struct engine_ops *ops = engine_for(&whole, cache->policy);
	struct sieve sieve = sieve__for(&whole, 0);
	struct shape shape = whole;

	while (ops->memory(&shape, 1) > (double)share && can_shrink(&shape)) {
		sieve = sieve__for(&whole, sieve.shift + SHIFT_STEP);
		shape = sieve__shrink(&sieve, &whole);
	}
	return (struct placement){
		.group = { .ops = ops, .line = cache->line, .sieve = sieve },
		.family = ops->family(&shape),
		.shape = shape,
	};
}

static int compare_keys(const uint64_t (*keys)[2], size_t cnt)
{
	for (size_t i = 0; i < cnt; i++) {
		if (keys[i][0] != keys[i][1])
			return keys[i][0] < keys[i][1] ? -1 : 1;
	}
	return 0;
}

static int compare_groups(const struct placement *a, const struct placement *b)
{
	const uint64_t keys[][2] = {
		{ a->group.line, b->group.line },
		{ (uintptr_t)a->group.ops, (uintptr_t)b->group.ops },
		{ a->group.sieve.shift, b->group.sieve.shift },
		{ a->group.sieve.sets, b->group.sieve.sets },
		{ a->family, b->family },
	};

	return compare_keys(keys, sizeof(keys) / sizeof(keys[0]));
}

static int compare_placements(const void *left, const void *right)
{
	const struct placement *a = left, *b = right;
	const uint64_t keys[][2] = {
		{ a->shape.sets, b->shape.sets },
		{ a->shape.ways, b->shape.ways },
	};
	int order = compare_groups(a, b);

	return order ? order : compare_keys(keys, sizeof(keys) / sizeof(keys[0]));
}

/* Returns the bytes that the engines can come to use. */
static double form_groups(struct plan *plan, struct placement *placed, size_t cnt)
{
	double bytes = 0;

	qsort(placed, cnt, sizeof(*placed), compare_placements);
	plan->group_cnt = 0;
	for (size_t i = 0; i < cnt; i++) {
		if (!i || compare_groups(&placed[i - 1], &placed[i])) {
			plan->groups[plan->group_cnt] = placed[i].group;
			plan->groups[plan->group_cnt++].first = i;
		}
		plan->groups[plan->group_cnt - 1].cnt++;
		plan->shapes[i] = placed[i].shape;
		plan->cache_index[i] = placed[i].cache_index;
	}
	for (const struct group *group = plan->groups; group < plan->groups + plan->group_cnt;
	     group++)
		bytes += group->ops->memory(&plan->shapes[group->first], group->cnt);
	return bytes;
}

int plan__init(struct plan *plan, const struct cache *caches, size_t cnt, size_t memory)
{
	struct placement *placed = calloc(cnt, sizeof(*placed));
	int err = -ENOMEM;

	plan->groups = calloc(cnt, sizeof(*plan->groups));
	plan->shapes = calloc(cnt, sizeof(*plan->shapes));
	plan->cache_index = calloc(cnt, sizeof(*plan->cache_index));
	if (!placed || !plan->groups || !plan->shapes || !plan->cache_index)
		goto cleanup;

	/* The largest share that lets all fit samples the fewest caches. */
	err = -E2BIG;
	for (size_t share = memory; err && share >= MIN_SHARE; share -= share / 4) {
		for (size_t i = 0; i < cnt; i++) {
			placed[i] = place(&caches[i], share);
			placed[i].cache_index = i;
		}
		if (form_groups(plan, placed, cnt) <= (double)memory)
			err = 0;
	}

cleanup:
	free(placed);
	return err;
}

void plan__fini(struct plan *plan)
{
	free(plan->groups);
	free(plan->shapes);
	free(plan->cache_index);
}
