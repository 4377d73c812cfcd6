// SPDX-License-Identifier: GPL-2.0
/*
 * The all-assoc engine: all-associativity simulation (Hill and Smith, "Evaluating Associativity in
 * CPU Caches").
 *
 * One linked list holds all lines in LRU order. A line's stack distance in a level is the number of
 * nodes above it that share its set there, so one walk down the list gives the distance for every
 * set count. A node that differs in one level differs in all that have more sets, which ends the
 * comparison early. The time grows with the length of the walk.
 *
 * A deleted line's node stays as a hole, in each level until a line from below fills it. A node
 * that takes up a way in no level is freed.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "levels.h"

struct node {
	struct node *next;
	uint64_t line;
	uint64_t levels; /* a bit for each level in which it takes up a way */
	uint64_t epoch; /* of its last access */
	bool is_hole;
	uint8_t dirty_levels[];
};

struct all_assoc {
	struct levels levels;
	struct node *top;
	uint64_t epoch; /* goes up with each gap and each copy-back of all lines */
	uint64_t sample_epoch; /* of the last gap; 0 if there was none */
	uint64_t clean_epoch; /* of the last copy-back of all lines */
};

/* What a walk down to a line finds above it, in one level. */
struct above {
	uint32_t cnt;
	uint32_t touched_cnt; /* those that this sample has used */
	struct node *victim; /* the first hole, or else the bottom of a full set */
};

static double all_assoc_memory(const struct shape *shapes, size_t cnt, double line_cnt)
{
	double node_cnt = 0;

	for (size_t i = 0; i < cnt; i++) {
		if (ends_level(shapes, cnt, i))
			node_cnt +=
				(double)shapes[i].sets * (double)stack_depth_for(shapes[i].ways);
	}
	return fmin(node_cnt, line_cnt) * (sizeof(struct node) + MAX_LEVELS);
}

static int all_assoc_init(struct engine *eng)
{
	struct all_assoc *sim = eng->state = calloc(1, sizeof(*sim));

	return sim ? levels__init(&sim->levels, eng) : -ENOMEM;
}

static bool is_in(const struct node *node, size_t level)
{
	return node && node->levels >> level & 1;
}

/*
 * Counts @node as above @line in each level where they share a set. Returns the sets that it fills.
 */
static size_t pass_node(const struct all_assoc *sim, struct node *node, uint64_t line,
			struct above *above)
{
	size_t filled_cnt = 0;

	for (size_t i = 0; i < sim->levels.cnt; i++) {
		const struct level *level = &sim->levels.at[i];

		if (set_of(node->line, level->sets) != set_of(line, level->sets))
			break;
		if (!is_in(node, i))
			continue;
		above[i].touched_cnt += node->epoch >= sim->sample_epoch;
		filled_cnt += ++above[i].cnt == level->ways;
		if (!above[i].victim && (node->is_hole || above[i].cnt == level->ways))
			above[i].victim = node;
	}
	return filled_cnt;
}

/* Returns the line's node, or NULL once all its sets are full. It frees unused nodes on the way. */
static struct node *walk_to(struct engine *eng, uint64_t line, struct above *above)
{
	struct all_assoc *sim = eng->state;
	size_t full_cnt = 0;

	for (size_t i = 0; i < sim->levels.cnt; i++)
		above[i] = (struct above){ 0 };
	for (struct node **link = &sim->top; *link && full_cnt < sim->levels.cnt;) {
		struct node *node = *link;

		if (!node->levels) {
			*link = node->next;
			free(node);
			continue;
		}
		eng->tag_checks++;
		if (node->line == line && !node->is_hole)
			return node;
		full_cnt += pass_node(sim, node, line, above);
		link = &node->next;
	}
	return NULL;
}

static unsigned int dirty_level_of(const struct all_assoc *sim, const struct node *node,
				   size_t level)
{
	return node && node->epoch >= sim->clean_epoch ? node->dirty_levels[level] : 0;
}

