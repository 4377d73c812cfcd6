/* SPDX-License-Identifier: GPL-2.0 */
/* One CPU's LRU or FIFO cache. Each change to it can be undone. */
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
	struct line_map invalidated; /* and not missed since */
};

/* Where a line is, or would go. */
struct spot {
	uint64_t set;
	uint32_t depth; /* NO_DEPTH: it is absent */
	enum line_state state;
};

/* One entry went, and one came. */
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

/* For its own CPU. The effects are a write-back, and that a miss is a coherence miss. */
struct change private_cache__use(struct private_cache *cache, uint64_t line, struct spot spot,
				 enum line_state next);
/* For the bus, and a line that it holds. */
int private_cache__demote(struct private_cache *cache, uint64_t line, struct spot spot,
			  enum line_state next, struct change *change);
/* The latest first. */
int private_cache__undo(struct private_cache *cache, const struct change *change);

#endif
