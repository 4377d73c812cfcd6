// SPDX-License-Identifier: GPL-2.0
/* Keeps the executable mappings that a process has run code from, in a sorted array. */
#include <stdlib.h>
#include <string.h>

#include "code_regions.h"
#include "inject.h"
#include "user/base/base.h"

#define FIRST_ROOM 64

void code_regions__fini(struct code_regions *regions)
{
	free(regions->all);
	free(regions->rseq.all);
}

static struct code_region region_of(const struct mapping *mapping)
{
	bool is_vdso = mapping__is_vdso(mapping);
	/* What looks like a deleted file may be a memfd that is also mapped writable elsewhere. */
	bool is_file = mapping->inode && !strstr(mapping->path, " (deleted)");

	return (struct code_region){
		.range = { mapping->range.start, mapping->range.end - (is_vdso ? STUB_SIZE : 0) },
		.inode = mapping->inode,
		.may_change = strcmp(mapping->rights, "r-xp") != 0 || !(is_file || is_vdso),
	};
}

/* The index of the region at @addr, or else of the first above it. */
static size_t index_of(const struct code_regions *regions, uint64_t addr)
{
	size_t cnt = count_starts_up_to(addr, regions->all, regions->cnt, sizeof(*regions->all));

	return cnt && addr < regions->all[cnt - 1].range.end ? cnt - 1 : cnt;
}

static bool overlaps_at(const struct code_regions *regions, size_t index, struct range range)
{
	return index < regions->cnt && range__overlaps(regions->all[index].range, range);
}

static bool reserve(struct code_regions *regions)
{
	size_t room = greater(2 * regions->room, FIRST_ROOM);
	struct code_region *all;

	if (regions->cnt < regions->room)
		return true;
	all = reallocarray(regions->all, room, sizeof(*all));
	if (!all)
		return false;
	regions->all = all;
	regions->room = room;
	return true;
}

/*
 * Adds the part of @region around @pc. It takes the place of stale regions, and ends where a valid
 * one begins, as when the kernel has merged two mappings. A place whose code has changed once is
 * not trusted again, so that it costs one flush of the translations only.
 */
static struct code_region *add(struct code_regions *regions, struct code_region region, uint64_t pc)
{
	size_t first = index_of(regions, pc), end = first;
	struct code_region *all;

	if (!reserve(regions))
		return NULL;
	all = regions->all;
	while (first && overlaps_at(regions, first - 1, region.range) && all[first - 1].is_stale)
		first--;
	while (overlaps_at(regions, end, region.range) && all[end].is_stale)
		end++;
	if (first)
		region.range.start = greater(region.range.start, all[first - 1].range.end);
	if (end < regions->cnt)
		region.range.end = lesser(region.range.end, all[end].range.start);
	region.may_change |= end > first || regions->trusts_nothing;

	memmove(&all[first + 1], &all[end], (regions->cnt - end) * sizeof(*all));
	regions->cnt = regions->cnt + 1 - (end - first);
	all[first] = region;
	return &all[first];
}

static bool is_same_mapping(const struct code_region *a, const struct code_region *b)
{
	return a->inode == b->inode && a->range.start == b->range.start &&
	       a->range.end == b->range.end;
}

struct code_region *code_regions__find(struct code_regions *regions, struct map_reader *maps,
				       pid_t tid, uint64_t pc)
{
	size_t index = index_of(regions, pc);
	struct code_region *known = NULL, found;
	struct mapping mapping;

	if (overlaps_at(regions, index, (struct range){ pc, pc + 1 }))
		known = &regions->all[index];
	if (known && !known->is_stale)
		return known;

	if (!map_reader__find_code(maps, tid, pc, &mapping))
		return NULL;
	found = region_of(&mapping);
	if (known && is_same_mapping(known, &found)) {
		known->is_stale = false;
		return known;
	}
	if (!range__has(found.range, pc) ||
	    rseq_sections__scan(&regions->rseq, maps, tid, &mapping))
		return NULL;
	return add(regions, found, pc);
}

void code_regions__begin_reading(struct code_regions *regions)
{
	regions->window.range = (struct range){ 0 };
}

/*
 * The blocks of one request mostly lie close together, and a system call for each would cost a
 * tenth of translating it. So this reads on, but into no page that is not needed now.
 */
static size_t read_code(struct code_window *window, pid_t tid, struct range wanted, uint8_t *bytes)
{
	size_t len;

	if (wanted.start < window->range.start || wanted.end > window->range.end) {
		uint64_t page_end = (wanted.end + REGION_PAGE - 1) / REGION_PAGE * REGION_PAGE;

		len = lesser(page_end - wanted.start, sizeof(window->bytes));
		len = remote__read(tid, wanted.start, window->bytes, len);
		window->range = (struct range){ wanted.start, wanted.start + len };
	}
	len = lesser(wanted.end, window->range.end) - wanted.start;
	memcpy(bytes, &window->bytes[wanted.start - window->range.start], len);
	return len;
}

bool code_regions__read(struct code_regions *regions, const struct code_region *region, pid_t tid,
			struct source_code *source)
{
	struct range wanted = { source->pc, source->pc + sizeof(source->bytes) };
	const struct rseq_section *section;

	wanted.end = lesser(wanted.end, region->range.end);
	section = rseq_sections__find(&regions->rseq, wanted);
	if (section)
		wanted.end = section->range.start;
	if (wanted.end <= wanted.start)
		return false;
	source->may_change = region->may_change;
	source->len = read_code(&regions->window, tid, wanted, source->bytes);
	return source->len;
}

bool code_regions__trust_any_of(const struct code_regions *regions, struct range range)
{
	for (size_t i = index_of(regions, range.start); overlaps_at(regions, i, range); i++) {
		if (!regions->all[i].may_change)
			return true;
	}
	return false;
}

void code_regions__distrust(struct code_regions *regions, struct range range)
{
	for (size_t i = index_of(regions, range.start); overlaps_at(regions, i, range); i++)
		regions->all[i].may_change = regions->all[i].is_stale = true;
}
