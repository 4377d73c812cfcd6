// SPDX-License-Identifier: GPL-2.0
/* What the engines of set_stacks.h have in common: memory, maintenance operations and stats. */
#include <errno.h>
#include <stdlib.h>

#include "crcb_ranks.h"

/* Unlike aligned_alloc(), calloc() leaves the pages of unused sets untouched. */
void *calloc_vectors(size_t size, void **memory)
{
	*memory = calloc(1, size + VECTOR_SIZE);
	return *memory ? (char *)*memory + -(uintptr_t)*memory % VECTOR_SIZE : NULL;
}

static size_t set_size(uint64_t ways)
{
	return ways * sizeof(uint64_t) + set_state__size(ways);
}

double set_stacks__memory(const struct shape *shapes, size_t cnt,
			  double line_cnt __attribute__((unused)))
{
	double bytes = 0;

	for (size_t i = 0; i < cnt; i++) {
		if (ends_level(shapes, cnt, i))
			bytes += (double)shapes[i].sets *
				 (double)set_size(stack_depth_for(shapes[i].ways));
	}
	return bytes;
}

int set_stacks__init(struct engine *eng)
{
	struct set_stacks *stacks = eng->state = calloc(1, sizeof(*stacks));
	int err = stacks ? levels__init(&stacks->levels, eng) : -ENOMEM;

	for (size_t i = 0; !err && i < stacks->levels.cnt; i++) {
		const struct level *level = &stacks->levels.at[i];
		struct level_stacks *own = &stacks->at[i];

		own->tags = calloc_vectors(level->sets * set_size(level->ways), &own->memory);
		if (!own->tags)
			return -ENOMEM;
		own->states = (char *)&own->tags[level->sets * level->ways];
	}
	return err;
}

void set_stacks__catch_up(const struct set_stacks *stacks, const struct level *level,
			  struct set_state *state)
{
	if (state->epoch < stacks->sample_epoch)
		state->touched_cnt = 0;
	if (state->epoch < stacks->clean_epoch)
		memset(state->dirty_levels, 0, level->ways);
	state->epoch = stacks->epoch;
}

/* Notes each line of a level for the stats; or with @deletes, deletes it. */
static void visit_lines(struct set_stacks *stacks, size_t index, bool deletes)
{
	const struct level *level = &stacks->levels.at[index];
	const struct level_stacks *own = &stacks->at[index];

	for (uint64_t set = 0; set < level->sets; set++) {
		const struct set_state *state = place_in(level, own, set, 0).state;
		uint64_t *tags = place_in(level, own, set, 0).tags;

		for (uint32_t depth = 0; depth < level->ways; depth++) {
			unsigned int dirty_level;

			if (tags[depth] == TAG_HOLE)
				continue;
			dirty_level =
				state->epoch < stacks->clean_epoch ? 0 : state->dirty_levels[depth];
			if (deletes) {
				distance_histogram__delete(level->bins, level->holders[depth],
							   dirty_level);
				tags[depth] = TAG_HOLE;
			} else {
				distance_histogram__hold(level->bins, level->holders[depth],
							 dirty_level);
			}
		}
	}
}

static void maintain_line(struct engine *eng, size_t index, enum ref_kind kind, uint64_t line)
{
	struct set_stacks *stacks = eng->state;
	const struct level *level = &stacks->levels.at[index];
	const struct place place = set_stacks__place(stacks, level, &stacks->at[index], line);
	uint32_t depth = place__search(level, &place, 0, &eng->tag_checks);

	if (depth == level->ways)
		return;
	if (kind == REF_INVALIDATE) {
		distance_histogram__delete(level->bins, level->holders[depth],
					   place.state->dirty_levels[depth]);
		place.tags[depth] = TAG_HOLE;
		stacks->has_holes = true;
	}
	place.state->dirty_levels[depth] = 0;
}

int set_stacks__maintain(struct engine *eng, enum ref_kind kind, const uint64_t *line)
{
	struct set_stacks *stacks = eng->state;

	if (!line && kind == REF_COPY_BACK) {
		stacks->clean_epoch = ++stacks->epoch;
		return 0;
	}
	for (size_t i = 0; i < stacks->levels.cnt; i++) {
		if (stacks->ranked[i])
			crcb_ranks__spill(stacks->ranked[i]);
		crcb_ranks__free(stacks->ranked[i]);
		stacks->ranked[i] = NULL;
		if (line)
			maintain_line(eng, i, kind, *line);
		else
			visit_lines(stacks, i, true);
	}
	return 0;
}

void set_stacks__gap(struct engine *eng)
{
	struct set_stacks *stacks = eng->state;

	stacks->sample_epoch = ++stacks->epoch;
}

int set_stacks__stats(struct engine *eng, struct cache_stats *out)
{
	struct set_stacks *stacks = eng->state;

	for (size_t i = 0; i < stacks->levels.cnt; i++) {
		if (stacks->ranked[i])
			crcb_ranks__spill(stacks->ranked[i]);
		visit_lines(stacks, i, false);
	}
	levels__stats(&stacks->levels, out);
	return 0;
}

void set_stacks__inspect(struct engine *eng, uint64_t line, uint16_t *dirty_level)
{
	struct set_stacks *stacks = eng->state;

	for (size_t i = 0; i < stacks->levels.cnt; i++) {
		const struct level *level = &stacks->levels.at[i];
		struct place place;
		uint32_t depth;

		if (stacks->ranked[i]) {
			crcb_ranks__inspect(stacks->ranked[i], line, &dirty_level[i]);
			i += RANKED_LEVELS - 1;
			continue;
		}
		place = set_stacks__place(stacks, level, &stacks->at[i], line);
		depth = place__search(level, &place, 0, &eng->tag_checks);
		dirty_level[i] =
			depth < level->ways
				? level__dirty_level(level, depth, place.state->dirty_levels[depth])
				: 0;
	}
}

void set_stacks__list(struct engine *eng, size_t index, line_visitor *visit, void *ctx)
{
	const struct set_stacks *stacks = eng->state;
	const struct level *level = &stacks->levels.at[index];

	for (uint64_t set = 0; set < level->sets; set++) {
		const struct place place = place_in(level, &stacks->at[index], set, 0);

		for (uint32_t depth = 0; depth < level->ways && place.tags[depth] != TAG_HOLE;
		     depth++)
			visit(ctx, (place.tags[depth] - 1) * level->sets + set, depth,
			      level__dirty_level(level, depth, place.state->dirty_levels[depth]));
	}
}

void set_stacks__fini(struct engine *eng)
{
	struct set_stacks *stacks = eng->state;

	if (!stacks)
		return;
	for (size_t i = 0; i < stacks->levels.cnt; i++) {
		crcb_ranks__free(stacks->ranked[i]);
		free(stacks->at[i].memory);
	}
	levels__fini(&stacks->levels);
	free(stacks);
}
