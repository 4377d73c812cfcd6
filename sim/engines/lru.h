/* SPDX-License-Identifier: GPL-2.0 */
/* The state of the lru engine, which lru.c explains. */
#ifndef SIM_LRU_H
#define SIM_LRU_H

#include "lru_stack.h"
#include "sim/util/distance_histogram.h"

#define SHALLOW_DEPTHS 4096

struct lru {
	struct lru_stack *stack;
	uint64_t capacity; /* of the largest cache, in lines */
	bool has_gaps;
	uint64_t touched_cnt; /* different lines in this sample, up to the capacity */
	uint16_t shallow_holders[SHALLOW_DEPTHS]; /* by stack distance, to save a search */
	struct distance_bin bins[];
};

#endif
