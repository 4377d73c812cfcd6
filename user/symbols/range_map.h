/* SPDX-License-Identifier: GPL-2.0 */
/* A map from ranges of addresses to numbers other than 0. */
#ifndef USER_RANGE_MAP_H
#define USER_RANGE_MAP_H

#include <sys/user.h>

#include "user/live/maps.h"

#define RANGE_MAP_HINTS 4096
#define RANGE_MAP_POINT_BITS 16

struct range_entry {
	struct range range;
	uint32_t value;
};

/* Zeroed, it is empty. */
struct range_map {
	void *tree;
	struct range_entry *recent; /* the last entry that was found with each hint */
	bool has_recent;
	uint64_t *points; /* see range_map__find_point() */
	bool has_points;
};

void range_map__fini(struct range_map *map);

/* Replaces what was there; with the value 0, by nothing. Returns 0 or -ENOMEM. */
int range_map__set(struct range_map *map, struct range range, uint32_t value);

/* Returns the entry that holds @addr, or a zeroed one. */
struct range_entry range_map__entry(const struct range_map *map, uint64_t addr);

/*
 * Returns the value at @addr, or 0. It is quick if the last search with that @hint found the same
 * range, so a good hint is the address of the instruction.
 */
static inline uint32_t range_map__find(struct range_map *map, uint64_t addr, uint64_t hint)
{
	struct range_entry *recent;

	if (!map->recent)
		return 0;
	recent = &map->recent[hint % RANGE_MAP_HINTS];
	if (!range__has(recent->range, addr)) {
		*recent = range_map__entry(map, addr);
		map->has_recent = true;
	}
	return recent->value;
}

/*
 * As range_map__find(), for data. It first tries the last range that was found in the same page,
 * since a large program has many more instructions than there are hints.
 */
static inline uint32_t range_map__find_data(struct range_map *map, uint64_t addr, uint64_t ip)
{
	struct range_entry *in_page;

	if (!map->recent)
		return 0;
	in_page = &map->recent[addr / PAGE_SIZE % RANGE_MAP_HINTS];
	if (!range__has(in_page->range, addr)) {
		range_map__find(map, addr, ip);
		*in_page = map->recent[ip % RANGE_MAP_HINTS];
	}
	return in_page->value;
}

/* For range_map__find_point() alone. */
uint32_t range_map__learn_point(struct range_map *map, uint64_t addr);
/* Gives the map 512 KiB in which to keep points, unless it has them. Returns 0 or -ENOMEM. */
int range_map__keep_points(struct range_map *map);

static inline uint64_t *range_map__point(const struct range_map *map, uint64_t addr)
{
	return &map->points[(addr ^ addr >> RANGE_MAP_POINT_BITS) % (1 << RANGE_MAP_POINT_BITS)];
}

/*
 * As range_map__find(), for a map that keeps points. It is for addresses that come again and again,
 * but are too many for the hints, as the instructions of a large program are. A point has the value
 * in its lower half, and in its upper the bits of the address that its place does not tell.
 */
static inline uint32_t range_map__find_point(struct range_map *map, uint64_t addr)
{
	uint64_t point = *range_map__point(map, addr);

	if (__builtin_expect(point >> 32 == addr >> RANGE_MAP_POINT_BITS && point, true))
		return (uint32_t)point;
	return range_map__learn_point(map, addr);
}

#endif
