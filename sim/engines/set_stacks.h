/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An LRU stack for each set of each level, in flat arrays. The crcb, forest and susesim engines
 * share them, and differ only in the order in which they search.
 *
 * A deleted line leaves a hole, since the lines below it must stay out of the caches that they have
 * left. The next line to come from below fills the hole, and leaves one in its own place (Javaid
 * and others, "Cache Design Simulation in Multiprocessor Based Environment").
 *
 * The susesim engine keeps the part of a stack below DEEP lines as a ring, whose head moves back
 * with each miss. In the others' stacks the head stays at 0, and a line's index is its depth.
 *
 * A gap, or a copy-back of all lines, only advances an epoch. Each set catches up with that when it
 * is next used, so neither costs time for the sets that are not.
 */
#ifndef SIM_SET_STACKS_H
#define SIM_SET_STACKS_H

#include <string.h>

#include "levels.h"
#include "sim/util/find_word.h"

#define TAG_HOLE 0
/* From this depth on, a search skips ahead with the C library's vector code, and a ring may lie. */
#define DEEP 16
#define VECTOR_SIZE 64

/* What a set has besides its tags. */
struct set_state {
	uint64_t epoch; /* of the stacks, when it last caught up */
	uint16_t touched_cnt; /* different lines in this sample, up to the ways */
	uint16_t head; /* where the ring begins, from its lowest address */
	uint8_t dirty_levels[];
};

/*
 * A set is its state, and then its tags, the most recent first. The sets of a few levels may share
 * blocks, one for each set of the first of them, so that a line finds all its sets in one page.
 */
struct level_stacks {
	char *first_set;
	size_t block_size;
	uint64_t block_mask; /* the bits of a set's number that choose its block */
	unsigned int block_shift; /* how many those are */
	void *memory; /* NULL if the blocks are an earlier level's */
};

struct set_stacks {
	struct levels levels;
	struct level_stacks at[MAX_LEVELS];
	uint64_t epoch; /* goes up with each gap and each copy-back of all lines */
	uint64_t sample_epoch; /* of the last gap; 0 if there was none */
	uint64_t clean_epoch; /* of the last copy-back of all lines */
	uint64_t change_cnt; /* the generation for latest_lines.h: gaps, maintenance and the like */
	bool has_holes; /* other than at the bottoms */
	struct crcb_ranks *ranked[MAX_LEVELS]; /* by their first level; those stacks are stale */
	bool is_spilled; /* they have been brought up to date, for a list, since the last stats */
};

/* Where one line belongs in one level. */
struct place {
	uint64_t tag; /* 1 + the line's number divided by the set count */
	uint64_t *tags;
	struct set_state *state;
};

/* How to move a stack whose depth is known at compile time. */
struct mover {
	uint32_t ways;
	/*
	 * Moves a tag to the top. Returns the depth at which it was, or the ways if it was absent.
	 */
	uint32_t (*move_tags)(uint64_t *tags, uint64_t tag);
	/* Moves the first @depth of them down by one, and puts @top above them. */
	void (*move_dirty)(uint8_t *dirty_levels, uint32_t depth, uint8_t top);
};

/* Returns @size zeroed bytes that are aligned for vectors, or NULL. @memory is what to free(). */
void *calloc_vectors(size_t size, void **memory);

ALWAYS_INLINE void set_stacks__catch_up(const struct set_stacks *stacks, uint32_t ways,
					struct set_state *state)
{
	if (state->epoch < stacks->sample_epoch)
		state->touched_cnt = 0;
	if (state->epoch < stacks->clean_epoch)
		memset(state->dirty_levels, 0, ways);
	state->epoch = stacks->epoch;
}

static inline size_t set_state__size(uint64_t ways)
{
	return (offsetof(struct set_state, dirty_levels) + ways + 7) / 8 * 8;
}

static inline uint64_t *set_state__tags(struct set_state *state, uint64_t ways)
{
	return (uint64_t *)((char *)state + set_state__size(ways));
}

static inline size_t set__size(uint64_t ways)
{
	return set_state__size(ways) + ways * sizeof(uint64_t);
}

/* A tag of 0 is a hole. So these engines do not take one set of one-byte lines, which needs all. */
ALWAYS_INLINE struct place place_in(const struct level *level, const struct level_stacks *own,
				    uint64_t set, uint64_t quotient)
{
	char *start = own->first_set + (set & own->block_mask) * own->block_size +
		      (set >> own->block_shift) * set__size(level->ways);

	return (struct place){
		.tag = quotient + 1,
		.tags = set_state__tags((struct set_state *)start, level->ways),
		.state = (struct set_state *)start,
	};
}

/* For a set count that is a power of two. */
ALWAYS_INLINE struct place plain_place(const struct level *level, const struct level_stacks *own,
				       uint64_t line)
{
	return place_in(level, own, line & (level->sets - 1), line >> __builtin_ctzll(level->sets));
}

