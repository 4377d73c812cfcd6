// SPDX-License-Identifier: GPL-2.0
/*
 * Makes the plan. Each cache gets an engine and a sampler; then the caches are sorted, and
 * neighbours that one instance of an engine can take form a group.
 *
 * To fit a limit on memory, each cache is given an equal allowance, its "share", and is sampled
 * until it would fit into that alone. The share shrinks until the whole plan fits.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "plan.h"

/* Coarse steps, so that the sampled sizes of a curve fall into few groups. */
#define SHIFT_STEP 4
/* A sampled cache that is smaller than this would say too little. */
#define MIN_KEPT_LINES 256
#define MIN_KEPT_SETS 16
/* Beyond this, hashing beats searching a set. */
#define MAX_SEARCHED_WAYS 4096
#define MAX_PARTS 8
#define MIN_SHARE (256 * 1024)

struct placement {
	struct group group;
	uint64_t family;
	struct shape shape;
	size_t cache_index;
};

static const struct engine_ops *const engines[] = {
	&lru_engine_ops,	  &crcb_engine_ops,	 &forest_engine_ops,
	&susesim_engine_ops,	  &all_assoc_engine_ops, &random_engine_ops,
	&single_cache_engine_ops, &stepwise_engine_ops,	 &opt_engine_ops,
};

const char *simulator__engine_name(size_t index)
{
	return index < sizeof(engines) / sizeof(engines[0]) ? engines[index]->name : NULL;
}

/* With one way, there is no victim to choose. */
static enum policy policy_of(const struct cache *cache)
{
	return cache__ways(cache) == 1 ? POLICY_LRU : cache->policy;
}

const struct engine_ops *engine_of_policy(enum policy policy)
{
	switch (policy) {
	case POLICY_RANDOM:
		return &random_engine_ops;
	case POLICY_PLRU:
	case POLICY_SRRIP:
		return &stepwise_engine_ops;
	case POLICY_OPT:
		return &opt_engine_ops;
	default:
		return &single_cache_engine_ops;
	}
}

/* Can that engine simulate the cache? */
static bool covers(const struct engine_ops *ops, const struct cache *cache, bool no_write_allocate)
{
	if (ops == engine_of_policy(policy_of(cache)))
		return true;
	if (ops == &random_engine_ops || ops == &stepwise_engine_ops || ops == &opt_engine_ops)
		return false;
	if (policy_of(cache) != POLICY_LRU || no_write_allocate)
		return false;
	if (ops == &lru_engine_ops)
		return cache__sets(cache) == 1;
	/* With one set of one-byte lines, every tag is in use, and none can stand for a hole. */
	return cache->ways && cache->ways <= (ops == &forest_engine_ops ? 1 : MAX_SEARCHED_WAYS) &&
	       (cache__sets(cache) > 1 || cache->line > 1);
}

static const struct engine_ops *engine_for(const struct cache *cache,
					   const struct simulator_opts *opts, bool has_only_one_way)
{
	const struct engine_ops *fastest_first[] = {
		has_only_one_way ? &forest_engine_ops : &crcb_engine_ops,
		&lru_engine_ops,
	};

	if (opts->weighs_objects)
		return &single_cache_engine_ops;
	for (size_t i = 0; opts->engine && simulator__engine_name(i); i++) {
		if (strcmp(opts->engine, engines[i]->name) == 0 &&
		    covers(engines[i], cache, opts->no_write_allocate))
			return engines[i];
	}
	for (size_t i = 0; i < sizeof(fastest_first) / sizeof(fastest_first[0]); i++) {
		if (covers(fastest_first[i], cache, opts->no_write_allocate))
			return fastest_first[i];
	}
	return engine_of_policy(policy_of(cache));
}

static double memory_factor_of(const struct engine_ops *ops, const struct simulator_opts *opts)
{
	return ops == &random_engine_ops ? random_engine__memory_factor(opts->epsilon) : 1;
}

static bool can_shrink(const struct shape *shape)
{
	if (shape->sets == 1)
		return shape->ways >> SHIFT_STEP >= MIN_KEPT_LINES;
	return shape->sets >> SHIFT_STEP >= MIN_KEPT_SETS;
}

