// SPDX-License-Identifier: GPL-2.0
/*
 * Searches from the fewest sets to the most, and stops at the first level in which the line is on
 * top. That is the CRCB method of Tojo and others or, with one way, Hill and Smith's forest
 * simulation. A whole batch goes through each level in turn, and each passes on less of it.
 */
#include "top_down.h"

static size_t scalar_pass(struct engine *eng, size_t index, const struct batch *in,
			  struct batch *out)
{
	const struct set_stacks *stacks = eng->state;
	const struct level *level = &stacks->levels.at[index];
	size_t in_cnt = in->cnt;

	out->cnt = 0;
	for (size_t i = 0; i < in_cnt; i++) {
		const struct place place =
			set_stacks__place(stacks, level, &stacks->at[index], in->lines[i]);
		uint32_t depth = place__search(level, &place, 0, &eng->tag_checks);

		if (place__is_repeat(stacks, level, &place, in->accesses[i]))
			continue;
		place__touch(stacks, level, &place, depth, in->accesses[i]);
		out->lines[out->cnt] = in->lines[i];
		out->accesses[out->cnt++] = in->accesses[i];
	}
	return 1;
}

static uint32_t replace_tag(uint64_t *tags, uint64_t tag)
{
	uint32_t depth = *tags != tag;

	*tags = tag;
	return depth;
}

static void replace_dirty(uint8_t *dirty_levels, uint32_t depth __attribute__((unused)),
			  uint8_t top)
{
	*dirty_levels = top;
}

/* With one way, a hole is no different from an empty set. */
static size_t one_way_pass(struct engine *eng, size_t index, const struct batch *in,
			   struct batch *out)
{
	size_t in_cnt = in->cnt;
	size_t cnt = pass_without_branches(eng->state, index, in, out,
					   (struct mover){ 1, replace_tag, replace_dirty });

	eng->tag_checks += cnt * in_cnt;
	return cnt;
}

static level_pass *pass_for(const struct engine *eng, const struct level *level)
{
	const struct set_stacks *stacks = eng->state;
	level_pass *vector_pass = vector_pass_for(eng->simd, level->ways);

	if (level->ways == 1)
		return one_way_pass;
	return vector_pass && !stacks->has_holes ? vector_pass : scalar_pass;
}

static int top_down_feed(struct engine *eng, const struct batch *batch)
{
	const struct levels *levels = eng->state;
	struct batch rest;

	for (size_t i = 0; i < levels->cnt && batch->cnt; batch = &rest)
		i += pass_for(eng, &levels->at[i])(eng, i, batch, &rest);
	return 0;
}

const struct engine_ops crcb_engine_ops = SET_STACKS_ENGINE("crcb", top_down_feed);
const struct engine_ops forest_engine_ops = SET_STACKS_ENGINE("forest", top_down_feed);
