// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "cache_list.h"
#include "user/base/base.h"
#include "user/base/message.h"

#define CURVE_MIN_SIZE (4 * KIB)
#define CURVE_MAX_SIZE (64 * MIB)
#define DEFAULT_GRID_MAX_SIZE (8 * MIB)
#define DEFAULT_GRID_MAX_WAYS 16

struct label cache_label(const struct cache *cache)
{
	struct label name = label("%s:%s", size_label(cache->size).text,
				  cache->ways ? label("%u", cache->ways).text : "full");

	if (cache->policy != POLICY_LRU)
		return label("%s:%u:%s", name.text, cache->line, policy__name(cache->policy));
	return cache->line == DEFAULT_LINE ? name : label("%s:%u", name.text, cache->line);
}

int cache_list__add(struct cache_list *list, const struct cache *cache)
{
	if (list->cnt == MAX_CACHES)
		return fail(-E2BIG, "that is more than %d caches; ask for a smaller grid",
			    MAX_CACHES);
	list->caches[list->cnt++] = *cache;
	return 0;
}

static int add_once(struct cache_list *list, const struct cache *cache)
{
	for (size_t i = 0; i < list->cnt; i++) {
		if (cache__equal(&list->caches[i], cache))
			return 0;
	}
	return cache_list__add(list, cache);
}

static struct axis doubling(uint64_t first, uint64_t last)
{
	struct axis axis = { 0 };

	for (uint64_t value = first; value <= last; value *= 2)
		axis.values[axis.cnt++] = value;
	return axis;
}

static struct axis curve_sizes(void)
{
	struct axis axis = { .cnt = CURVE_CNT };

	for (size_t i = 0; i < CURVE_CNT; i++)
		axis.values[i] = (CURVE_MIN_SIZE << i / CURVE_STEPS) / CURVE_STEPS *
				 (CURVE_STEPS + i % CURVE_STEPS);
	return axis;
}

/* A grid has corners that cannot exist, such as 16 ways in 512 bytes. Those are left out. */
static int add_grid(struct cache_list *list, const struct grid *grid, enum policy policy,
		    const char **flaw)
{
	size_t per_line = grid->sizes.cnt * grid->ways.cnt;
	int err = 0;

	for (size_t i = 0; !err && i < grid->lines.cnt * per_line; i++) {
		const struct cache cache = {
			.size = grid->sizes.values[i % per_line / grid->ways.cnt],
			.ways = grid->ways.values[i % grid->ways.cnt],
			.line = grid->lines.values[i / per_line],
			.policy = policy,
		};

		if (cache__flaw(&cache))
			*flaw = cache__flaw(&cache);
		else
			err = add_once(list, &cache);
	}
	return err;
}

/* With --ways, the grid alone. Without, the two curves too. */
static int add_grids(struct cache_list *list, const struct grid *asked)
{
	const struct axis sizes = asked->sizes, full = { .cnt = 1 };
	const struct axis lines =
		asked->lines.cnt ? asked->lines : doubling(DEFAULT_LINE, DEFAULT_LINE);
	const struct grid lru = { sizes.cnt ? sizes : curve_sizes(), full, lines };
	const struct grid random = { sizes.cnt ? sizes : doubling(CURVE_MIN_SIZE, CURVE_MAX_SIZE),
				     full, lines };
	const struct grid sets = {
		sizes.cnt ? sizes : doubling(CURVE_MIN_SIZE, DEFAULT_GRID_MAX_SIZE),
		asked->ways.cnt ? asked->ways : doubling(1, DEFAULT_GRID_MAX_WAYS), lines
	};
	size_t named_cnt = list->cnt;
	const char *flaw = NULL;
	int err = 0;

	if (!asked->ways.cnt)
		err = add_grid(list, &lru, POLICY_LRU, &flaw);
	if (!err && !asked->ways.cnt)
		err = add_grid(list, &random, POLICY_RANDOM, &flaw);
	if (!err)
		err = add_grid(list, &sets, POLICY_LRU, &flaw);
	if (!err && flaw && list->cnt == named_cnt)
		return fail(-EINVAL, "no cache of that grid can exist: %s", flaw);
	return err;
}

int cache_list__finish(struct cache_list *list, const struct grid *grid)
{
	bool has_grid = grid->sizes.cnt || grid->ways.cnt || grid->lines.cnt;
	const struct axis curve = curve_sizes();
	int err = 0;

	list->machine = machine__examine(MACHINE_SYSFS_DIR);
	list->is_default = !list->cnt && !has_grid;
	if (has_grid || list->is_default)
		err = add_grids(list, grid);
	for (size_t i = 0; !err && list->is_default && i < list->machine.cnt; i++)
		err = add_once(list, &list->machine.caches[i].cache);

	for (size_t i = 0; i < CURVE_CNT; i++)
		list->caches[list->cnt + i] =
			(struct cache){ .size = curve.values[i], .line = DEFAULT_LINE };
	return err;
}