ALWAYS_INLINE struct place place_of(const struct level *level, const struct level_stacks *own,
				    uint64_t line)
{
	if (level->sets & (level->sets - 1))
		return place_in(level, own, line % level->sets, line / level->sets);
	return plain_place(level, own, line);
}

/* The same, for a set that has caught up. */
ALWAYS_INLINE struct place set_stacks__place(const struct set_stacks *stacks,
					     const struct level *level,
					     const struct level_stacks *own, uint64_t line)
{
	const struct place place = place_of(level, own, line);

	if (__builtin_expect(place.state->epoch != stacks->epoch, false))
		set_stacks__catch_up(stacks, level->ways, place.state);
	return place;
}

/*
 * Would the access change nothing in this level? Then it changes nothing in the later ones either.
 */
static inline bool place__is_repeat(const struct set_stacks *stacks, const struct level *level,
				    const struct place *place, unsigned int access)
{
	return place->tags[0] == place->tag &&
	       (!stacks->sample_epoch || place->state->touched_cnt) &&
	       (!access__dirties(access) || place->state->dirty_levels[0] == level->top);
}

/* Returns the line's index, searching from @least_depth down; or level->ways if it is not there. */
static inline uint32_t place__search(const struct level *level, const struct place *place,
				     uint32_t least_depth, uint64_t *tag_checks)
{
	uint32_t depth = least_depth;

	while (depth < level->ways && place->tags[depth] != place->tag) {
		if (++depth >= DEEP)
			depth += find_word(&place->tags[depth], level->ways - depth, place->tag);
	}
	*tag_checks += depth - least_depth + (depth < level->ways);
	return depth;
}

/* Returns where the line at @depth is kept. */
static inline uint32_t set_state__index(const struct set_state *state, uint32_t ways,
					uint32_t depth)
{
	if (depth < DEEP)
		return depth;
	return depth + state->head < ways ? depth + state->head
					  : depth + state->head - (ways - DEEP);
}

/* The reverse of that. An index of @ways stays as it is. */
static inline uint32_t set_state__depth(const struct set_state *state, uint32_t ways,
					uint32_t index)
{
	if (index < DEEP || index == ways)
		return index;
	return index - DEEP >= state->head ? index - state->head
					   : index - state->head + (ways - DEEP);
}

/* If this is the line's first use in the sample, notes it for the bounds. */
ALWAYS_INLINE void set_state__note_sample(struct set_state *state, const struct level *level,
					  uint32_t depth)
{
	if (depth < state->touched_cnt)
		return;
	distance_histogram__first_in_sample(level->bins, level->holders[depth],
					    level->holders[state->touched_cnt]);
	state->touched_cnt += state->touched_cnt < level->ways;
}

/* Counts an access that found its line at @depth, and moves the line to the top. */
static inline void place__touch(const struct set_stacks *stacks, const struct level *level,
				const struct place *place, uint32_t depth, unsigned int access)
{
	uint32_t last = depth < level->ways ? depth : level->ways - 1, moved = last;
	uint8_t *dirty_levels = place->state->dirty_levels;
	unsigned int dirty_level = distance_histogram__access(
		level->bins, level->top, level->holders[depth], dirty_levels[last], access);

	if (stacks->sample_epoch)
		set_state__note_sample(place->state, level, depth);
	if (stacks->has_holes) {
		for (moved = 0; moved < last && place->tags[moved] != TAG_HOLE; moved++)
			;
		if (depth < level->ways)
			place->tags[depth] = TAG_HOLE;
	}
	memmove(&place->tags[1], place->tags, moved * sizeof(*place->tags));
	memmove(&dirty_levels[1], dirty_levels, moved);
	place->tags[0] = place->tag;
	dirty_levels[0] = dirty_level;
}

/* Makes the engine's state, of @state_size zeroed bytes, which begins with its stacks. */
int set_stacks__init(struct engine *eng, size_t state_size);

/* For struct engine_ops. */
double set_stacks__memory(const struct shape *shapes, size_t cnt, double line_cnt);
int set_stacks__maintain(struct engine *eng, enum ref_kind kind, const uint64_t *line);
void set_stacks__gap(struct engine *eng);
int set_stacks__stats(struct engine *eng, struct cache_stats *out);
void set_stacks__fini(struct engine *eng);
void set_stacks__inspect(struct engine *eng, uint64_t line, uint16_t *dirty_level);
void set_stacks__list(struct engine *eng, size_t index, line_visitor *visit, void *ctx);

#define SET_STACKS_ENGINE(engine_name, init_function, feed_function, fini_function)               \
	{                                                                                         \
		.name = (engine_name), .family = levels__family, .memory = set_stacks__memory,    \
		.init = (init_function), .feed = (feed_function),                                 \
		.maintain = set_stacks__maintain, .gap = set_stacks__gap, .count = levels__count, \
		.stats = set_stacks__stats, .fini = (fini_function),                              \
		.inspect = set_stacks__inspect, .list = set_stacks__list,                         \
	}

#endif