/* Returns the sampling that was asked for; or one that fits the cache alone into @share bytes. */
static struct line_sampler sampler_for(const struct cache *cache, const struct engine_ops *ops,
				       const struct simulator_opts *opts, size_t share)
{
	const struct shape whole = { cache__sets(cache), cache__ways(cache) };
	struct line_sampler sampler = { .part_cnt = 1 };
	struct shape shape = whole;

	if (sampling__suits(&opts->line_sampling, cache))
		return line_sampler__first_part(&opts->line_sampling);
	if (sampling__suits(&opts->set_sampling, cache))
		return line_sampler__first_part(&opts->set_sampling);

	while (opts->samples_to_fit &&
	       memory_factor_of(ops, opts) * ops->memory(&shape, 1, INFINITY) > (double)share &&
	       can_shrink(&shape)) {
		sampler.shift += SHIFT_STEP;
		sampler.sets = whole.sets;
		shape = line_sampler__shrink(&sampler, &whole);
	}
	return sampler;
}

static size_t place_all(const struct simulator_opts *opts, size_t share, struct placement *placed)
{
	bool has_only_one_way = true;
	size_t cnt = 0;

	for (size_t i = 0; i < opts->cache_cnt; i++)
		has_only_one_way &= opts->caches[i].ways <= 1;
	for (size_t i = 0; i < opts->cache_cnt; i++) {
		const struct cache *cache = &opts->caches[i];
		const struct shape whole = { cache__sets(cache), cache__ways(cache) };
		const struct engine_ops *ops = engine_for(cache, opts, has_only_one_way);
		struct line_sampler sampler = sampler_for(cache, ops, opts, share);
		const struct shape shape = line_sampler__shrink(&sampler, &whole);

		for (; sampler.part < sampler.part_cnt; sampler.part++)
			placed[cnt++] = (struct placement){
				.group = { ops, policy_of(cache), cache->line, sampler, 0, 0,
					   memory_factor_of(ops, opts) },
				.family = ops->family ? ops->family(&shape) : i,
				.shape = shape,
				.cache_index = i,
			};
	}
	return cnt;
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
		{ a->group.sampler.shift, b->group.sampler.shift },
		{ a->group.sampler.sets, b->group.sampler.sets },
		{ a->group.sampler.part_cnt, b->group.sampler.part_cnt },
		{ a->group.sampler.part, b->group.sampler.part },
		{ (uintptr_t)a->group.ops, (uintptr_t)b->group.ops },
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

/* Sorts @placed into the plan's groups. Returns their memory for @line_cnt different lines. */
static double form_groups(struct plan *plan, struct placement *placed, size_t cnt, double line_cnt)
{
	double bytes = 0;

	qsort(placed, cnt, sizeof(*placed), compare_placements);
	plan->group_cnt = 0;
	plan->shape_cnt = cnt;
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
		bytes += group->memory_factor *
			 group->ops->memory(&plan->shapes[group->first], group->cnt, line_cnt);
	return bytes;
}

/* The two engines take the same caches, and as much memory. */
static void choose_searches(struct plan *plan, const struct simulator_opts *opts)
{
	if (opts->engine && strcmp(opts->engine, crcb_engine_ops.name) == 0)
		return;
	for (struct group *group = plan->groups; group < plan->groups + plan->group_cnt; group++) {
		if (group->ops == &crcb_engine_ops &&
		    susesim_engine__beats_crcb(&plan->shapes[group->first], group->cnt))
			group->ops = &susesim_engine_ops;
	}
}

int plan__init(struct plan *plan, const struct simulator_opts *opts)
{
	bool has_parts = opts->line_sampling.shift || opts->set_sampling.shift;
	size_t cnt = opts->cache_cnt * (has_parts ? MAX_PARTS : 1), share = opts->memory_bytes;
	struct placement *placed = calloc(cnt, sizeof(*placed));
	int err = -ENOMEM;

	plan->groups = calloc(cnt, sizeof(*plan->groups));
	plan->shapes = calloc(cnt, sizeof(*plan->shapes));
	plan->cache_index = calloc(cnt, sizeof(*plan->cache_index));
	if (!placed || !plan->groups || !plan->shapes || !plan->cache_index)
		goto cleanup;

	/* The largest share that lets all fit samples the fewest caches. */
	do {
		double bytes = form_groups(plan, placed, place_all(opts, share, placed),
					   opts->samples_to_fit ? INFINITY : 0);

		err = bytes <= (double)opts->memory_bytes ? 0 : -E2BIG;
		share -= share / 4;
	} while (err && opts->samples_to_fit && share >= MIN_SHARE);
	choose_searches(plan, opts);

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
