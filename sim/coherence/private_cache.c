// SPDX-License-Identifier: GPL-2.0
/* A private cache as one array for each set, in the order of replacement. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "private_cache.h"

int private_cache__init(struct private_cache *cache, const struct cache *geometry)
{
	uint64_t line_cnt = geometry->size / geometry->line;

	cache->shape = (struct shape){ cache__sets(geometry), cache__ways(geometry) };
	cache->is_fifo = geometry->policy == POLICY_FIFO;
	cache->used = calloc(cache->shape.sets, sizeof(*cache->used));
	cache->lines = calloc(line_cnt, sizeof(*cache->lines));
	cache->states = calloc(line_cnt, sizeof(*cache->states));
	if (!cache->used || !cache->lines || !cache->states)
		return -ENOMEM;
	return line_map__reserve(&cache->invalidated, 0);
}

void private_cache__fini(struct private_cache *cache)
{
	free(cache->used);
	free(cache->lines);
	free(cache->states);
	line_map__fini(&cache->invalidated);
}

/* Drops the entry at @from, and puts one at @to. NO_DEPTH stands for the end of the set. */
static inline void replace(struct private_cache *cache, uint64_t set, uint32_t from, uint32_t to,
			   uint64_t line, enum line_state state)
{
	uint64_t *lines = &cache->lines[set * cache->shape.ways];
	uint8_t *states = &cache->states[set * cache->shape.ways];

	from = from == NO_DEPTH ? cache->used[set]++ : from;
	to = to == NO_DEPTH ? --cache->used[set] : to;
	for (; from > to; from--) {
		lines[from] = lines[from - 1];
		states[from] = states[from - 1];
	}
	for (; from < to; from++) {
		lines[from] = lines[from + 1];
		states[from] = states[from + 1];
	}
	lines[to] = line;
	states[to] = state;
}

static int note_invalidated(struct private_cache *cache, uint64_t line)
{
	int err = line_map__reserve(&cache->invalidated, 1);

	if (!err)
		line_map__set(&cache->invalidated, line_map__find(&cache->invalidated, line), line,
			      1);
	return err;
}

struct change private_cache__use(struct private_cache *cache, uint64_t line, struct spot spot,
				 enum line_state next)
{
	struct change change = { line, line, spot.depth, 0, 0, 0, spot.state };

	if (spot.state && cache->is_fifo)
		change.new_depth = spot.depth;
	if (!spot.state && line_map__take(&cache->invalidated, line))
		change.effects |= EFFECT(CPU_COHERENCE_MISSES);
	if (!spot.state && cache->used[spot.set] == cache->shape.ways) {
		uint64_t victim = (spot.set + 1) * cache->shape.ways - 1;

		change.old_line = cache->lines[victim];
		change.old_depth = cache->shape.ways - 1;
		change.old_state = cache->states[victim];
		change.effects |= state__is_dirty(change.old_state) ? EFFECT(CPU_WRITEBACKS) : 0;
	}
	replace(cache, spot.set, change.old_depth, change.new_depth, line, next);
	return change;
}

int private_cache__demote(struct private_cache *cache, uint64_t line, struct spot spot,
			  enum line_state next, struct change *change)
{
	*change = (struct change){ line, line, spot.depth, next ? spot.depth : NO_DEPTH,
				   0,	 0,    spot.state };
	replace(cache, spot.set, change->old_depth, change->new_depth, line, next);
	return next ? 0 : note_invalidated(cache, line);
}

int private_cache__undo(struct private_cache *cache, const struct change *change)
{
	replace(cache, set_of(change->line, cache->shape.sets), change->new_depth,
		change->old_depth, change->old_line, change->old_state);
	if (change->new_depth == NO_DEPTH)
		line_map__take(&cache->invalidated, change->line);
	return change->effects & EFFECT(CPU_COHERENCE_MISSES)
		       ? note_invalidated(cache, change->line)
		       : 0;
}