static int touch(struct engine *eng, uint64_t line, unsigned int access)
{
	struct all_assoc *sim = eng->state;
	struct above above[MAX_LEVELS];
	struct node *old = walk_to(eng, line, above), *new = malloc(sizeof(*new) + sim->levels.cnt);
	uint64_t holes = 0;

	if (!new)
		return -ENOMEM;
	for (size_t i = 0; i < sim->levels.cnt; i++) {
		const struct level *level = &sim->levels.at[i];
		unsigned int holders = is_in(old, i) ? level->holders[above[i].cnt] : 0;

		new->dirty_levels[i] = distance_histogram__access(
			level->bins, level->top, holders, dirty_level_of(sim, old, i), access);
		if (sim->sample_epoch && (!is_in(old, i) || old->epoch < sim->sample_epoch))
			distance_histogram__first_in_sample(level->bins, holders,
							    level->holders[above[i].touched_cnt]);
		if (above[i].victim) {
			above[i].victim->levels &= ~(1ULL << i);
			holes |= 1ULL << i;
		}
	}
	if (old) {
		old->is_hole = true;
		old->levels &= holes;
	}
	new->next = sim->top;
	new->line = line;
	new->levels = (1ULL << sim->levels.cnt) - 1;
	new->epoch = sim->epoch;
	new->is_hole = false;
	sim->top = new;
	return 0;
}

static int all_assoc_feed(struct engine *eng, const struct batch *batch)
{
	int err = 0;

	eng->code_paths |= PATH_ALL_ASSOC;
	for (size_t i = 0; !err && i < batch->cnt; i++)
		err = touch(eng, batch->lines[i], batch->accesses[i]);
	return err;
}

/* Hands each line to @note, in each level that has it. */
static int visit_lines(const struct all_assoc *sim,
		       void (*note)(struct distance_bin *, unsigned int, unsigned int))
{
	for (size_t i = 0; i < sim->levels.cnt; i++) {
		const struct level *level = &sim->levels.at[i];
		uint32_t *depths = calloc(level->sets, sizeof(*depths));

		if (!depths)
			return -ENOMEM;
		for (const struct node *node = sim->top; node; node = node->next) {
			uint32_t *depth = &depths[set_of(node->line, level->sets)];

			if (is_in(node, i) && !node->is_hole)
				note(level->bins, level->holders[*depth],
				     dirty_level_of(sim, node, i));
			*depth += is_in(node, i);
		}
		free(depths);
	}
	return 0;
}

static void free_nodes(struct all_assoc *sim)
{
	while (sim->top) {
		struct node *node = sim->top;

		sim->top = node->next;
		free(node);
	}
}

static void maintain_line(struct engine *eng, enum ref_kind kind, uint64_t line)
{
	struct all_assoc *sim = eng->state;
	struct above above[MAX_LEVELS];
	struct node *node = walk_to(eng, line, above);

	for (size_t i = 0; node && i < sim->levels.cnt; i++) {
		const struct level *level = &sim->levels.at[i];

		if (kind == REF_INVALIDATE && is_in(node, i))
			distance_histogram__delete(level->bins, level->holders[above[i].cnt],
						   dirty_level_of(sim, node, i));
		node->dirty_levels[i] = 0;
		node->is_hole = kind == REF_INVALIDATE;
	}
}

static int all_assoc_maintain(struct engine *eng, enum ref_kind kind, const uint64_t *line)
{
	struct all_assoc *sim = eng->state;
	int err = 0;

	if (line) {
		maintain_line(eng, kind, *line);
	} else if (kind == REF_COPY_BACK) {
		sim->clean_epoch = ++sim->epoch;
	} else {
		err = visit_lines(sim, distance_histogram__delete);
		free_nodes(sim);
	}
	return err;
}

static void all_assoc_gap(struct engine *eng)
{
	struct all_assoc *sim = eng->state;

	sim->sample_epoch = ++sim->epoch;
}

static int all_assoc_stats(struct engine *eng, struct cache_stats *out)
{
	struct all_assoc *sim = eng->state;
	int err = visit_lines(sim, distance_histogram__hold);

	levels__stats(&sim->levels, out);
	return err;
}

static void all_assoc_fini(struct engine *eng)
{
	struct all_assoc *sim = eng->state;

	if (sim) {
		free_nodes(sim);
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
