// SPDX-License-Identifier: GPL-2.0
/* What the engines of set_stacks.h have in common: memory, maintenance operations and stats. */
#include <errno.h>
#include <stdlib.h>

#include "crcb_ranks.h"

#define MAX_BLOCK_SIZE 1024

/* Unlike aligned_alloc(), calloc() leaves the pages of unused sets untouched. */
void *calloc_vectors(size_t size, void **memory)
{
	*memory = calloc(1, size + VECTOR_SIZE);
	return *memory ? (char *)*memory + -(uintptr_t)*memory % VECTOR_SIZE : NULL;
}

double set_stacks__memory(const struct shape *shapes, size_t cnt,
			  double line_cnt __attribute__((unused)))
{
	double bytes = 0;

	for (size_t i = 0; i < cnt; i++) {
		if (ends_level(shapes, cnt, i))
			bytes += (double)shapes[i].sets *
				 (double)set__size(stack_depth_for(shapes[i].ways));
	}
	return bytes;
}

/* Returns the bytes of a block for the levels from @first up to @end. */
static size_t block_size_of(const struct level *first, const struct level *end)
{
	size_t size = 0;

	for (const struct level *level = first; level < end; level++)
		size += level->sets / first->sets * set__size(level->ways);
	return size;
}

/*
 * Lays out the levels before @end that share blocks with the last of them, and returns the first;
 * or
 * @end if memory is short. Those are levels with ever fewer ways, which end a grid of sizes: each
 * takes much memory, and all see the same accesses.
 */
static size_t lay_out(struct set_stacks *stacks, size_t end)
{
	const struct level *levels = stacks->levels.at;
	size_t first = end - 1, block_size;
	char *blocks;

	while (first && !(levels->sets & (levels->sets - 1)) &&
	       levels[first - 1].ways > levels[first].ways &&
	       block_size_of(&levels[first - 1], &levels[end]) <= MAX_BLOCK_SIZE)
		first--;
	block_size = block_size_of(&levels[first], &levels[end]);
	blocks = calloc_vectors(levels[first].sets * block_size, &stacks->at[first].memory);
	for (size_t i = first; blocks && i < end; i++) {
		struct level_stacks *own = &stacks->at[i];

		own->first_set = blocks + block_size_of(&levels[first], &levels[i]);
		own->block_size = block_size;
		own->block_shift = i > first ? __builtin_ctzll(levels[first].sets) : 63;
		own->block_mask = (1ULL << own->block_shift) - 1;
	}
	return blocks ? first : end;
}

int set_stacks__init(struct engine *eng, size_t state_size)
{
	struct set_stacks *stacks = eng->state = calloc(1, state_size);
	int err = stacks ? levels__init(&stacks->levels, eng) : -ENOMEM;

	if (err)
		return err;
	for (size_t end = stacks->levels.cnt, first; end; end = first) {
		first = lay_out(stacks, end);
		if (first == end)
			return -ENOMEM;
	}
	return 0;
}

/* Notes each line of a level for the stats; or with @deletes, deletes it. */
static void visit_lines(struct set_stacks *stacks, size_t index, bool deletes)
{
	const struct level *level = &stacks->levels.at[index];
	const struct level_stacks *own = &stacks->at[index];

	for (uint64_t set = 0; set < level->sets; set++) {
		const struct place place = place_in(level, own, set, 0);
		bool is_clean = place.state->epoch < stacks->clean_epoch;

		for (uint32_t at = 0; at < level->ways; at++) {
			unsigned int holders, dirty_level;

			if (place.tags[at] == TAG_HOLE)
				continue;
			holders = level->holders[set_state__depth(place.state, level->ways, at)];
			dirty_level = is_clean ? 0 : place.state->dirty_levels[at];
			if (deletes) {
				distance_histogram__delete(level->bins, holders, dirty_level);
				place.tags[at] = TAG_HOLE;
			} else {
				distance_histogram__hold(level->bins, holders, dirty_level);
			}
		}
		if (deletes && place.state->head)
			place.state->head = 0;
	}
}

static void maintain_line(struct engine *eng, size_t index, enum ref_kind kind, uint64_t line)
{
	struct set_stacks *stacks = eng->state;
	const struct level *level = &stacks->levels.at[index];
	const struct place place = set_stacks__place(stacks, level, &stacks->at[index], line);
	uint32_t at = place__search(level, &place, 0, &eng->tag_checks);

	if (at == level->ways)
		return;
	if (kind == REF_INVALIDATE) {
		distance_histogram__delete(
			level->bins, level->holders[set_state__depth(place.state, level->ways, at)],
			place.state->dirty_levels[at]);
		place.tags[at] = TAG_HOLE;
		stacks->has_holes = true;
	}
	place.state->dirty_levels[at] = 0;
}

int set_stacks__maintain(struct engine *eng, enum ref_kind kind, const uint64_t *line)
{
	struct set_stacks *stacks = eng->state;

	stacks->change_cnt++;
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

	stacks->change_cnt++;
	stacks->sample_epoch = ++stacks->epoch;
}

int set_stacks__stats(struct engine *eng, struct cache_stats *out)
{
	struct set_stacks *stacks = eng->state;

	for (size_t i = 0; i < stacks->levels.cnt; i++) {
		if (!stacks->ranked[i]) {
			visit_lines(stacks, i, false);
			continue;
		}
		crcb_ranks__hold(stacks->ranked[i]);
		i += RANKED_LEVELS - 1;
	}
	stacks->is_spilled = false;
	levels__stats(&stacks->levels, out);
	return 0;
}

void set_stacks__inspect(struct engine *eng, uint64_t line, uint16_t *dirty_level)
{
	struct set_stacks *stacks = eng->state;

	for (size_t i = 0; i < stacks->levels.cnt; i++) {
		const struct level *level = &stacks->levels.at[i];
		struct place place;
		uint32_t at, depth;

		if (stacks->ranked[i]) {
			crcb_ranks__inspect(stacks->ranked[i], line, &dirty_level[i]);
			i += RANKED_LEVELS - 1;
			continue;
		}
		place = set_stacks__place(stacks, level, &stacks->at[i], line);
		at = place__search(level, &place, 0, &eng->tag_checks);
		depth = set_state__depth(place.state, level->ways, at);
		dirty_level[i] =
			depth < level->ways
				? level__dirty_level(level, depth, place.state->dirty_levels[at])
				: 0;
	}
}

void set_stacks__list(struct engine *eng, size_t index, line_visitor *visit, void *ctx)
{
	struct set_stacks *stacks = eng->state;
	const struct level *level = &stacks->levels.at[index];

	for (size_t i = 0; !stacks->is_spilled && i < stacks->levels.cnt; i++) {
		if (stacks->ranked[i])
			crcb_ranks__spill(stacks->ranked[i]);
	}
	stacks->is_spilled = true;
	for (uint64_t set = 0; set < level->sets; set++) {
		const struct place place = place_in(level, &stacks->at[index], set, 0);

		for (uint32_t depth = 0; depth < level->ways; depth++) {
			uint32_t at = set_state__index(place.state, level->ways, depth);

			if (place.tags[at] == TAG_HOLE)
				break;
			visit(ctx, (place.tags[at] - 1) * level->sets + set, depth,
			      level__dirty_level(level, depth, place.state->dirty_levels[at]));
		}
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
