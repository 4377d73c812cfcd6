/* SPDX-License-Identifier: GPL-2.0 */
/* /tmp/perf-PID.map, where a JIT compiler lists its code: START SIZE NAME, the numbers in hex. */
#ifndef USER_PERF_MAP_H
#define USER_PERF_MAP_H

#include <stdio.h>

#include "range_map.h"

/* Zeroed, it is empty. */
struct perf_map {
	FILE *file;
	off_t size; /* when it was last read */
	struct range_map code;
	char **names;
	size_t name_cnt;
	size_t name_room;
};

void perf_map__fini(struct perf_map *map);

/* NULL if that process of /proc has none that can be trusted. */
FILE *perf_map__open(pid_t proc_pid);

/* Reads what is new in map->file, and drops those ranges from @stale. Returns 0 or -ENOMEM. */
int perf_map__catch_up(struct perf_map *map, struct range_map *stale);

/* NULL if there is none. */
const char *perf_map__find(const struct perf_map *map, uint64_t addr, struct range *range);

#endif
