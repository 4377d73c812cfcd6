/* SPDX-License-Identifier: GPL-2.0 */
/* The passes that take a batch through one level of the crcb engine. */
#ifndef SIM_CRCB_H
#define SIM_CRCB_H

#include "set_stacks.h"
#include "sim/util/prefetch.h"

/*
 * Takes @in through a level. The accesses that were no repeat there go to @out, which may be @in.
 */
typedef void level_pass(struct engine *eng, size_t level, const struct batch *in,
			struct batch *out);

/* Returns NULL if there is no vector pass for those ways. No vector pass can deal with holes. */
level_pass *vector_pass_for(enum simd simd, uint32_t ways);

/* The short form of a pass counts only misses. It does not pass on what a sample's bounds need. */
static inline bool takes_short_form(const struct engine *eng)
{
	return eng->counts_only_misses && !((const struct set_stacks *)eng->state)->sample_epoch;
}

/* Where each access of a batch belongs in one level. */
struct spots {
	struct set_state *states[BATCH_SIZE + LOOKAHEAD];
	uint64_t tags[BATCH_SIZE];
	uint8_t depths[BATCH_SIZE];
};

ALWAYS_INLINE void find_spots(const struct level *level, struct level_stacks own,
			      const struct batch *in, struct spots *spots)
{
	size_t cnt = in->cnt;

	for (size_t i = 0; i < cnt; i++) {
		const struct place place = place_of(level, &own, in->lines[i]);

		spots->states[i] = place.state;
		spots->tags[i] = place.tag;
	}
	for (size_t i = cnt; i < cnt + LOOKAHEAD; i++)
		spots->states[i] = (struct set_state *)own.first_set;
}

ALWAYS_INLINE void move_all_tags(struct spots *spots, size_t cnt, struct mover mover,
				 bool prefetches)
{
	for (size_t i = 0; prefetches && i < LOOKAHEAD; i++)
		prefetch_bytes(spots->states[i], set__size(mover.ways));
	for (size_t i = 0; i < cnt; i++) {
		if (prefetches)
			prefetch_bytes(spots->states[i + LOOKAHEAD], set__size(mover.ways));
		spots->depths[i] = mover.move_tags(set_state__tags(spots->states[i], mover.ways),
						   spots->tags[i]);
	}
}

/* Counts each access as a read, and leaves the dirty levels alone. */
ALWAYS_INLINE void count_misses(const struct level *level, const struct spots *spots,
				const struct batch *in, struct batch *out)
{
	size_t in_cnt = in->cnt, out_cnt = 0;

	for (size_t i = 0; i < in_cnt; i++) {
		unsigned int depth = spots->depths[i];

		level->bins[level->holders[depth]].accesses[ACCESS_READ]++;
		out->lines[out_cnt] = in->lines[i];
		out_cnt += depth != 0;
	}
	memset(out->accesses, ACCESS_READ, out_cnt);
	out->cnt = out_cnt;
}

ALWAYS_INLINE void count_all(const struct set_stacks *stacks, const struct level *level,
			     const struct spots *spots, const struct batch *in, struct batch *out,
			     struct mover mover, bool has_epochs)
{
	size_t in_cnt = in->cnt, out_cnt = 0;

	for (size_t i = 0; i < in_cnt; i++) {
		struct set_state *state = spots->states[i];
		unsigned int depth = spots->depths[i], access = in->accesses[i], old, new;
		bool has_changed;

		if (has_epochs && state->epoch != stacks->epoch)
			set_stacks__catch_up(stacks, mover.ways, state);
		/* An absent line has no holders, so whatever dirty level is read for it becomes 0.
		 */
		old = state->dirty_levels[depth % mover.ways];
		new = distance_histogram__access(level->bins, level->top, level->holders[depth],
						 old, access);
		has_changed = depth | (old ^ new);
		mover.move_dirty(state->dirty_levels, depth, new);
		if (has_epochs && stacks->sample_epoch) {
			has_changed |= !state->touched_cnt;
			set_state__note_sample(state, level, depth);
		}
		out->lines[out_cnt] = in->lines[i];
		out->accesses[out_cnt] = access;
		out_cnt += has_changed;
	}
	out->cnt = out_cnt;
}

/*
 * The body of the passes for fixed ways. No branch in it depends on the lines. Its loops are short,
 * so that each keeps what it needs in registers.
 */
ALWAYS_INLINE void pass_without_branches(const struct engine *eng, size_t index,
					 const struct batch *in, struct batch *out,
					 struct mover mover)
{
	const struct set_stacks *stacks = eng->state;
	/* A copy, which the stores below cannot change. */
	struct level level = stacks->levels.at[index];
	struct spots spots;

	level.ways = mover.ways;
	find_spots(&level, stacks->at[index], in, &spots);
	if (stacks->sample_epoch || level.sets * set__size(level.ways) >= MIN_PREFETCHED_BYTES)
		move_all_tags(&spots, in->cnt, mover, true);
	else
		move_all_tags(&spots, in->cnt, mover, false);

	if (takes_short_form(eng))
		count_misses(&level, &spots, in, out);
	else if (stacks->epoch)
		count_all(stacks, &level, &spots, in, out, mover, true);
	else
		count_all(stacks, &level, &spots, in, out, mover, false);
}

#endif
