// SPDX-License-Identifier: GPL-2.0
/*
 * The repair of time partitioning, which worker.h explains. It sums the workers' totals, and keeps
 * corrections to them. As in a histogram of stack distances, each correction is kept once for the n
 * largest caches of a level, and spread over them when the totals are read.
 */
#include "sim/util/grow.h"
#include "sim/engines/levels.h"
#include "repair_stacks.h"

/* Entry n is what must be corrected in each of the n largest caches of a level. */
struct correction {
	uint64_t hits[ACCESS_CLASS_CNT]; /* first uses that were counted as misses, and hit */
	uint64_t may_hit; /* those that could have hit, for the low bound of skips_repair */
	int64_t dirtied;
	uint64_t resident;
	uint64_t dirty;
};

struct repair_level {
	const struct shape *shapes;
	unsigned int cache_cnt;
	struct repair_stacks stacks;
	struct correction *corrections;
};

struct repair {
	struct miss_counts *counts;
	struct cache_stats *all_stats;
	uint64_t first_cnt; /* first uses so far, each of which was counted as dirtying */
	size_t level_cnt; /* 0 for an engine that cannot be partitioned */
	struct repair_level levels[MAX_LEVELS];
	uint16_t *inherited; /* for each first use, the dirty level that it really found */
	size_t inherited_room;
};

static int repair_init(struct engine *eng)
{
	struct repair *repair = eng->state = calloc(1, sizeof(*repair));

	if (!repair)
		return -ENOMEM;
	repair->counts = calloc(eng->shape_cnt, sizeof(*repair->counts));
	repair->all_stats = calloc(eng->shape_cnt, sizeof(*repair->all_stats));
	for (size_t first = 0, end;
	     engine_ops__can_partition(eng->real_ops) && first < eng->shape_cnt; first = end) {
		struct repair_level *level = &repair->levels[repair->level_cnt++];

		end = level_end(eng, first);
		level->shapes = &eng->shapes[first];
		level->cache_cnt = end - first;
		level->corrections = calloc(level->cache_cnt + 1, sizeof(*level->corrections));
		if (!level->corrections || repair_stacks__init(&level->stacks, level->shapes->sets,
							       eng->shapes[end - 1].ways))
			return -ENOMEM;
	}
	return repair->counts && repair->all_stats ? 0 : -ENOMEM;
}

static void repair_fini(struct engine *eng)
{
	struct repair *repair = eng->state;

	if (!repair)
		return;
	for (size_t i = 0; i < repair->level_cnt; i++) {
		repair_stacks__fini(&repair->levels[i].stacks);
		free(repair->levels[i].corrections);
	}
	free(repair->counts);
	free(repair->all_stats);
	free(repair->inherited);
	free(repair);
}

int repair__add_totals(struct engine *eng, struct parcel *parcel)
{
	const struct miss_counts *counts = parcel__view(parcel, eng->shape_cnt * sizeof(*counts));
	const struct cache_stats *all_stats =
		parcel__view(parcel, eng->shape_cnt * sizeof(*all_stats));
	struct repair *repair = eng->state;

	if (!counts || !all_stats)
		return -EINVAL;
	for (size_t i = 0; i < eng->shape_cnt; i++) {
		struct cache_stats sum = all_stats[i];

		for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++)
			sum.misses[kind] += repair->all_stats[i].misses[kind];
		sum.dirtied += repair->all_stats[i].dirtied;
		repair->all_stats[i] = sum;
		repair->counts[i].misses += counts[i].misses;
	}
	return 0;
}

static unsigned int holders_at(const struct repair_level *level, uint64_t depth)
{
	return shapes__holders(level->shapes, level->cache_cnt, depth);
}

static unsigned int least(unsigned int a, unsigned int b)
{
	return a < b ? a : b;
}

/*
 * Corrects one first use, and returns the dirty level that it really found.
 *
 * The worker counted a miss that dirtied the line in every cache, which repair_stats() takes back.
 * It counted the line's first write as dirtying only beyond @assumed_dirty. Really, that write
 * dirties all but the caches in which the inherited level has lasted as well.
 */
static unsigned int repair_first_use(struct repair_level *level, const struct first_use *first,
				     const struct finding *finding, unsigned int assumed_dirty)
{
	unsigned int holders = holders_at(level, finding->depth),
		     inherited = least(holders, finding->dirty_level);

	level->corrections[holders].hits[first->access_class]++;
	level->corrections[holders_at(level, finding->least_depth)].may_hit++;
	if (first->is_written) {
		level->corrections[assumed_dirty].dirtied++;
		level->corrections[least(assumed_dirty, inherited)].dirtied--;
	}
	return inherited;
}

