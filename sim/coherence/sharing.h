/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Follows which CPUs share each line, as in caches that never evict.
 *
 * That serves two ends. It tells the engines which other caches may hold a line, so that they snoop
 * only those. And it classifies sharing misses. A sharing miss is a CPU's first use of a line that
 * another has written since its last. It is true if the CPU goes on to use a byte that the others
 * wrote, and otherwise false.
 */
#ifndef SIM_SHARING_H
#define SIM_SHARING_H

#include "sim/util/line_map.h"
#include "snooping.h"

/* One CPU's use of a shared line. The masks have a bit for each sector of the line. */
struct line_user {
	uint64_t stale; /* written by others, and not yet the cause of a true miss */
	uint64_t read; /* since the line has been shared, as is the next */
	uint64_t written;
	uint64_t misses;
	uint32_t tag; /* of its last touch that missed, or made another miss */
	bool may_be_true; /* its last miss, which counts as false so far */
};

struct shared_line {
	uint64_t line;
	uint64_t cpus; /* a bit for each CPU that has ever used it */
	uint64_t holders; /* those that have used it since the last write, and the writer */
	uint64_t true_cnt;
	uint64_t false_cnt;
	struct line_user *users; /* one for each of the CPUs, in their order */
};

/* Zeroed, it has seen nothing. */
struct sharing {
	uint64_t touch_cnts[MAX_CPUS][2]; /* reads, and writes */
	struct line_map map;
	struct shared_line *lines;
	size_t line_cnt;
	size_t line_room;
};

void sharing__fini(struct sharing *sharing);

/*
 * Follows the touches, sets `others` in each as @protocol needs it, and sets `is_shared` where that
 * holds. Returns 0 or -ENOMEM.
 */
int sharing__run(struct sharing *sharing, enum protocol protocol, struct touch *touches,
		 size_t cnt);

#endif
