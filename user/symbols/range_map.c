// SPDX-License-Identifier: GPL-2.0
/* Keeps ranges in a search tree, and cuts back the old ones that a new one overlaps. */
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "range_map.h"

/* No two in the tree overlap, so a search finds one that overlaps its key. */
static int compare_ranges(const void *left, const void *right)
{
	const struct range *a = left, *b = right;

	return (a->start >= b->end) - (a->end <= b->start);
}

void range_map__fini(struct range_map *map)
{
	tdestroy(map->tree, free);
	free(map->recent);
	free(map->points);
}

static int add(struct range_map *map, struct range_entry entry)
{
	struct range_entry *copy;

	if (entry.range.start >= entry.range.end || !entry.value)
		return 0;
	copy = malloc(sizeof(*copy));
	if (!copy)
		return -ENOMEM;
	*copy = entry;
	if (tsearch(copy, &map->tree, compare_ranges))
		return 0;
	free(copy);
	return -ENOMEM;
}

int range_map__set(struct range_map *map, struct range range, uint32_t value)
{
	struct range_entry **found;
	bool has_replaced = false;
	int err = 0;

	if (range.start >= range.end || (!value && !map->recent))
		return 0;
	if (!map->recent)
		map->recent = calloc(RANGE_MAP_HINTS, sizeof(*map->recent));
	if (!map->recent)
		return -ENOMEM;

	while (!err && (found = tfind(&range, &map->tree, compare_ranges))) {
		struct range_entry *old = *found;

		tdelete(old, &map->tree, compare_ranges);
		err = add(map,
			  (struct range_entry){ { old->range.start, range.start }, old->value });
		if (!err)
			err = add(map, (struct range_entry){ { range.end, old->range.end },
							     old->value });
		free(old);
		has_replaced = true;
	}
	if (has_replaced && map->has_recent) {
		memset(map->recent, 0, RANGE_MAP_HINTS * sizeof(*map->recent));
		map->has_recent = false;
	}
	if (has_replaced && map->has_points) {
		memset(map->points, 0, sizeof(*map->points) << RANGE_MAP_POINT_BITS);
		map->has_points = false;
	}
	return err ? err : add(map, (struct range_entry){ range, value });
}

struct range_entry range_map__entry(const struct range_map *map, uint64_t addr)
{
	const struct range key = { addr, addr + 1 };
	struct range_entry **found = key.end ? tfind(&key, &map->tree, compare_ranges) : NULL;

	return found ? **found : (struct range_entry){ 0 };
}

int range_map__keep_points(struct range_map *map)
{
	if (!map->points)
		map->points = calloc(1 << RANGE_MAP_POINT_BITS, sizeof(*map->points));
	return map->points ? 0 : -ENOMEM;
}

/* An address with no value is not kept, so a new range makes no point wrong. */
uint32_t range_map__learn_point(struct range_map *map, uint64_t addr)
{
	uint64_t upper = addr >> RANGE_MAP_POINT_BITS;
	uint32_t value = range_map__find(map, addr, addr);

	if (value && upper <= UINT32_MAX) {
		*range_map__point(map, addr) = upper << 32 | value;
		map->has_points = true;
	}
	return value;
}
