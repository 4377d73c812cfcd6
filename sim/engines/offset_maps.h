/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The two sliding maps of Zhou, "An Efficient Simulation Algorithm for Cache of Random Replacement
 * Policy". They give each line a row of offsets, one for each cache; random.c explains those.
 *
 * A line's chance to survive falls with every miss, so after enough other lines it may as well be
 * unknown. To forget such lines one by one would need an ordered structure. Instead there are two
 * hash tables, and a line that is used moves into the recent one. When that is full, the maps
 * slide: the recent one becomes the older, and what was in the older is dropped all at once.
 * Whatever is dropped has not been used for a whole table of other lines, and memory stays bounded.
 *
 * With several sets, those other lines may all have gone to other sets. So a slide asks the caller
 * which lines still matter, and keeps those.
 */
#ifndef SIM_OFFSET_MAPS_H
#define SIM_OFFSET_MAPS_H

#include <stdbool.h>

#include "sim/util/line_map.h"
#include "sim/util/prefetch.h"

#define LANES 4
/* A slot's value has 1 + the index of its row. The bits from here up are the caller's. */
#define OFFSET_MAP_BITS 32

typedef double offsets_t __attribute__((vector_size(LANES * sizeof(double)), aligned(8)));

struct offset_map {
	struct line_map lines;
	offsets_t *rows; /* aligned, so that each takes the fewest of the CPU's lines */
	size_t room;
	char *memory;
};

struct offset_maps {
	size_t width; /* of a row, in vectors */
	struct offset_map recent, older;
};

/* What can fail returns 0 or -ENOMEM. */
int offset_maps__init(struct offset_maps *maps, size_t width);
void offset_maps__fini(struct offset_maps *maps);
void offset_maps__clear(struct offset_maps *maps);

/* Makes room for @extra more recent lines. Slots and rows are valid until this call or a slide. */
int offset_maps__reserve(struct offset_maps *maps, size_t extra);

/* Puts a line into its free @slot of the recent map. A new line's offsets are minus infinity. */
void offset_maps__make_recent(struct offset_maps *maps, struct line_slot *slot, uint64_t line);

/* Returns the line's row, or NULL if neither map has it. */
offsets_t *offset_maps__find(const struct offset_maps *maps, uint64_t line);

/* Slides the maps. Of the older one, only the lines that @matters picks are kept. */
int offset_maps__slide(struct offset_maps *maps,
		       bool (*matters)(const void *ctx, uint64_t line, const offsets_t *row),
		       const void *ctx);

static inline offsets_t *offset_maps__row(const struct offset_maps *maps,
					  const struct offset_map *map,
					  const struct line_slot *slot)
{
	return &map->rows[((uint32_t)slot->value - 1) * maps->width];
}

#endif
