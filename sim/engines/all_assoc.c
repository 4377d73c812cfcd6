// SPDX-License-Identifier: GPL-2.0
/*
 * The all-assoc engine: all-associativity simulation (Hill and Smith, "Evaluating Associativity in
 * CPU Caches"), with the substacks of Javaid and others, "Cache Design Simulation in Multiprocessor
 * Based Environment".
 *
 * One stack holds lines in LRU order, for all set counts. A line's stack distance in a level is the
 * number of nodes above it that share its set there. How many levels a node shares with it follows
 * from how many of their low bits match, so one walk down the stack counts the nodes by that
 * number, and running sums give the distance in every level. The time grows with the length of the
 * walk. Lines that differ in the first level share no set in any, so each set of that level has a
 * substack of its own, which divides the walk by that set count.
 *
 * A deleted line's node stays as a hole, in each level until a line from below fills it.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sim/util/find_word.h"
#include "substack.h"

#define TAG_BITS 64

struct all_assoc {
	struct levels levels;
	struct substack *stacks;
	uint32_t *depths; /* for substack.h */
	uint8_t shared_levels[TAG_BITS]; /* by the low bits that two tags have in common */
	bool has_holes;
	uint64_t epoch; /* goes up with each gap and each copy-back of all lines */
	uint64_t sample_epoch; /* of the last gap; 0 if there was none */
	uint64_t clean_epoch; /* of the last copy-back of all lines */
};

/* A line, and the index of its node; or if it has none, the end of its substack. */
struct spot {
	struct substack *stack;
	uint64_t tag;
	size_t at;
};

static double all_assoc_memory(const struct shape *shapes, size_t cnt, double line_cnt)
{
	double node_cnt = 0, level_cnt = 0;

	for (size_t i = 0; i < cnt; i++) {
		if (!ends_level(shapes, cnt, i))
			continue;
		node_cnt += (double)shapes[i].sets * (double)stack_depth_for(shapes[i].ways);
		level_cnt++;
	}
	return (double)shapes->sets * sizeof(struct substack) +
	       (2 * fmin(node_cnt, line_cnt) + MIN_ROOM * fmin((double)shapes->sets, line_cnt)) *
		       (double)(sizeof(uint64_t) + node__size((size_t)level_cnt));
}

static int all_assoc_init(struct engine *eng)
{
	struct all_assoc *sim = eng->state = calloc(1, sizeof(*sim));
	int err = sim ? levels__init(&sim->levels, eng) : -ENOMEM;
	const struct level *levels;

	if (err)
		return err;
	levels = sim->levels.at;
	for (size_t i = 0; i < sim->levels.cnt; i++) {
		for (int bits = __builtin_ctzll(levels[i].sets / levels->sets); bits < TAG_BITS;
		     bits++)
			sim->shared_levels[bits]++;
	}
	sim->stacks = calloc(levels->sets, sizeof(*sim->stacks));
	sim->depths = calloc(levels[sim->levels.cnt - 1].sets / levels->sets, sizeof(*sim->depths));
	return sim->stacks && sim->depths ? 0 : -ENOMEM;
}

static inline struct node *node_at(const struct all_assoc *sim, struct spot spot, size_t index)
{
	return substack__node(spot.stack, sim->levels.cnt, index);
}

static inline struct spot find(struct engine *eng, uint64_t line)
{
	const struct all_assoc *sim = eng->state;
	uint64_t sets = sim->levels.at[0].sets;
	uint64_t tag = sets & (sets - 1) ? line / sets : line >> __builtin_ctzll(sets);
	struct substack *stack = &sim->stacks[line - tag * sets];
	struct spot spot = { stack, tag, stack->top };

	if (spot.at < stack->room && stack->tags[spot.at] != spot.tag)
		spot.at += find_word(&stack->tags[spot.at], stack->room - spot.at, spot.tag);
	eng->tag_checks += spot.at - stack->top + (spot.at < stack->room);
	return spot;
}

/* Returns in how many levels, from the first, the node at @index has the set of the line. */
static inline unsigned int levels_shared(const struct all_assoc *sim, struct spot spot,
					 size_t index)
{
	return sim->shared_levels[__builtin_ctzll((spot.stack->tags[index] ^ spot.tag) | HOLE_BIT)];
}

/* The same as a mask, less the levels in which it takes up no way; or 0 if it is no hole. */
static uint64_t hole_levels_shared(const struct all_assoc *sim, struct spot spot, size_t index)
{
	if (!(spot.stack->tags[index] & HOLE_BIT))
		return 0;
	return node_at(sim, spot, index)->hole_levels &
	       ((1ULL << levels_shared(sim, spot, index)) - 1);
}

