/* SPDX-License-Identifier: GPL-2.0 */
/* The state of the lru engine, which lru.c explains. */
#ifndef SIM_LRU_H
#define SIM_LRU_H

#include "lru_stack.h"
#include "sim/util/distance_histogram.h"

/* Stack distances fall into classes: each doubling has so many, by the bits after the highest. */
#define CLASS_BITS 3
#define CLASS_CNT (64 << CLASS_BITS)
/* The holders of a class in which a cache ends. */
#define HOLDERS_VARY UINT16_MAX

struct lru {
	struct lru_stack *stack;
	uint64_t capacity; /* of the largest cache, in lines */
	bool has_gaps;
	uint64_t touched_cnt; /* different lines in this sample, up to the capacity */
	uint16_t class_holders[CLASS_CNT]; /* to save a search */
	struct distance_bin bins[];
};

#endif
