/* SPDX-License-Identifier: GPL-2.0 */
/* What a worker has noted: worker.c writes it, and worker_pack.c makes the summaries from it. */
#ifndef SIM_WORKER_STATE_H
#define SIM_WORKER_STATE_H

#include "sim/engines/levels.h"
#include "sim/util/line_map.h"
#include "worker.h"

#define FILTER_GROUPS 8192
#define GROUP_LINES 64
#define UNWRITTEN_SLOTS 16384

/* The first use of a line whose set may have had room in some level. */
struct noted_use {
	uint64_t line;
	uint8_t access_class;
	bool is_written; /* the line is really written in this partition, then or later */
};

struct worker_level {
	uint64_t sets;
	uint64_t ways;
	uint16_t cache_cnt;
	uint32_t *touched_cnt; /* for each set, its different lines so far, up to the ways */
};

/* Programs use lines near one another, so a bit for each makes a filter reach much further. */
struct line_group {
	uint64_t number;
	uint64_t lines;
};

struct worker {
	struct engine inner;
	size_t level_cnt;
	struct worker_level levels[MAX_LEVELS];

	struct line_map indexes; /* for each line, 1 + the index of its first use */
	struct noted_use *first_uses;
	size_t first_cnt;
	size_t first_room;
	size_t unchecked_cnt; /* so many are noted with no look at their sets; then it becomes 0 */
	uint16_t *assumed_dirty; /* for each first use and level: what was left at the write */
	size_t assumed_room;
	/* Lines whose next read, or whose next write, needs no note. */
	struct line_group filters[2][FILTER_GROUPS];
	uint64_t open_set_cnt; /* sets of all levels that still have room */
	/* Once there are none, and if the notes are few: ACCESS_DIRTIES for each unwritten line. */
	bool awaits_only_writes;
	uint8_t unwritten[UNWRITTEN_SLOTS];
	struct batch pending; /* a copy of the batch, in which first uses dirty their lines */
};

#endif