/* Counts, for each level, the nodes before the index @end that take up a way in the line's set. */
static inline void count_above(const struct all_assoc *sim, struct spot spot, size_t end,
			       uint32_t *depths)
{
	uint32_t by_shared[MAX_LEVELS + 1], sum = 0;
	const size_t level_cnt = sim->levels.cnt;

	for (size_t i = 0; i <= level_cnt; i++)
		by_shared[i] = 0;
	for (size_t at = spot.stack->top; at < end; at++)
		by_shared[levels_shared(sim, spot, at)] += !(spot.stack->tags[at] & HOLE_BIT);
	for (size_t i = level_cnt; i-- > 0;)
		depths[i] = sum += by_shared[i + 1];
	for (size_t at = spot.stack->top; sim->has_holes && at < end; at++) {
		for (uint64_t left = hole_levels_shared(sim, spot, at); left; left &= left - 1)
			depths[__builtin_ctzll(left)]++;
	}
}

static inline unsigned int holders_at(const struct level *level, uint32_t depth)
{
	return level->holders[depth < level->ways ? depth : level->ways];
}

/* Fills the topmost hole above the line in each level. Returns the levels that had one. */
static uint64_t fill_holes(const struct all_assoc *sim, struct spot spot)
{
	uint64_t filled = 0;

	for (size_t at = spot.stack->top; at < spot.at; at++) {
		uint64_t levels = hole_levels_shared(sim, spot, at) & ~filled;

		if (levels)
			node_at(sim, spot, at)->hole_levels &= ~levels;
		filled |= levels;
	}
	return filled;
}

/* The lines that the sample has used are the top of the substack. */
static void note_first_use(const struct all_assoc *sim, struct spot spot, const uint32_t *depths)
{
	uint32_t least_depths[MAX_LEVELS];
	size_t end = spot.stack->top;

	while (end < spot.at && (spot.stack->tags[end] & HOLE_BIT ||
				 node_at(sim, spot, end)->epoch >= sim->sample_epoch))
		end++;
	count_above(sim, spot, end, least_depths);
	for (size_t i = 0; i < sim->levels.cnt; i++) {
		const struct level *level = &sim->levels.at[i];

		distance_histogram__first_in_sample(level->bins, holders_at(level, depths[i]),
						    holders_at(level, least_depths[i]));
	}
}

static inline unsigned int dirty_level_of(const struct all_assoc *sim, const struct node *node,
					  size_t level)
{
	return node && node->epoch >= sim->clean_epoch ? node->dirty_levels[level] : 0;
}

/* Frees the top for the line. Its old node goes, unless it is to be a hole in @hole_levels. */
static inline int free_top(struct all_assoc *sim, struct spot spot, uint64_t hole_levels)
{
	struct substack *stack = spot.stack;
	size_t top = stack->top;

	if (spot.at < stack->room && !hole_levels) {
		memmove(&stack->tags[top + 1], &stack->tags[top],
			(spot.at - top) * sizeof(uint64_t));
		memmove(node_at(sim, spot, top + 1), node_at(sim, spot, top),
			(spot.at - top) * node__size(sim->levels.cnt));
		return 0;
	}
	if (spot.at < stack->room) {
		stack->tags[spot.at] |= HOLE_BIT;
		node_at(sim, spot, spot.at)->hole_levels = hole_levels;
	}
	if (!top && substack__make_room(stack, &sim->levels, sim->depths))
		return -ENOMEM;
	stack->top--;
	return 0;
}

static int touch(struct all_assoc *sim, struct spot spot, unsigned int access)
{
	struct node *node = spot.at < spot.stack->room ? node_at(sim, spot, spot.at) : NULL;
	const size_t level_cnt = sim->levels.cnt;
	uint8_t dirty_levels[MAX_LEVELS];
	uint32_t depths[MAX_LEVELS];

	if (node)
		count_above(sim, spot, spot.at, depths);
	else
		memset(depths, UINT8_MAX, sizeof(depths));
	for (size_t i = 0; i < level_cnt; i++) {
		const struct level *level = &sim->levels.at[i];

		dirty_levels[i] = distance_histogram__access(level->bins, level->top,
							     holders_at(level, depths[i]),
							     dirty_level_of(sim, node, i), access);
	}
	if (sim->sample_epoch && (!node || node->epoch < sim->sample_epoch))
		note_first_use(sim, spot, depths);

	if (free_top(sim, spot, sim->has_holes ? fill_holes(sim, spot) : 0))
		return -ENOMEM;
	spot.stack->tags[spot.stack->top] = spot.tag;
	node = node_at(sim, spot, spot.stack->top);
	node->epoch = sim->epoch;
	memcpy(node->dirty_levels, dirty_levels, level_cnt);
	return 0;
}

