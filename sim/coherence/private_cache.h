/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One CPU's LRU or FIFO cache, with a coherence state for each line. Every change returns a record
 * by which it can be undone, for the optimistic engine.
 */
#ifndef SIM_PRIVATE_CACHE_H
#define SIM_PRIVATE_CACHE_H

#include "sim/core/engine.h"
#include "sim/util/line_map.h"
#include "snooping.h"

#define NO_DEPTH UINT32_MAX

struct private_cache {
	struct shape shape;
	bool is_fifo;
	uint32_t *used; /* for each set, how many of its ways */
	uint64_t *lines; /* the next victim last */
	uint8_t *states;
	struct line_map invalidated; /* lines lost to an invalidation, and not missed since */
};

/* Where a line is, or would go. */
struct spot {
	uint64_t set;
	uint32_t depth; /* NO_DEPTH: it is absent */
	enum line_state state;
};

/* The undo record of a change: one entry left a set, and one entered it. */
struct change {
	uint64_t line;
	uint64_t old_line;
	uint32_t old_depth; /* NO_DEPTH: none went */
	uint32_t new_depth; /* likewise */
	uint32_t time; /* for the caller */
	uint16_t effects;
	uint8_t old_state;
};

/* What can fail returns 0 or -ENOMEM. It must be zeroed first, and finished either way. */
int private_cache__init(struct private_cache *cache, const struct cache *geometry);
void private_cache__fini(struct private_cache *cache);

static inline struct spot private_cache__find(const struct private_cache *cache, uint64_t line)
{
	uint64_t set = set_of(line, cache->shape.sets), first = set * cache->shape.ways;

	for (uint32_t depth = 0; depth < cache->used[set]; depth++) {
		if (cache->lines[first + depth] == line)
			return (struct spot){ set, depth, cache->states[first + depth] };
	}
	return (struct spot){ set, NO_DEPTH, STATE_INVALID };
}

/* Would its own CPU's access leave all as it is? */
static inline bool spot__is_repeat(struct spot spot, bool is_write)
{
	return !spot.depth && (!is_write || spot.state == STATE_MODIFIED);
}

/*
 * Its own CPU uses @line, which takes the state @next. The effects may be the victim's write-back,
 * and that this is a coherence miss.
 */
struct change private_cache__use(struct private_cache *cache, uint64_t line, struct spot spot,
				 enum line_state next);
/* A snoop lowers the state of a line that it holds to @next, or invalidates it. */
int private_cache__demote(struct private_cache *cache, uint64_t line, struct spot spot,
			  enum line_state next, struct change *change);
/* Undoes a change. Changes must be undone in the reverse of their order. */
int private_cache__undo(struct private_cache *cache, const struct change *change);

#endif
