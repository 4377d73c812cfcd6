// SPDX-License-Identifier: GPL-2.0
/*
 * Zhou's two sliding maps, which offset_maps.h explains. Each is a line map and an array of rows.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "offset_maps.h"
#include "sim/util/huge_pages.h"

int offset_maps__init(struct offset_maps *maps, size_t width)
{
	maps->width = width;
	if (line_map__reserve(&maps->older.lines, 0))
		return -ENOMEM;
	return line_map__reserve(&maps->recent.lines, 0);
}

void offset_maps__fini(struct offset_maps *maps)
{
	line_map__fini(&maps->recent.lines);
	line_map__fini(&maps->older.lines);
	free(maps->recent.memory);
	free(maps->older.memory);
}

void offset_maps__clear(struct offset_maps *maps)
{
	line_map__clear(&maps->recent.lines);
	line_map__clear(&maps->older.lines);
}

static int grow_rows(struct offset_map *map, size_t room, size_t row_size)
{
	size_t old_skip = (uintptr_t)map->rows - (uintptr_t)map->memory, skip;
	char *memory = realloc_huge(map->memory, room * row_size + CPU_LINE);

	if (!memory)
		return -ENOMEM;
	skip = -(uintptr_t)memory % CPU_LINE;
	if (skip != old_skip)
		memmove(memory + skip, memory + old_skip, map->lines.cnt * row_size);
	map->memory = memory;
	map->rows = (offsets_t *)(memory + skip);
	map->room = room;
	return 0;
}

int offset_maps__reserve(struct offset_maps *maps, size_t extra)
{
	struct offset_map *map = &maps->recent;
	size_t room = map->lines.cnt + extra;

	if (room > map->room && grow_rows(map, room + room / 2, maps->width * sizeof(offsets_t)))
		return -ENOMEM;
	return line_map__reserve(&map->lines, extra);
}

void offset_maps__make_recent(struct offset_maps *maps, struct line_slot *slot, uint64_t line)
{
	const struct line_slot *old = line_map__find(&maps->older.lines, line);
	offsets_t *row;

	line_map__set(&maps->recent.lines, slot, line,
		      old->value >> OFFSET_MAP_BITS << OFFSET_MAP_BITS |
			      (maps->recent.lines.cnt + 1));
	row = offset_maps__row(maps, &maps->recent, slot);
	for (size_t i = 0; i < maps->width; i++)
		row[i] = old->value ? offset_maps__row(maps, &maps->older, old)[i]
				    : (offsets_t){ 0 } - INFINITY;
}

offsets_t *offset_maps__find(const struct offset_maps *maps, uint64_t line)
{
	const struct line_slot *slot = line_map__find(&maps->recent.lines, line);

	if (slot->value)
		return offset_maps__row(maps, &maps->recent, slot);
	slot = line_map__find(&maps->older.lines, line);
	return slot->value ? offset_maps__row(maps, &maps->older, slot) : NULL;
}

int offset_maps__slide(struct offset_maps *maps,
		       bool (*matters)(const void *ctx, uint64_t line, const offsets_t *row),
		       const void *ctx)
{
	struct offset_map emptied = maps->older;

	for (size_t i = 0; i < emptied.lines.slot_cnt; i++) {
		const struct line_slot *old = &emptied.lines.slots[i];
		struct line_slot *slot;

		if (!old->value || !matters(ctx, old->line, offset_maps__row(maps, &emptied, old)))
			continue;
		if (offset_maps__reserve(maps, 1))
			return -ENOMEM;
		slot = line_map__find(&maps->recent.lines, old->line);
		if (!slot->value)
			offset_maps__make_recent(maps, slot, old->line);
	}
	line_map__clear(&emptied.lines);
	maps->older = maps->recent;
	maps->recent = emptied;
	return 0;
}
