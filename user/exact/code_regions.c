// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "inject.h"
#include "code_regions.h"

void code_regions__fini(struct code_regions *regions)
{
	free(regions->all);
	free(regions->rseq.all);
}

/* What looks deleted may be a memfd, with a writable twin. */
static struct code_region region_of(const struct maps *maps, const struct mapping *mapping)
{
	bool is_vdso = !mapping->inode && mapping == maps__vdso(maps);
	bool is_file = mapping->inode && !strstr(mapping->path, " (deleted)");

	return (struct code_region){
		.range = { mapping->range.start, mapping->range.end - (is_vdso ? STUB_SIZE : 0) },
		.inode = mapping->inode,
		.may_change = strcmp(mapping->rights, "r-xp") != 0 || !(is_file || is_vdso),
	};
}

static bool is_unchanged(const struct code_region *region, const struct maps *maps)
{
	const struct mapping *mapping = maps__find(maps, region->range.start);
	struct code_region now;

	if (!mapping__allows(mapping, 'x'))
		return false;
	now = region_of(maps, mapping);
	return now.inode == region->inode && now.range.start == region->range.start &&
	       now.range.end == region->range.end;
}

static struct code_region *find_known(const struct code_regions *regions, uint64_t pc)
{
	for (size_t i = 0; i < regions->cnt; i++) {
		if (!regions->all[i].is_stale && range__has(regions->all[i].range, pc))
			return &regions->all[i];
	}
	return NULL;
}

/* A place whose code has changed once is not trusted again, so that it costs one flush only. */
static struct code_region *add(struct code_regions *regions, struct code_region region)
{
	struct code_region *all = reallocarray(regions->all, regions->cnt + 1, sizeof(*all));
	size_t kept = 0;

	if (!all)
		return NULL;
	for (size_t i = 0; i < regions->cnt; i++) {
		if (all[i].is_stale && range__overlaps(all[i].range, region.range))
			region.may_change = true;
		else
			all[kept++] = all[i];
	}
	region.may_change |= regions->trusts_nothing;
	all[kept] = region;
	regions->all = all;
	regions->cnt = kept + 1;
	return &all[kept];
}

static struct code_region *look_up(struct code_regions *regions, pid_t tid, const struct maps *maps,
				   uint64_t pc)
{
	const struct mapping *mapping = maps__find(maps, pc);
	struct code_region *region;

	for (size_t i = 0; i < regions->cnt; i++) {
		if (regions->all[i].is_stale && is_unchanged(&regions->all[i], maps))
			regions->all[i].is_stale = false;
	}
	region = find_known(regions, pc);
	if (region || !mapping__allows(mapping, 'x') ||
	    !range__has(region_of(maps, mapping).range, pc))
		return region;
	if (rseq_sections__scan(&regions->rseq, tid, maps, mapping))
		return NULL;
	return add(regions, region_of(maps, mapping));
}

struct code_region *code_regions__find(struct code_regions *regions, pid_t tid, uint64_t pc)
{
	struct code_region *region = find_known(regions, pc);
	struct maps maps;

	if (region)
		return region;
	maps = maps__read(tid);
	region = look_up(regions, tid, &maps, pc);
	maps__fini(&maps);
	return region;
}

bool code_regions__read(const struct code_regions *regions, const struct code_region *region,
			pid_t tid, struct source_code *source)
{
	struct range wanted = { source->pc, source->pc + sizeof(source->bytes) };
	const struct rseq_section *section;

	if (wanted.end > region->range.end)
		wanted.end = region->range.end;
	section = rseq_sections__find(&regions->rseq, wanted);
	if (section)
		wanted.end = section->range.start;
	if (wanted.end <= wanted.start)
		return false;
	source->may_change = region->may_change;
	source->len = remote__read(tid, source->pc, source->bytes, wanted.end - wanted.start);
	return source->len;
}

bool code_regions__trust_any_of(const struct code_regions *regions, struct range range)
{
	for (size_t i = 0; i < regions->cnt; i++) {
		if (!regions->all[i].may_change && range__overlaps(regions->all[i].range, range))
			return true;
	}
	return false;
}

void code_regions__distrust(struct code_regions *regions, struct range range)
{
	for (size_t i = 0; i < regions->cnt; i++) {
		if (range__overlaps(regions->all[i].range, range))
			regions->all[i].may_change = regions->all[i].is_stale = true;
	}
}
