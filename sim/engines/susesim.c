// SPDX-License-Identifier: GPL-2.0
/*
 * The susesim engine (Haque, Janapsatya and Parameswaran, "SuSeSim: A Fast Simulation Strategy to
 * Find Optimal L1 Cache Configuration for Embedded Systems").
 *
 * It searches bottom-up, from the most sets to the fewest. A line is at least as deep in a set as
 * in the smaller set that was searched before, so the depths above that need no look; and a line
 * that was absent there is absent here, with no search at all. stack_ring.h then makes such a miss
 * cost the same in a stack of any depth. The first DEEP lines of a stack are moved with vectors. A
 * stack that is shallower, or may have holes, is searched tag by tag; if the line was deep, it is
 * more likely to be near the end, so that search runs backwards.
 *
 * A batch goes through one level at a time. As in crcb.c, an access that repeats the last line of
 * its set needs neither that level nor the later ones. The stacks cannot tell that in time, so a
 * first pass, from the fewest sets to the most, finds it with latest_lines.h.
 */
#include <errno.h>
#include <stdlib.h>

#include "latest_lines.h"
#include "sim/util/prefetch.h"
#include "stack_ring.h"
#ifdef __x86_64__
#include "vector_stack.h"
#endif

struct susesim {
	struct set_stacks stacks;
	struct latest_line *latest[MAX_LEVELS];
};

/* The accesses of a batch that one level must see, by their indexes. */
struct visits {
	size_t cnt;
	uint16_t at[BATCH_SIZE];
};

/* It takes about half the time for a deep level, and crcb's vectors take less for a shallow one. */
bool susesim_engine__beats_crcb(const struct shape *shapes, size_t cnt)
{
	size_t level_cnt = 0, deep_cnt = 0;

	for (size_t i = 0; i < cnt; i++) {
		level_cnt += ends_level(shapes, cnt, i);
		deep_cnt += ends_level(shapes, cnt, i) && shapes[i].ways > DEEP;
	}
	return 2 * deep_cnt > level_cnt;
}

static int susesim_init(struct engine *eng)
{
	int err = set_stacks__init(eng, sizeof(struct susesim));
	struct susesim *sim = eng->state;

	if (err)
		return err;
	for (size_t i = 0; i < sim->stacks.levels.cnt; i++) {
		sim->latest[i] = latest_lines__new(sim->stacks.levels.at[i].sets);
		if (!sim->latest[i])
			return -ENOMEM;
	}
	return 0;
}

static void susesim_fini(struct engine *eng)
{
	struct susesim *sim = eng->state;

	for (size_t i = 0; sim && i < sim->stacks.levels.cnt; i++)
		free(sim->latest[i]);
	set_stacks__fini(eng);
}

/* Copies to @out those of @in that are no repeats in a level. With a NULL @in, it looks at all. */
ALWAYS_INLINE void drop_repeats(const struct susesim *sim, size_t index, const struct batch *batch,
				const struct visits *in, struct visits *out)
{
	const uint64_t sets = sim->stacks.levels.at[index].sets,
		       generation = sim->stacks.change_cnt;
	struct latest_line *table = sim->latest[index];
	size_t out_cnt = 0;

	for (size_t i = 0, cnt = in ? in->cnt : batch->cnt; i < cnt; i++) {
		size_t at = in ? in->at[i] : i;
		bool passes = latest_lines__pass(table, sets, generation, batch->lines[at],
						 batch->accesses[at]);

		out->at[out_cnt] = at;
		out_cnt += passes;
	}
	out->cnt = out_cnt;
}

/* Returns the line's depth, which is at least @least_depth; or level->ways if it is absent. */
static uint32_t search(const struct level *level, const struct place *place, uint32_t least_depth,
		       uint64_t *tag_checks)
{
	if (least_depth <= level->ways / 2)
		return place__search(level, place, least_depth, tag_checks);

	for (uint32_t depth = level->ways; depth-- > least_depth;) {
		++*tag_checks;
		if (place->tags[depth] == place->tag)
			return depth;
	}
	return level->ways;
}

/* Takes accesses through a level, and raises the @least_depths of their lines for the next. */
typedef void level_pass(struct engine *eng, size_t index, const struct batch *batch,
			const struct visits *visits, uint16_t *least_depths);

static void pass_plainly(struct engine *eng, size_t index, const struct batch *batch,
			 const struct visits *visits, uint16_t *least_depths)
{
	const struct set_stacks *stacks = eng->state;
	const struct level *level = &stacks->levels.at[index];

	for (size_t i = 0; i < visits->cnt; i++) {
		size_t at = visits->at[i];
		const struct place place =
			set_stacks__place(stacks, level, &stacks->at[index], batch->lines[at]);
		uint32_t depth;

		if (place.state->head)
			stack_ring__straighten(&place, level->ways);
		depth = search(level, &place, least_depths[at], &eng->tag_checks);
		place__touch(stacks, level, &place, depth, batch->accesses[at]);
		if (depth > least_depths[at])
			least_depths[at] = depth;
	}
}