static int correct_level(struct repair *repair, size_t index, const struct first_use *first_uses,
			 size_t first_cnt, const uint16_t *assumed_dirty)
{
	struct repair_level *level = &repair->levels[index];
	struct finding findings[BATCH_SIZE];

	for (size_t done = 0, cnt; done < first_cnt; done += cnt) {
		cnt = first_cnt - done < BATCH_SIZE ? first_cnt - done : BATCH_SIZE;
		if (repair_stacks__find(&level->stacks, &first_uses[done], cnt, findings))
			return -ENOMEM;
		for (size_t at = done; at < done + cnt; at++)
			repair->inherited[at] =
				repair_first_use(level, &first_uses[at], &findings[at - done],
						 assumed_dirty[at * repair->level_cnt + index]);
	}
	return 0;
}

int repair__add_partition(struct engine *eng, struct parcel *parcel)
{
	int err = repair__add_totals(eng, parcel);
	struct repair *repair = eng->state;
	const struct first_use *first_uses;
	const uint16_t *assumed_dirty;
	size_t first_cnt, cnt;

	if (err)
		return err;
	parcel__take(parcel, &first_cnt, sizeof(first_cnt));
	first_uses = parcel__view(parcel, first_cnt * sizeof(*first_uses));
	assumed_dirty =
		parcel__view(parcel, first_cnt * repair->level_cnt * sizeof(*assumed_dirty));
	if (!first_uses || !assumed_dirty)
		return -EINVAL;
	if (GROW(repair->inherited, repair->inherited_room, first_cnt + 1))
		return -ENOMEM;
	repair->first_cnt += first_cnt;

	for (size_t i = 0; i < repair->level_cnt; i++) {
		const struct resident *residents;

		parcel__take(parcel, &cnt, sizeof(cnt));
		residents = parcel__view(parcel, cnt * sizeof(*residents));
		if (!residents)
			return -EINVAL;
		if (correct_level(repair, i, first_uses, first_cnt, assumed_dirty) ||
		    repair_stacks__push(&repair->levels[i].stacks, residents, cnt,
					repair->inherited))
			return -ENOMEM;
	}
	return 0;
}

static void repair_count(const struct engine *eng, struct miss_counts *out)
{
	const struct repair *repair = eng->state;

	for (size_t i = 0; i < eng->shape_cnt; i++)
		out[i] = (struct miss_counts){ repair->counts[i].misses, repair->counts[i].misses,
					       repair->counts[i].misses };
	for (const struct repair_level *level = repair->levels;
	     level < repair->levels + repair->level_cnt; level++) {
		struct miss_counts *counts = &out[level->shapes - eng->shapes];
		uint64_t hits = 0, may_hit = 0;

		for (unsigned int holders = level->cache_cnt; holders; holders--, counts++) {
			for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++)
				hits += level->corrections[holders].hits[kind];
			may_hit += level->corrections[holders].may_hit;
			counts->low -= (double)may_hit;
			counts->misses -= eng->skips_repair ? 0 : (double)hits;
		}
	}
}

static void note_held(void *ctx, uint64_t line __attribute__((unused)), uint64_t depth,
		      unsigned int dirty_level)
{
	struct repair_level *level = ctx;
	unsigned int holders = holders_at(level, depth);

	level->corrections[holders].resident++;
	level->corrections[least(holders, dirty_level)].dirty++;
}

static int repair_audit(struct engine *eng, struct cache_stats *out)
{
	struct repair *repair = eng->state;

	memcpy(out, repair->all_stats, eng->shape_cnt * sizeof(*out));
	for (struct repair_level *level = repair->levels;
	     level < repair->levels + repair->level_cnt; level++) {
		struct cache_stats *stats = &out[level->shapes - eng->shapes];
		struct correction sum = { .dirtied = -(int64_t)repair->first_cnt };

		repair_stacks__list(&level->stacks, note_held, level);
		for (unsigned int holders = level->cache_cnt; holders; holders--, stats++) {
			struct correction *correction = &level->corrections[holders];

			for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++) {
				sum.hits[kind] += correction->hits[kind];
				stats->misses[kind] -= sum.hits[kind];
			}
			sum.dirtied += correction->dirtied;
			sum.resident += correction->resident;
			sum.dirty += correction->dirty;
			stats->dirtied += sum.dirtied;
			stats->resident = sum.resident;
			stats->dirty = sum.dirty;
			correction->resident = correction->dirty = 0;
		}
	}
	return 0;
}

const struct engine_ops repair_engine_ops = {
	.init = repair_init,
	.count = repair_count,
	.stats = repair_audit,
	.fini = repair_fini,
};
