// SPDX-License-Identifier: GPL-2.0
/*
 * The susesim engine (Haque, Janapsatya and Parameswaran, "SuSeSim: A Fast Simulation Strategy to
 * Find Optimal L1 Cache Configuration for Embedded Systems").
 *
 * It searches bottom-up, from the most sets to the fewest. A line is at least as deep in a set as
 * in the smaller set that was searched before, so the depths above that need no look; and a line
 * that was absent there is absent here, with no search at all. If the line was deep, it is more
 * likely to be near the end of the stack, so the search runs backwards from there. This compares
 * fewer tags than CRCB, but takes one reference at a time.
 */
#include "set_stacks.h"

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

static void touch(struct engine *eng, uint64_t line, unsigned int access)
{
	const struct set_stacks *stacks = eng->state;
	const struct level *levels = stacks->levels.at;
	struct place places[MAX_LEVELS];
	uint32_t least_depth = 0;
	size_t at;

	/* The levels in which the access is a repeat need no visit. */
	for (at = 0; at < stacks->levels.cnt; at++) {
		places[at] = set_stacks__place(stacks, &levels[at], &stacks->at[at], line);
		eng->tag_checks++;
		if (place__is_repeat(stacks, &levels[at], &places[at], access))
			break;
	}
	while (at-- > 0) {
		uint32_t depth = 0;

		/* The top has been checked already. */
		if (places[at].tags[0] != places[at].tag)
			depth = search(&levels[at], &places[at], least_depth ? least_depth : 1,
				       &eng->tag_checks);
		place__touch(stacks, &levels[at], &places[at], depth, access);
		least_depth = depth > least_depth ? depth : least_depth;
	}
}

static int susesim_feed(struct engine *eng, const struct batch *batch)
{
	eng->code_paths |= PATH_SUSESIM;
	for (size_t i = 0; i < batch->cnt; i++)
		touch(eng, batch->lines[i], batch->accesses[i]);
	return 0;
}

const struct engine_ops susesim_engine_ops =
	SET_STACKS_ENGINE("susesim", set_stacks__init, susesim_feed);
