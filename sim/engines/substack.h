/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One LRU stack of the all-assoc engine: the lines of one set of its first level, for all levels.
 *
 * It is an array that grows towards its start, so a line that was absent moves no other. When that
 * is full, the nodes that have sunk out of every cache are dropped. They change no count, since
 * whatever lies below them in their sets has sunk out too.
 */
#ifndef SIM_SUBSTACK_H
#define SIM_SUBSTACK_H

#include "levels.h"

/* In a node's tag, which is its line's number divided by the first level's set count. */
#define HOLE_BIT (1ULL << 63)
/* A substack that has any room has this much, and twice what it needs besides. */
#define MIN_ROOM 4

/* What a node has besides its tag. */
struct node {
	union {
		uint64_t epoch; /* of a line's last access */
		uint64_t hole_levels; /* a bit for each level in which a hole takes up a way */
	};
	uint8_t dirty_levels[];
};

/* All zeros is an empty one. */
struct substack {
	uint64_t *tags; /* as many as there is room for, and then as many nodes */
	uint32_t room;
	uint32_t top; /* the index of the most recent; the others follow */
};

static inline size_t node__size(size_t level_cnt)
{
	return sizeof(struct node) + (level_cnt + 7) / 8 * 8;
}

static inline struct node *substack__node(const struct substack *stack, size_t level_cnt,
					  size_t index)
{
	return (struct node *)((char *)&stack->tags[stack->room] + index * node__size(level_cnt));
}

/* Takes each line of a level, with its depth there. */
typedef void node_visitor(void *ctx, const struct level *level, struct node *node, uint32_t depth);

/*
 * Both need @depths: a 0 for each set of the last level within one of the first, which they leave
 * as they found them. The first visits each line in each level that holds it. The second makes room
 * for one more node above the top, and returns 0 or -ENOMEM.
 */
void substack__visit(const struct substack *stack, const struct levels *levels, uint32_t *depths,
		     node_visitor *visit, void *ctx);
int substack__make_room(struct substack *stack, const struct levels *levels, uint32_t *depths);

#endif
