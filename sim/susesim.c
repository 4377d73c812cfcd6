// SPDX-License-Identifier: GPL-2.0
/*
 * Set-associative LRU caches whose set counts differ by powers of two. After Haque, Janapsatya and
 * Parameswaran, "SuSeSim: A Fast Simulation Strategy to Find Optimal L1 Cache Configuration for
 * Embedded Systems".
 *
 * A level holds the caches of one set count. A set's lines are a subset of those of its parent in
 * the level with fewer sets, so a line is at least as deep in the parent. The search therefore
 * goes bottom-up, from the most sets to the fewest, and skips the depths already ruled out.
 */
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "depths.h"
#include "engine.h"

#define MAX_LEVELS 64

struct set {
	uint64_t run; /* the last to touch it */
	uint32_t fresh; /* lines that this run has touched */
	uint32_t used;
	uint64_t lines[]; /* the most recent first */
};

struct level {
	uint64_t sets;
	uint32_t ways;
	const struct shape *shapes;
	size_t shape_cnt;
	uint32_t *bin_of; /* by depth */
	struct depth_bin *bins;
	char *memory;
};

struct susesim {
	uint64_t run;
	size_t level_cnt;
	struct level levels[MAX_LEVELS]; /* the fewest sets first */
};

static uint64_t susesim_family(const struct shape *shape)
{
	return shape->sets >> __builtin_ctzll(shape->sets);
}

static size_t set_size(uint64_t ways)
{
	return sizeof(struct set) + ways * sizeof(uint64_t);
}

static bool ends_level(const struct shape *shapes, size_t cnt, size_t i)
{
	return i + 1 == cnt || shapes[i + 1].sets != shapes[i].sets;
}

static double susesim_memory(const struct shape *shapes, size_t cnt)
{
	double bytes = 0;

	for (size_t i = 0; i < cnt; i++) {
		if (ends_level(shapes, cnt, i))
			bytes += (double)shapes[i].sets * (double)set_size(shapes[i].ways);
	}
	return bytes;
}

static int init_level(struct level *level, const struct shape *shapes, size_t cnt)
{
	level->shapes = shapes;
	level->shape_cnt = cnt;
	level->sets = shapes[0].sets;
	level->ways = shapes[cnt - 1].ways;
	level->bin_of = calloc(level->ways + 1ULL, sizeof(*level->bin_of));
	level->bins = calloc(cnt + 1, sizeof(*level->bins));
	level->memory = calloc(level->sets, set_size(level->ways));
	if (!level->bin_of || !level->bins || !level->memory)
		return -ENOMEM;

	for (uint64_t depth = 0, bin = 0; depth <= level->ways; depth++) {
		while (bin < cnt && shapes[bin].ways <= depth)
			bin++;
		level->bin_of[depth] = bin;
	}
	return 0;
}

static int susesim_init(struct engine *eng)
{
	struct susesim *sim = calloc(1, sizeof(*sim));
	int err = sim ? 0 : -ENOMEM;

	eng->state = sim;
	for (size_t first = 0, i = 0; !err && i < eng->shape_cnt; i++) {
		if (!ends_level(eng->shapes, eng->shape_cnt, i))
			continue;
		err = init_level(&sim->levels[sim->level_cnt++], &eng->shapes[first],
				 i + 1 - first);
		first = i + 1;
	}
	return err;
}

static struct set *set_in(const struct level *level, uint64_t line)
{
	return (struct set *)(level->memory + set_of(line, level->sets) * set_size(level->ways));
}

/* Returns set->used if the line is absent. One that was deep in the child is sought from the tail.
 */
static uint32_t search(const struct set *set, uint64_t line, uint32_t least_depth)
{
	if (least_depth > set->used / 2) {
		for (uint32_t depth = set->used; depth-- > least_depth;) {
			if (set->lines[depth] == line)
				return depth;
		}
	} else {
		for (uint32_t depth = least_depth; depth < set->used; depth++) {
			if (set->lines[depth] == line)
				return depth;
		}
	}
	return set->used;
}

/* Returns the least depth that the line can have in the parent. */
static uint32_t touch(struct level *level, struct set *set, uint64_t line, uint32_t least_depth)
{
	uint32_t found = search(set, line, least_depth);
	uint32_t depth = found < set->used ? found : level->ways;
	struct depth_bin *bin = &level->bins[level->bin_of[depth]];

	if (depth < set->fresh) {
		bin->reused++;
	} else {
		bin->carried++;
		level->bins[level->bin_of[set->fresh]].at_least++;
		set->fresh += set->fresh < level->ways;
	}

	if (found == level->ways)
		found--;
	else if (found == set->used)
		set->used++;
	memmove(&set->lines[1], &set->lines[0], found * sizeof(set->lines[0]));
	set->lines[0] = line;
	return depth > least_depth ? depth : least_depth;
}

static int susesim_feed(struct engine *eng, const uint64_t *lines, size_t cnt)
{
	struct susesim *sim = eng->state;
	struct set *sets[MAX_LEVELS];

	for (size_t i = 0; i < cnt; i++) {
		uint32_t least_depth = 0;
		size_t level;

		/* A repeat in one set is a repeat in all its descendants, and changes nothing. */
		for (level = 0; level < sim->level_cnt; level++) {
			struct set *set = set_in(&sim->levels[level], lines[i]);

			__builtin_prefetch(
				set_in(&sim->levels[level], lines[i + 1 < cnt ? i + 1 : i]));
			if (set->run != sim->run) {
				set->run = sim->run;
				set->fresh = 0;
			}
			if (set->fresh && set->lines[0] == lines[i])
				break;
			sets[level] = set;
		}
		while (level-- > 0)
			least_depth =
				touch(&sim->levels[level], sets[level], lines[i], least_depth);
	}
	return 0;
}

static void susesim_gap(struct engine *eng)
{
	struct susesim *sim = eng->state;

	sim->run++;
}

static void susesim_count(const struct engine *eng, struct miss_counts *out)
{
	const struct susesim *sim = eng->state;

	for (size_t i = 0; i < sim->level_cnt; i++) {
		const struct level *level = &sim->levels[i];

		depths__count(level->bins, level->shape_cnt, &out[level->shapes - eng->shapes]);
	}
}

static void susesim_fini(struct engine *eng)
{
	struct susesim *sim = eng->state;

	for (size_t i = 0; sim && i < sim->level_cnt; i++) {
		free(sim->levels[i].bin_of);
		free(sim->levels[i].bins);
		free(sim->levels[i].memory);
	}
	free(sim);
}

const struct engine_ops susesim_engine_ops = {
	.name = "susesim",
	.family = susesim_family,
	.memory = susesim_memory,
	.init = susesim_init,
	.feed = susesim_feed,
	.gap = susesim_gap,
	.count = susesim_count,
	.fini = susesim_fini,
};
