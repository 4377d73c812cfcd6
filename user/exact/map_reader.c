// SPDX-License-Identifier: GPL-2.0
/* Finds a process's mappings with PROCMAP_QUERY, or else in a copy of /proc/PID/maps. */
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "map_reader.h"
#include "user/base/base.h"
#include "user/base/units.h"

/* The kernel's struct procmap_query, which older headers lack. */
struct map_query {
	uint64_t size;
	uint64_t query_flags;
	uint64_t query_addr;
	uint64_t start;
	uint64_t end;
	uint64_t flags;
	uint64_t page_size;
	uint64_t offset;
	uint64_t inode;
	uint32_t device_major;
	uint32_t device_minor;
	uint32_t name_size;
	uint32_t build_id_size;
	uint64_t name_addr;
	uint64_t build_id_addr;
};

#define MAP_QUERY _IOWR('f', 17, struct map_query)
#define QUERY_READABLE 0x01
#define QUERY_WRITABLE 0x02
#define QUERY_EXECUTABLE 0x04
#define QUERY_SHARED 0x08
#define QUERY_COVERING_OR_NEXT 0x10

#define MAX_AUXV_ENTRIES 64

void map_reader__fini(struct map_reader *reader)
{
	if (reader->is_open)
		close(reader->fd);
	reader->is_open = false;
	maps__fini(&reader->copy);
	reader->copy = (struct maps){ 0 };
}

/* Returns 0, -ENOENT, -ESRCH if the thread has no memory, or else -ENOTTY. */
static int query_kernel(struct map_reader *reader, pid_t tid, uint64_t addr, struct mapping *out)
{
	struct map_query query = { .size = sizeof(query),
				   .query_flags = QUERY_COVERING_OR_NEXT,
				   .query_addr = addr,
				   .name_size = sizeof(reader->path),
				   .name_addr = (uintptr_t)reader->path };

	if (!reader->is_open) {
		reader->fd = open(label("/proc/%d/maps", tid).text, O_RDONLY | O_CLOEXEC);
		reader->is_open = reader->fd >= 0;
	}
	if (!reader->is_open)
		return -ESRCH;
	reader->path[0] = '\0';
	if (ioctl(reader->fd, MAP_QUERY, &query)) {
		if (errno == ENOENT)
			return -ENOENT;
		return errno == ESRCH ? -ESRCH : -ENOTTY;
	}

	reader->rights[0] = query.flags & QUERY_READABLE ? 'r' : '-';
	reader->rights[1] = query.flags & QUERY_WRITABLE ? 'w' : '-';
	reader->rights[2] = query.flags & QUERY_EXECUTABLE ? 'x' : '-';
	reader->rights[3] = query.flags & QUERY_SHARED ? 's' : 'p';
	*out = (struct mapping){ .range = { query.start, query.end },
				 .rights = reader->rights,
				 .offset = query.offset,
				 .device = (uint64_t)query.device_major << 32 | query.device_minor,
				 .inode = query.inode,
				 .path = reader->path };
	return 0;
}

/* The index of the mapping at @addr, or else of the first above it. */
static size_t index_in_copy(const struct maps *copy, uint64_t addr)
{
	const struct mapping *below = maps__at_or_below(copy, addr);

	if (!below)
		return 0;
	return (size_t)(below - copy->all) + (addr >= below->range.end);
}

bool map_reader__next(struct map_reader *reader, pid_t tid, uint64_t addr, struct mapping *out)
{
	size_t index;

	if (!reader->uses_copy) {
		int err = query_kernel(reader, tid, addr, out);

		/* The descriptor was opened through a thread that had no memory any more. */
		if (err == -ESRCH)
			map_reader__fini(reader);
		if (!err)
			return true;
		if (err == -ENOENT || err == -ESRCH)
			return false;
		reader->uses_copy = true;
	}
	index = index_in_copy(&reader->copy, addr);
	if (!reader->copy.cnt || (index < reader->copy.cnt && !reader->copy.all[index].rights)) {
		map_reader__fini(reader);
		reader->copy = maps__read(tid);
		index = index_in_copy(&reader->copy, addr);
	}
	if (index == reader->copy.cnt)
		return false;
	*out = reader->copy.all[index];
	return true;
}

bool map_reader__find(struct map_reader *reader, pid_t tid, uint64_t addr, struct mapping *out)
{
	return map_reader__next(reader, tid, addr, out) && range__has(out->range, addr);
}

void map_reader__refresh(struct map_reader *reader, pid_t tid)
{
	struct mapping first;

	map_reader__fini(reader);
	map_reader__next(reader, tid, 0, &first);
}

bool map_reader__find_code(struct map_reader *reader, pid_t tid, uint64_t addr, struct mapping *out)
{
	if (map_reader__find(reader, tid, addr, out) && mapping__allows(out, 'x'))
		return true;
	if (!reader->uses_copy)
		return false;
	map_reader__refresh(reader, tid);
	return map_reader__find(reader, tid, addr, out) && mapping__allows(out, 'x');
}

void map_reader__invalidate(struct map_reader *reader, struct range range)
{
	struct maps *copy = &reader->copy;

	for (size_t i = index_in_copy(copy, range.start);
	     i < copy->cnt && range__overlaps(copy->all[i].range, range); i++)
		copy->all[i].rights = NULL;
}

/* Where the kernel put the vDSO at the last exec; 0 if that cannot be read. */
static uint64_t first_place_of_vdso(pid_t tid)
{
	FILE *file = fopen(label("/proc/%d/auxv", tid).text, "re");
	Elf64_auxv_t entries[MAX_AUXV_ENTRIES];
	size_t cnt;

	if (!file)
		return 0;
	cnt = fread(entries, sizeof(entries[0]), ARRAY_SIZE(entries), file);
	fclose(file);
	for (size_t i = 0; i < cnt; i++) {
		if (entries[i].a_type == AT_SYSINFO_EHDR)
			return entries[i].a_un.a_val;
	}
	return 0;
}

bool map_reader__find_vdso(struct map_reader *reader, pid_t tid, struct range *out)
{
	struct mapping mapping;
	bool has_mapping = map_reader__find(reader, tid, first_place_of_vdso(tid), &mapping);

	/* A process that was restored from a checkpoint may have moved it. */
	if (!has_mapping || !mapping__is_vdso(&mapping)) {
		mapping.range.end = 0;
		do {
			if (!map_reader__next(reader, tid, mapping.range.end, &mapping))
				return false;
		} while (!mapping__is_vdso(&mapping));
	}
	*out = mapping.range;
	return true;
}
