// SPDX-License-Identifier: GPL-2.0
/* Finds the sizes and shapes of this machine's data caches, in sysfs or else by CPUID. */
#include <string.h>
#include <unistd.h>

#include "machine.h"
#include "user/base/base.h"
#include "user/base/sysfile.h"
#include "user/base/units.h"

#define MAX_SYSFS_INDEX 8

static void add(struct machine *machine, uint64_t level, uint64_t size, uint64_t ways,
		uint64_t line)
{
	struct cache cache = { .size = size, .ways = ways, .line = line };

	/* Hypervisors report ways that do not divide the size. The size is still worth having. */
	if (cache__flaw(&cache))
		cache.ways = 0;
	if (!cache__flaw(&cache) && machine->cnt < MACHINE_MAX_CACHES)
		machine->caches[machine->cnt++] = (struct machine_cache){ cache, (int)level };
}

static uint64_t read_number(const char *sysfs_dir, int index, const char *name)
{
	uint64_t number;

	return parse_size(sysfile__read("%s/index%d/%s", sysfs_dir, index, name).text, &number)
		       ? 0
		       : number;
}

static uint64_t ask_cpu(int name)
{
	long answer = sysconf(name);

	return answer > 0 ? answer : 0;
}

struct machine machine__examine(const char *sysfs_dir)
{
	static const int questions[][3] = {
		{ _SC_LEVEL1_DCACHE_SIZE, _SC_LEVEL1_DCACHE_ASSOC, _SC_LEVEL1_DCACHE_LINESIZE },
		{ _SC_LEVEL2_CACHE_SIZE, _SC_LEVEL2_CACHE_ASSOC, _SC_LEVEL2_CACHE_LINESIZE },
		{ _SC_LEVEL3_CACHE_SIZE, _SC_LEVEL3_CACHE_ASSOC, _SC_LEVEL3_CACHE_LINESIZE },
	};
	struct machine machine = { 0 };

	for (int i = 0; i < MAX_SYSFS_INDEX; i++) {
		if (strcmp(sysfile__read("%s/index%d/type", sysfs_dir, i).text, "Instruction") != 0)
			add(&machine, read_number(sysfs_dir, i, "level"),
			    read_number(sysfs_dir, i, "size"),
			    read_number(sysfs_dir, i, "ways_of_associativity"),
			    read_number(sysfs_dir, i, "coherency_line_size"));
	}
	if (machine.cnt)
		return machine;

	for (size_t i = 0; i < ARRAY_SIZE(questions); i++)
		add(&machine, i + 1, ask_cpu(questions[i][0]), ask_cpu(questions[i][1]),
		    ask_cpu(questions[i][2]));
	return machine;
}

int machine__level_of(const struct machine *machine, const struct cache *cache)
{
	for (size_t i = 0; i < machine->cnt; i++) {
		if (cache__equal(&machine->caches[i].cache, cache))
			return machine->caches[i].level;
	}
	return 0;
}
