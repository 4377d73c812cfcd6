/* SPDX-License-Identifier: GPL-2.0 */
/* Puts the area into a process, and takes it out again. */
#ifndef USER_EXACT_SHARED_REGION_H
#define USER_EXACT_SHARED_REGION_H

#include "user/exact/code/layout.h"
#include "inject.h"

#define AREA_SLOT_CNT 512
#define AREA_SIZE (AREA_SLOTS + AREA_SLOT_CNT * SLOT_SIZE)
/* The kernel tells no more than twice as many of their owner's death. */
#define MAX_AREAS 1024

enum area_step {
	AREA_MAP,
	AREA_KEEP_FROM_CHILDREN,
	AREA_KEEP_FROM_DUMPS,
	AREA_OPEN_CODE,
	AREA_OPEN_DATA,
	AREA_READY,
	AREA_UNMAP = AREA_READY,
	AREA_STEP_CNT,
};

/* Zeroed, it is not mapped. */
struct shared_region {
	uint64_t addr; /* in the target */
	uint8_t *view; /* in the tracer */
	uint64_t inode;
	enum area_step next_step;
};

/* The call that the target makes for a step. */
struct call area_step__call(enum area_step step, uint64_t addr);

/* Goes on from where it last got to. Returns 0, -EAGAIN, or why it cannot be done. */
int shared_region__map(struct shared_region *area, struct injection *injection);
/* No thread may be in it. Returns 0 or the injection's error. */
int shared_region__unmap(struct shared_region *area, struct injection *injection);
/* Gives it up: threads that are in it leave by themselves. */
void shared_region__abandon(struct shared_region *area);

/* False if it is not there, or the target has mapped something over a part of it. */
bool shared_region__is_whole(const struct shared_region *area, const struct maps *maps);

static inline struct range shared_region__range(const struct shared_region *area)
{
	return (struct range){ area->addr, area->addr ? area->addr + AREA_SIZE : 0 };
}

static inline struct area_header *shared_region__header(const struct shared_region *area)
{
	return (struct area_header *)&area->view[AREA_HEADER];
}

static inline uint32_t *shared_region__bell(const struct shared_region *area)
{
	return (uint32_t *)&area->view[AREA_BELL];
}

static inline uint64_t slot_offset(size_t index)
{
	return AREA_SLOTS + index * SLOT_SIZE;
}

#endif