/* @top moves the first DEEP lines of a stack. */
ALWAYS_INLINE void pass_with_rings(struct engine *eng, size_t index, const struct batch *batch,
				   const struct visits *visits, uint16_t *least_depths,
				   struct mover top)
{
	const struct set_stacks *stacks = eng->state;
	/* Copies, which the stores below cannot change. */
	const struct level_stacks own = stacks->at[index];
	const struct level level = stacks->levels.at[index];
	const bool prefetches = level.sets * set__size(level.ways) >= MIN_PREFETCHED_BYTES;
	const size_t cnt = visits->cnt;
	struct place places[BATCH_SIZE];

	eng->code_paths |= PATH_SUSESIM_RING;
	for (size_t i = 0; i < cnt; i++)
		places[i] = place_of(&level, &own, batch->lines[visits->at[i]]);
	for (size_t i = 0; i < cnt; i++) {
		const struct place *place = &places[i];
		uint8_t *dirty_levels = place->state->dirty_levels;
		struct sinking sinking;
		size_t at = visits->at[i];
		uint32_t top_depth, depth;
		unsigned int dirty_level;

		if (prefetches && i + LOOKAHEAD < cnt) {
			__builtin_prefetch(place[LOOKAHEAD].state);
			prefetch_bytes(place[LOOKAHEAD].tags, DEEP * sizeof(*place->tags));
		}
		if (__builtin_expect(place->state->epoch != stacks->epoch, false))
			set_stacks__catch_up(stacks, level.ways, place->state);
		sinking = (struct sinking){ place->tags[DEEP - 1], dirty_levels[DEEP - 1] };
		depth = top_depth = top.move_tags(place->tags, place->tag);
		dirty_level = dirty_levels[depth % DEEP];
		if (depth == DEEP)
			depth = stack_ring__exchange(place, level.ways, least_depths[at], sinking,
						     &dirty_level, &eng->tag_checks);
		top.move_dirty(dirty_levels, top_depth,
			       distance_histogram__access(level.bins, level.top,
							  level.holders[depth], dirty_level,
							  batch->accesses[at]));
		if (stacks->sample_epoch)
			set_state__note_sample(place->state, &level, depth);
		least_depths[at] = depth > least_depths[at] ? depth : least_depths[at];
	}
}

static uint32_t move_tags_portably(uint64_t *tags, uint64_t tag)
{
	uint64_t above = tag;

	for (uint32_t depth = 0; depth < DEEP; depth++) {
		uint64_t old = tags[depth];

		tags[depth] = above;
		if (old == tag)
			return depth;
		above = old;
	}
	return DEEP;
}

static void move_dirty_portably(uint8_t *dirty_levels, uint32_t depth, uint8_t top)
{
	memmove(&dirty_levels[1], dirty_levels, depth < DEEP ? depth : DEEP - 1);
	dirty_levels[0] = top;
}

static void pass_portably(struct engine *eng, size_t index, const struct batch *batch,
			  const struct visits *visits, uint16_t *least_depths)
{
	pass_with_rings(eng, index, batch, visits, least_depths,
			(struct mover){ DEEP, move_tags_portably, move_dirty_portably });
}

#ifdef __x86_64__
TARGET_AVX2 ALWAYS_INLINE uint32_t move_tags_with_avx2(uint64_t *tags, uint64_t tag)
{
	return avx2_move_tags(tags, tag, DEEP);
}

TARGET_AVX2 static void pass_with_avx2(struct engine *eng, size_t index, const struct batch *batch,
				       const struct visits *visits, uint16_t *least_depths)
{
	eng->code_paths |= PATH_SUSESIM_AVX2;
	pass_with_rings(eng, index, batch, visits, least_depths,
			(struct mover){ DEEP, move_tags_with_avx2, move_16_dirty });
}
#endif

static level_pass *pass_for(const struct engine *eng, size_t index)
{
	const struct set_stacks *stacks = eng->state;
	uint32_t ways = stacks->levels.at[index].ways;

	if (stacks->has_holes || ways < DEEP)
		return pass_plainly;
#ifdef __x86_64__
	if (eng->simd != SIMD_NONE)
		return pass_with_avx2;
#endif
	return ways > DEEP ? pass_portably : pass_plainly;
}

static int susesim_feed(struct engine *eng, const struct batch *batch)
{
	const struct susesim *sim = eng->state;
	uint16_t least_depths[BATCH_SIZE];
	struct visits visits[MAX_LEVELS];
	size_t level_cnt = 1;

	eng->code_paths |= PATH_SUSESIM;
	drop_repeats(sim, 0, batch, NULL, &visits[0]);
	for (; level_cnt < sim->stacks.levels.cnt && visits[level_cnt - 1].cnt; level_cnt++)
		drop_repeats(sim, level_cnt, batch, &visits[level_cnt - 1], &visits[level_cnt]);

	memset(least_depths, 0, batch->cnt * sizeof(*least_depths));
	for (size_t i = level_cnt; i-- > 0;)
		pass_for(eng, i)(eng, i, batch, &visits[i], least_depths);
	return 0;
}

const struct engine_ops susesim_engine_ops =
	SET_STACKS_ENGINE("susesim", susesim_init, susesim_feed, susesim_fini);
