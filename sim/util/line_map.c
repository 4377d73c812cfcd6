// SPDX-License-Identifier: GPL-2.0
/* Grows a line map, and removes lines from it by shifting others back, with no tombstones. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "huge_pages.h"
#include "line_map.h"

#define MAX_LOAD 0.6
#define MIN_SLOTS 64

static double slots_for(double cnt)
{
	return exp2(ceil(log2(fmax(cnt / MAX_LOAD, MIN_SLOTS))));
}

double line_map__memory(double cnt)
{
	return slots_for(cnt) * sizeof(struct line_slot);
}

int line_map__reserve(struct line_map *map, size_t extra)
{
	double wanted = (double)(map->cnt + extra);
	struct line_map grown = { .cnt = map->cnt };

	if (map->slots && wanted <= (double)map->slot_cnt * MAX_LOAD)
		return 0;

	grown.slot_cnt = (size_t)slots_for(wanted);
	grown.hash_shift = __builtin_clzll(grown.slot_cnt) + 1;
	grown.slots = realloc_huge(NULL, grown.slot_cnt * sizeof(*grown.slots));
	if (!grown.slots)
		return -ENOMEM;
	/*
	 * A page from calloc() that is read before it is written faults twice, and the second fault
	 * interrupts every other thread. The compiler would turn malloc() and memset() into
	 * calloc().
	 */
	explicit_bzero(grown.slots, grown.slot_cnt * sizeof(*grown.slots));
	for (size_t i = 0; map->slots && i < map->slot_cnt; i++) {
		if (map->slots[i].value)
			*line_map__find(&grown, map->slots[i].line) = map->slots[i];
	}
	free(map->slots);
	*map = grown;
	return 0;
}

/* Whether a slot is free cannot be predicted, so lines are taken out in chunks, with no branch. */
void line_map__revise(struct line_map *map,
		      uint64_t (*revise)(const struct line_slot *slot, void *ctx), void *ctx)
{
	size_t mask = map->slot_cnt - 1, start = 0;

	/* From a free slot on, a line that is put back can only move to a slot already visited. */
	while (map->slots[start].value)
		start++;
	for (size_t done = 0; done < map->slot_cnt; done += MIN_SLOTS) {
		struct line_slot chunk[MIN_SLOTS];
		size_t cnt = 0, kept_cnt = 0;

		for (size_t i = 0; i < MIN_SLOTS; i++) {
			struct line_slot *slot = &map->slots[(start + done + i) & mask];

			chunk[cnt] = *slot;
			cnt += slot->value != 0;
			slot->value = 0;
		}
		for (size_t i = 0; i < cnt; i++) {
			uint64_t value = revise(&chunk[i], ctx);

			chunk[kept_cnt] = (struct line_slot){ chunk[i].line, value };
			kept_cnt += value != 0;
		}
		for (size_t i = 0; i < kept_cnt; i++)
			*line_map__find(map, chunk[i].line) = chunk[i];
		map->cnt -= cnt - kept_cnt;
	}
}

void line_map__remove(struct line_map *map, struct line_slot *slot)
{
	size_t mask = map->slot_cnt - 1, freed = slot - map->slots;

	/* A later line moves up unless that would put it before its home. */
	for (size_t at = (freed + 1) & mask; map->slots[at].value; at = (at + 1) & mask) {
		if (((at - line_map__home(map, map->slots[at].line)) & mask) >=
		    ((at - freed) & mask)) {
			map->slots[freed] = map->slots[at];
			freed = at;
		}
	}
	map->slots[freed].value = 0;
	map->cnt--;
}

void line_map__clear(struct line_map *map)
{
	memset(map->slots, 0, map->slot_cnt * sizeof(*map->slots));
	map->cnt = 0;
}

void line_map__fini(struct line_map *map)
{
	free(map->slots);
}
