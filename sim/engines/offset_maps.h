/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Zhou's two sliding maps, from each line to a row of offsets. A line that is used moves into the
 * recent map. When that is full it becomes the older one, and what was there is forgotten.
 */
#ifndef SIM_OFFSET_MAPS_H
#define SIM_OFFSET_MAPS_H

#include <stdbool.h>

#include "sim/util/line_map.h"

#define LANES 4
/* A slot's value has 1 + the index of its row. The bits from here up are the caller's. */
#define OFFSET_MAP_BITS 32

typedef double offsets_t __attribute__((vector_size(LANES * sizeof(double)), aligned(8)));

struct offset_map {
	struct line_map lines;
	offsets_t *rows;
	size_t room;
};

struct offset_maps {
	size_t width; /* of a row, in vectors */
	struct offset_map recent, older;
};

/* What can fail returns 0 or -ENOMEM. */
int offset_maps__init(struct offset_maps *maps, size_t width);
void offset_maps__fini(struct offset_maps *maps);
void offset_maps__clear(struct offset_maps *maps);

/* Makes room for @extra more recent lines. Slots and rows hold until this or a slide. */
int offset_maps__reserve(struct offset_maps *maps, size_t extra);

/* Puts a line into its free @slot of the recent map. A new line's offsets are minus infinity. */
void offset_maps__make_recent(struct offset_maps *maps, struct line_slot *slot, uint64_t line);

/* NULL if neither map has the line. */
offsets_t *offset_maps__find(const struct offset_maps *maps, uint64_t line);

/* Of the older map, only the lines that @matters picks are kept. */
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
