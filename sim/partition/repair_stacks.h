/* SPDX-License-Identifier: GPL-2.0 */
/* What the caches of one level really hold at the end of the partitions that have been repaired. */
#ifndef SIM_REPAIR_STACKS_H
#define SIM_REPAIR_STACKS_H

#include "sim/engines/lru_stack.h"
#include "worker.h"

struct repair_stacks {
	uint64_t sets;
	uint64_t ways;
	uint32_t *touched_cnt; /* for each set, this partition's first uses, up to the ways */

	/*
	 * One set is a stack, whose marks are dirty levels. More are arrays, the most recent first.
	 */
	struct lru_stack *single;
	uint32_t *used;
	uint64_t *lines;
	uint16_t *dirty_level;
};

/* What a first use really found. */
struct finding {
	uint64_t least_depth; /* what the partition alone shows */
	uint64_t depth; /* the ways or more if it was absent */
	unsigned int dirty_level;
};

/*
 * Functions that can fail return 0 or -ENOMEM. Zero the stacks first, and finish them either way.
 */
int repair_stacks__init(struct repair_stacks *stacks, uint64_t sets, uint64_t ways);
void repair_stacks__fini(struct repair_stacks *stacks);

/* Looks up a partition's next first uses, up to BATCH_SIZE of them. */
int repair_stacks__find(struct repair_stacks *stacks, const struct first_use *first_uses,
			size_t cnt, struct finding *findings);

/*
 * Ends the partition with its @residents. @inherited has the dirty level that each first use found.
 */
int repair_stacks__push(struct repair_stacks *stacks, const struct resident *residents, size_t cnt,
			const uint16_t *inherited);

void repair_stacks__list(struct repair_stacks *stacks, line_visitor *visit, void *ctx);

#endif
