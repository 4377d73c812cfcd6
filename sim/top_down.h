/* SPDX-License-Identifier: GPL-2.0 */
/* The passes of a top-down search. */
#ifndef SIM_TOP_DOWN_H
#define SIM_TOP_DOWN_H

#include "set_stacks.h"

/*
 * In a level with few sets, each access waits for the one before. Taking it through several levels
 * at once fills the wait.
 */
#define JOINT_LEVELS 3
#define FEW_SETS 8

/*
 * Takes @in through a level, or several, and returns how many. What was no repeat in the last goes
 * to @out, which may be @in.
 */
typedef size_t level_pass(struct engine *eng, size_t level, const struct batch *in,
			  struct batch *out);

/* NULL if there is no vector code for that. It cannot deal with holes. */
level_pass *vector_pass_for(enum simd simd, uint32_t ways);

/* How to move a stack whose depth is known at compile time. */
struct mover {
	uint32_t ways;
	/* Moves a line to the top. Returns the depth at which it was, or the ways. */
	uint32_t (*move_tags)(uint64_t *tags, uint64_t tag);
	/* Moves the first @depth of them down by one, and puts @top above them. */
	void (*move_dirty)(uint8_t *dirty_levels, uint32_t depth, uint8_t top);
};

/* Returns false if the access was a repeat. */
ALWAYS_INLINE bool touch_without_branches(const struct level *level, const struct place *place,
					  unsigned int access, struct mover mover, bool has_gaps)
{
	uint32_t depth = mover.move_tags(place->tags, place->tag);
	/* An absent line has no holders, so whichever level is read for it comes to 0. */
	unsigned int old = place->state->dirty_levels[depth % mover.ways];
	unsigned int new =
		depths__access(level->bins, level->top, level->holders[depth], old, access);
	bool is_first = has_gaps && !place->state->fresh;

	mover.move_dirty(place->state->dirty_levels, depth, new);
	if (has_gaps)
		place__note_run(level, place, depth);
	return depth | (old ^ new) | is_first;
}

/* @is_plain: the sets are a power of two, and none has anything to catch up with. */
ALWAYS_INLINE struct place place_for(const struct set_stacks *stacks, const struct level *level,
				     const struct level_stacks *own, uint64_t line, bool is_plain)
{
	return is_plain ? plain_place(level, own, line)
			: set_stacks__place(stacks, level, own, line);
}

ALWAYS_INLINE size_t pass_levels(const struct set_stacks *stacks, size_t first, size_t cnt,
				 const struct batch *in, struct batch *out, struct mover mover,
				 bool is_plain)
{
	/* Copies, which the stores below cannot change, stay in registers. */
	struct level_stacks owns[JOINT_LEVELS];
	struct level levels[JOINT_LEVELS];
	const bool has_gaps = !is_plain && stacks->run_era;
	size_t in_cnt = in->cnt, out_cnt = 0;

#pragma GCC unroll 4
	for (size_t k = 0; k < cnt; k++) {
		owns[k] = stacks->at[first + k];
		levels[k] = stacks->levels.at[first + k];
		levels[k].ways = mover.ways;
	}
	for (size_t i = 0; i < in_cnt; i++) {
		uint64_t line = in->lines[i];
		unsigned int access = in->accesses[i];
		bool goes_on = false;

#pragma GCC unroll 4
		for (size_t k = 0; k < cnt; k++) {
			const struct place place =
				place_for(stacks, &levels[k], &owns[k], line, is_plain);

			goes_on =
				touch_without_branches(&levels[k], &place, access, mover, has_gaps);
		}
		out->lines[out_cnt] = line;
		out->accesses[out_cnt] = access;
		out_cnt += goes_on;
	}
	out->cnt = out_cnt;
	return cnt;
}

/* The body of a pass with no branch that depends on the lines. */
ALWAYS_INLINE size_t pass_without_branches(const struct set_stacks *stacks, size_t first,
					   const struct batch *in, struct batch *out,
					   struct mover mover)
{
	const struct level *level = &stacks->levels.at[first];
	bool is_joint = level->sets <= FEW_SETS && first + JOINT_LEVELS <= stacks->levels.cnt;

	if (stacks->era || level->sets & (level->sets - 1))
		return pass_levels(stacks, first, 1, in, out, mover, false);
	for (size_t k = 1; is_joint && k < JOINT_LEVELS; k++)
		is_joint = level[k].ways == mover.ways;
	if (is_joint)
		return pass_levels(stacks, first, JOINT_LEVELS, in, out, mover, true);
	return pass_levels(stacks, first, 1, in, out, mover, true);
}

#endif
