/* SPDX-License-Identifier: GPL-2.0 */
/* The passes that take a batch through one level of the crcb engine. */
#ifndef SIM_CRCB_H
#define SIM_CRCB_H

#include "set_stacks.h"

/* How many accesses ahead a pass prefetches. */
#define LOOKAHEAD 8

/*
 * Takes @in through a level. The accesses that were no repeat there go to @out, which may be @in.
 */
typedef void level_pass(struct engine *eng, size_t level, const struct batch *in,
			struct batch *out);

/* Returns NULL if there is no vector pass for those ways. No vector pass can deal with holes. */
level_pass *vector_pass_for(enum simd simd, uint32_t ways);

/* How to move a stack whose depth is known at compile time. */
struct mover {
	uint32_t ways;
	/*
	 * Moves a tag to the top. Returns the depth at which it was, or the ways if it was absent.
	 */
	uint32_t (*move_tags)(uint64_t *tags, uint64_t tag);
	/* Moves the first @depth of them down by one, and puts @top above them. */
	void (*move_dirty)(uint8_t *dirty_levels, uint32_t depth, uint8_t top);
};

/* It does nothing where finding the set would take a division. */
ALWAYS_INLINE void prefetch_set(const struct level *level, const struct level_stacks *own,
				uint64_t line)
{
	const struct place place = plain_place(level, own, line);

	if (level->sets & (level->sets - 1))
		return;
	__builtin_prefetch(place.state);
	for (size_t at = 0; at < level->ways; at += VECTOR_SIZE / sizeof(*place.tags))
		__builtin_prefetch(&place.tags[at]);
}

/* The body of the one-way and vector passes. No branch in it depends on the lines. */
ALWAYS_INLINE void pass_without_branches(const struct set_stacks *stacks, size_t index,
					 const struct batch *in, struct batch *out,
					 struct mover mover)
{
	/* Copies, which the stores below cannot change, stay in registers. */
	const struct level_stacks own = stacks->at[index];
	struct level level = stacks->levels.at[index];
	const bool has_gaps = stacks->sample_epoch;
	size_t in_cnt = in->cnt, out_cnt = 0;

	level.ways = mover.ways;
	for (size_t i = 0; i < in_cnt && i < LOOKAHEAD; i++)
		prefetch_set(&level, &own, in->lines[i]);
	for (size_t i = 0; i < in_cnt; i++) {
		uint64_t line = in->lines[i];
		const struct place place = set_stacks__place(stacks, &level, &own, line);
		uint32_t depth = mover.move_tags(place.tags, place.tag);
		/*
		 * An absent line has no holders, so whatever dirty level is read for it becomes 0.
		 */
		unsigned int access = in->accesses[i],
			     old = place.state->dirty_levels[depth % mover.ways];
		unsigned int new = distance_histogram__access(level.bins, level.top,
							      level.holders[depth], old, access);
		bool has_changed = depth | (old ^ new);

		if (i + LOOKAHEAD < in_cnt)
			prefetch_set(&level, &own, in->lines[i + LOOKAHEAD]);
		mover.move_dirty(place.state->dirty_levels, depth, new);
		if (has_gaps) {
			has_changed |= !place.state->touched_cnt;
			place__note_sample(&level, &place, depth);
		}
		out->lines[out_cnt] = line;
		out->accesses[out_cnt] = access;
		out_cnt += has_changed;
	}
	out->cnt = out_cnt;
}

#endif
