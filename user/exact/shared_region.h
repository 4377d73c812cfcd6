/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Maps the shared region (see code/layout.h) into a process and into the tracer, and unmaps it. The
 * target maps anonymous shared memory, which the tracer then opens through /proc/PID/map_files.
 */
#ifndef USER_EXACT_SHARED_REGION_H
#define USER_EXACT_SHARED_REGION_H

#include "user/exact/code/layout.h"
#include "inject.h"

#define REGION_SLOT_CNT 512
#define REGION_SIZE (REGION_SLOTS + REGION_SLOT_CNT * SLOT_SIZE)
/* Each has a robust futex, and the kernel marks only 2,048 of those when their owner dies. */
#define MAX_SHARED_REGIONS 1024

/* The system calls that the target is made to carry out. */
enum region_step {
	REGION_MAP,
	REGION_KEEP_FROM_CHILDREN,
	REGION_KEEP_FROM_DUMPS,
	REGION_OPEN_CODE,
	REGION_OPEN_DATA,
	REGION_READY,
	REGION_UNMAP = REGION_READY,
	REGION_STEP_CNT,
};

/* Zeroed, it is not mapped. */
struct shared_region {
	uint64_t addr; /* in the target */
	uint8_t *view; /* in the tracer */
	uint64_t inode;
	enum region_step next_step;
};

/* The call that the target makes for a step. */
struct call region_step__call(enum region_step step, uint64_t addr);

/*
 * A signal can interrupt it, and the next call goes on from there. Returns 0, -EAGAIN, or why it
 * cannot be done.
 */
int shared_region__map(struct shared_region *shared, struct injection *injection);
/* No thread may be in it. Returns 0 or the injection's error. */
int shared_region__unmap(struct shared_region *shared, struct injection *injection);
/* Gives it up: threads that are in it leave by themselves. */
void shared_region__abandon(struct shared_region *shared);
/* Likewise, for one that no thread is in. It frees the memory, so only the addresses stay taken. */
void shared_region__discard(struct shared_region *shared);

/* False if it is not there, or the target has mapped something over a part of it. */
bool shared_region__is_whole(const struct shared_region *shared, struct map_reader *maps,
			     pid_t tid);
bool mapping__could_begin_shared_region(const struct mapping *mapping);

static inline struct range shared_region__range(const struct shared_region *shared)
{
	return (struct range){ shared->addr, shared->addr ? shared->addr + REGION_SIZE : 0 };
}

static inline struct region_header *shared_region__header(const struct shared_region *shared)
{
	return (struct region_header *)&shared->view[REGION_HEADER];
}

static inline uint32_t *shared_region__doorbell(const struct shared_region *shared)
{
	return (uint32_t *)&shared->view[REGION_DOORBELL];
}

static inline uint64_t slot_offset(size_t index)
{
	return REGION_SLOTS + index * SLOT_SIZE;
}

#endif