/* Is the line on top, and as dirty as the access would make it? Then that changes nothing. */
static inline bool is_repeat(const struct all_assoc *sim, struct spot spot, unsigned int access)
{
	const struct node *node;

	if (spot.at != spot.stack->top || spot.at == spot.stack->room)
		return false;
	node = node_at(sim, spot, spot.at);
	return (node->epoch == sim->epoch) &
	       (!access__dirties(access) | (node->dirty_levels[0] == sim->levels.at[0].top));
}

static int all_assoc_feed(struct engine *eng, const struct batch *batch)
{
	struct all_assoc *sim = eng->state;

	eng->code_paths |= PATH_ALL_ASSOC;
	for (size_t i = 0; i < batch->cnt; i++) {
		const struct spot spot = find(eng, batch->lines[i]);

		if (!is_repeat(sim, spot, batch->accesses[i]) &&
		    touch(sim, spot, batch->accesses[i]))
			return -ENOMEM;
	}
	return 0;
}

static void note_held(void *ctx, const struct level *level, struct node *node, uint32_t depth)
{
	const struct all_assoc *sim = ctx;

	distance_histogram__hold(level->bins, level->holders[depth],
				 dirty_level_of(sim, node, level - sim->levels.at));
}

static void note_deleted(void *ctx, const struct level *level, struct node *node, uint32_t depth)
{
	const struct all_assoc *sim = ctx;

	distance_histogram__delete(level->bins, holders_at(level, depth),
				   dirty_level_of(sim, node, level - sim->levels.at));
}

static void visit_lines(struct all_assoc *sim, node_visitor *visit)
{
	for (uint64_t set = 0; set < sim->levels.at[0].sets; set++)
		substack__visit(&sim->stacks[set], &sim->levels, sim->depths, visit, sim);
}

static void free_nodes(struct all_assoc *sim)
{
	for (uint64_t set = 0; sim->stacks && set < sim->levels.at[0].sets; set++) {
		if (!sim->stacks[set].tags)
			continue;
		free(sim->stacks[set].tags);
		sim->stacks[set] = (struct substack){ 0 };
	}
}

static void maintain_line(struct all_assoc *sim, enum ref_kind kind, struct spot spot)
{
	struct node *node = node_at(sim, spot, spot.at);
	uint32_t depths[MAX_LEVELS];

	if (kind == REF_COPY_BACK) {
		memset(node->dirty_levels, 0, sim->levels.cnt);
		return;
	}
	count_above(sim, spot, spot.at, depths);
	for (size_t i = 0; i < sim->levels.cnt; i++)
		note_deleted(sim, &sim->levels.at[i], node, depths[i]);
	spot.stack->tags[spot.at] |= HOLE_BIT;
	node->hole_levels = (1ULL << sim->levels.cnt) - 1;
	sim->has_holes = true;
}

static int all_assoc_maintain(struct engine *eng, enum ref_kind kind, const uint64_t *line)
{
	struct all_assoc *sim = eng->state;

	if (line) {
		const struct spot spot = find(eng, *line);

		if (spot.at < spot.stack->room)
			maintain_line(sim, kind, spot);
	} else if (kind == REF_COPY_BACK) {
		sim->clean_epoch = ++sim->epoch;
	} else {
		visit_lines(sim, note_deleted);
		free_nodes(sim);
	}
	return 0;
}

static void all_assoc_gap(struct engine *eng)
{
	struct all_assoc *sim = eng->state;

	sim->sample_epoch = ++sim->epoch;
}

static int all_assoc_stats(struct engine *eng, struct cache_stats *out)
{
	struct all_assoc *sim = eng->state;

	visit_lines(sim, note_held);
	levels__stats(&sim->levels, out);
	return 0;
}

static void all_assoc_fini(struct engine *eng)
{
	struct all_assoc *sim = eng->state;

	if (sim) {
		free_nodes(sim);
		free(sim->stacks);
		free(sim->depths);
		levels__fini(&sim->levels);
	}
	free(sim);
}

const struct engine_ops all_assoc_engine_ops = {
	.name = "all-assoc",
	.family = levels__family,
	.memory = all_assoc_memory,
	.init = all_assoc_init,
	.feed = all_assoc_feed,
	.maintain = all_assoc_maintain,
	.gap = all_assoc_gap,
	.count = levels__count,
	.stats = all_assoc_stats,
	.fini = all_assoc_fini,
};
