/* SPDX-License-Identifier: GPL-2.0 */
/* A map from ranges of addresses to numbers other than 0. */
#ifndef USER_RANGE_MAP_H
#define USER_RANGE_MAP_H

#include "user/live/maps.h"

#define RANGE_MAP_HINTS 4096

struct range_entry {
	struct range range;
	uint32_t value;
};

/* Zeroed, it is empty. */
struct range_map {
	void *tree;
	struct range_entry *recent; /* the last entry that was found with each hint */
	bool has_recent;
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

#endif
