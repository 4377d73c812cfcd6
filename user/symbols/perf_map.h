/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads /tmp/perf-PID.map, in which a JIT compiler lists its code as lines of "START SIZE NAME",
 * with the numbers in hexadecimal.
 */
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

/* Opens the map of the process that /proc calls @proc_pid. Returns NULL if none can be trusted. */
FILE *perf_map__open(pid_t proc_pid);

/* Reads what is new in map->file, and drops those ranges from @stale. Returns 0 or -ENOMEM. */
int perf_map__catch_up(struct perf_map *map, struct range_map *stale);

/* Returns the name of the code at @addr and sets its @range; or returns NULL. */
const char *perf_map__find(const struct perf_map *map, uint64_t addr, struct range *range);

#endif
