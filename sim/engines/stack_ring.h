/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The part of a deep LRU stack below its first DEEP lines, kept as a ring. In an array, a miss
 * moves every line down. In a ring, it only moves the head back, onto the line that drops out. That
 * is what the doubly linked lists of the SuSeSim paper are for, but a ring can be searched with
 * vectors. A ring cannot have holes, other than the empty places at its bottom.
 */
#ifndef SIM_STACK_RING_H
#define SIM_STACK_RING_H

#include "set_stacks.h"

/* The line that has dropped out of the first DEEP. */
struct sinking {
	uint64_t tag;
	uint8_t dirty_level;
};

/* The search of stack_ring__exchange(). If it finds the line, it leaves the head's place free. */
uint32_t stack_ring__take(const struct place *place, uint32_t ways, uint32_t least_depth,
			  unsigned int *dirty_level, uint64_t *tag_checks);

/*
 * Takes the line of @place out of the ring, and puts @sinking on top of that. Returns the line's
 * depth in the whole stack, which is known to be at least @least_depth, and sets @dirty_level; or
 * returns the ways if it was absent.
 */
ALWAYS_INLINE uint32_t stack_ring__exchange(const struct place *place, uint32_t ways,
					    uint32_t least_depth, struct sinking sinking,
					    unsigned int *dirty_level, uint64_t *tag_checks)
{
	struct set_state *state = place->state;
	uint32_t depth = ways;

	/* Until the first DEEP are filled, the ring is empty. */
	if (sinking.tag == TAG_HOLE || ways == DEEP)
		return ways;
	if (least_depth < ways)
		depth = stack_ring__take(place, ways, least_depth, dirty_level, tag_checks);
	if (depth == ways)
		state->head = (state->head ? state->head : ways - DEEP) - 1;
	place->tags[DEEP + state->head] = sinking.tag;
	state->dirty_levels[DEEP + state->head] = sinking.dirty_level;
	return depth;
}

/* Turns the ring until its head is at 0, so that the stack is a plain array. */
void stack_ring__straighten(const struct place *place, uint32_t ways);

#endif
