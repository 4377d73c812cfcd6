// SPDX-License-Identifier: GPL-2.0
/*
 * The crcb and forest engines, which search the levels from the fewest sets to the most.
 *
 * If a line is on top of its stack, no other line of its set has been used since. With more sets,
 * its set is a subset of that one, so it is on top there too: it hits in every remaining cache, and
 * nothing moves. The search can therefore stop at the first level where the line is on top, which
 * for most references is one of the first. That is the CRCB method (Tojo, Togawa, Yanagisawa and
 * Ohtsuki, "Exact and Fast L1 Cache Simulation for Embedded Systems"). With one way, it is forest
 * simulation (Hill and Smith, "Evaluating Associativity in CPU Caches").
 *
 * Here a whole batch goes through one level at a time, and each level passes on only the accesses
 * that were not such repeats. Each pass is thus a short loop with few branches, in vector code
 * where the ways allow it. If the first level has many sets, most accesses are repeats even there,
 * and latest_lines.h drops those for less.
 */
#include <errno.h>

#include "crcb_ranks.h"
#include "crcb.h"
#include "latest_lines.h"

/* With fewer sets in the first level, too few accesses repeat there to pay for a table. */
#define MIN_FILTERED_SETS 16
/* After a batch in which less than one access in so many did, the next batches go without it. */
#define MIN_REPEAT_SHARE 5
#define UNFILTERED_BATCHES 31

struct crcb {
	struct set_stacks stacks;
	struct latest_line *latest; /* of the first level, or NULL */
	unsigned int unfiltered_cnt; /* batches that are yet to go without it */
};

static void scalar_pass(struct engine *eng, size_t index, const struct batch *in, struct batch *out)
{
	const struct set_stacks *stacks = eng->state;
	const struct level *level = &stacks->levels.at[index];
	size_t in_cnt = in->cnt;

	eng->code_paths |= PATH_CRCB_SCALAR;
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
static void one_way_pass(struct engine *eng, size_t index, const struct batch *in,
			 struct batch *out)
{
	eng->code_paths |= PATH_CRCB_ONE_WAY;
	eng->tag_checks += in->cnt;
	pass_without_branches(eng, index, in, out, (struct mover){ 1, replace_tag, replace_dirty });
}

static uint32_t move_2_tags(uint64_t *tags, uint64_t tag)
{
	uint32_t is_below = tags[0] != tag, depth = is_below + (is_below & (tags[1] != tag));

	tags[1] = tags[!is_below];
	tags[0] = tag;
	return depth;
}

static void move_2_dirty(uint8_t *dirty_levels, uint32_t depth, uint8_t top)
{
	dirty_levels[1] = dirty_levels[!depth];
	dirty_levels[0] = top;
}

static void two_way_pass(struct engine *eng, size_t index, const struct batch *in,
			 struct batch *out)
{
	eng->code_paths |= PATH_CRCB_TWO_WAYS;
	pass_without_branches(eng, index, in, out, (struct mover){ 2, move_2_tags, move_2_dirty });
}

static level_pass *pass_for(const struct engine *eng, const struct level *level)
{
	const struct set_stacks *stacks = eng->state;
	level_pass *vector_pass = vector_pass_for(eng->simd, level->ways);

	if (level->ways == 1)
		return one_way_pass;
	if (stacks->has_holes || eng->simd == SIMD_NONE)
		return scalar_pass;
	if (level->ways == 2)
		return two_way_pass;
	return vector_pass ? vector_pass : scalar_pass;
}

static int crcb_init(struct engine *eng)
{
	int err = set_stacks__init(eng, sizeof(struct crcb));
	struct set_stacks *stacks = eng->state;
	struct crcb *sim = eng->state;

	if (err || eng->simd == SIMD_NONE)
		return err;
	if (stacks->levels.at[0].sets >= MIN_FILTERED_SETS && stacks->levels.at[0].ways > 1) {
		sim->latest = latest_lines__new(stacks->levels.at[0].sets);
		if (!sim->latest)
			return -ENOMEM;
	}
	for (size_t i = 0; i < stacks->levels.cnt; i++) {
		if (!crcb_ranks__fits(&stacks->levels, i))
			continue;
		stacks->ranked[i] = crcb_ranks__new(stacks, i);
		if (!stacks->ranked[i])
			return -ENOMEM;
		i += RANKED_LEVELS - 1;
	}
	return 0;
}

static void crcb_fini(struct engine *eng)
{
	if (eng->state)
		free(((struct crcb *)eng->state)->latest);
	set_stacks__fini(eng);
}

/* Returns the accesses that the first level must see: those of @in, or some of them in @out. */
static const struct batch *drop_repeats(struct engine *eng, const struct batch *in,
					struct batch *out)
{
	struct crcb *sim = eng->state;
	const uint64_t sets = sim->stacks.levels.at[0].sets, generation = sim->stacks.change_cnt;
	struct latest_line *table = sim->latest;
	size_t in_cnt = in->cnt, out_cnt = 0;

	if (!table)
		return in;
	if (sim->unfiltered_cnt) {
		sim->unfiltered_cnt--;
		sim->stacks.change_cnt++;
		return in;
	}

	eng->code_paths |= PATH_CRCB_LATEST_LINES;
	for (size_t i = 0; i < in_cnt; i++) {
		uint64_t line = in->lines[i];
		uint8_t access = in->accesses[i];
		bool passes = latest_lines__pass(table, sets, generation, line, access);

		out->lines[out_cnt] = line;
		out->accesses[out_cnt] = access;
		out_cnt += passes;
	}
	out->cnt = out_cnt;
	if ((in_cnt - out_cnt) * MIN_REPEAT_SHARE < in_cnt)
		sim->unfiltered_cnt = UNFILTERED_BATCHES;
	return out;
}

static int crcb_feed(struct engine *eng, const struct batch *batch)
{
	const struct set_stacks *stacks = eng->state;
	struct batch rest;

	batch = drop_repeats(eng, batch, &rest);
	for (size_t i = 0; i < stacks->levels.cnt && batch->cnt; batch = &rest) {
		if (!stacks->ranked[i]) {
			pass_for(eng, &stacks->levels.at[i])(eng, i, batch, &rest);
			i++;
		} else if (takes_short_form(eng)) {
			eng->code_paths |= PATH_CRCB_RANKS_MISSES_ONLY;
			crcb_ranks__count_misses(stacks->ranked[i], batch, &rest);
			i += RANKED_LEVELS;
		} else {
			eng->code_paths |= PATH_CRCB_RANKS;
			crcb_ranks__pass(stacks->ranked[i], batch, &rest);
			i += RANKED_LEVELS;
		}
	}
	return 0;
}

const struct engine_ops crcb_engine_ops =
	SET_STACKS_ENGINE("crcb", crcb_init, crcb_feed, crcb_fini);
const struct engine_ops forest_engine_ops =
	SET_STACKS_ENGINE("forest", crcb_init, crcb_feed, crcb_fini);
