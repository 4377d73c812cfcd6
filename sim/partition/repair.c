// SPDX-License-Identifier: GPL-2.0
/*
 * The repair of time partitioning, which worker.h explains. It takes the place of an engine, and
 * keeps the totals and the summaries of all that it has joined. Levels have nothing in common, so
 * they are joined side by side.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "sim/engines/levels.h"
#include "summary.h"
#include "worker.h"

struct repair_level {
	struct level_totals totals;
	struct summary summary;
	struct summary received; /* it lies in a parcel */
};

struct repair {
	struct miss_counts *counts;
	struct cache_stats *all_stats;
	size_t level_cnt; /* 0 for an engine that cannot be partitioned */
	struct repair_level levels[MAX_LEVELS];
};

static int repair_init(struct engine *eng)
{
	struct repair *repair = eng->state = calloc(1, sizeof(*repair));

	if (!repair)
		return -ENOMEM;
	repair->counts = calloc(eng->shape_cnt, sizeof(*repair->counts));
	repair->all_stats = calloc(eng->shape_cnt, sizeof(*repair->all_stats));
	if (!repair->counts || !repair->all_stats)
		return -ENOMEM;
	for (size_t first = 0;
	     engine_ops__can_partition(eng->real_ops) && first < eng->shape_cnt;) {
		struct level_totals *totals = &repair->levels[repair->level_cnt++].totals;

		*totals = level_totals__at(eng, first, repair->counts, repair->all_stats);
		first += totals->cache_cnt;
	}
	return 0;
}

static void repair_fini(struct engine *eng)
{
	struct repair *repair = eng->state;

	if (!repair)
		return;
	for (size_t i = 0; i < repair->level_cnt; i++)
		summary__fini(&repair->levels[i].summary);
	free(repair->counts);
	free(repair->all_stats);
	free(repair);
}

int repair__receive(struct engine *eng, struct parcel *parcel)
{
	struct repair *repair = eng->state;
	const struct miss_counts *counts;
	const struct cache_stats *all_stats;

	for (size_t i = 0; i < repair->level_cnt; i++)
		repair->levels[i].received = summary__view(parcel);
	counts = parcel__view(parcel, eng->shape_cnt * sizeof(*counts));
	all_stats = parcel__view(parcel, eng->shape_cnt * sizeof(*all_stats));
	if (!counts || !all_stats)
		return -EINVAL;

	for (size_t i = 0; i < eng->shape_cnt; i++) {
		struct cache_stats sum = all_stats[i];

		for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++)
			sum.misses[kind] += repair->all_stats[i].misses[kind];
		sum.dirtied += repair->all_stats[i].dirtied;
		repair->all_stats[i] = sum;
		repair->counts[i].misses += counts[i].misses;
		repair->counts[i].low += counts[i].low;
	}
	return 0;
}

static int join_level(void *ctx, size_t index)
{
	struct repair_level *level = &((struct repair *)ctx)->levels[index];

	return summary__join(&level->summary, &level->received, &level->totals);
}

int repair__join(struct engine *eng, struct thread_pool *pool)
{
	struct repair *repair = eng->state;

	return thread_pool__for_each(pool, repair->level_cnt, join_level, repair);
}

void repair__pack(struct engine *eng, struct parcel *parcel)
{
	const struct repair *repair = eng->state;

	for (size_t i = 0; i < repair->level_cnt; i++)
		summary__put(&repair->levels[i].summary, parcel);
	parcel__put(parcel, repair->counts, eng->shape_cnt * sizeof(*repair->counts));
	parcel__put(parcel, repair->all_stats, eng->shape_cnt * sizeof(*repair->all_stats));
}

static void repair_count(const struct engine *eng, struct miss_counts *out)
{
	const struct miss_counts *counts = ((const struct repair *)eng->state)->counts;

	for (size_t i = 0; i < eng->shape_cnt; i++)
		out[i] = (struct miss_counts){ counts[i].misses, counts[i].low, counts[i].misses };
}

static int repair_stats(struct engine *eng, struct cache_stats *out)
{
	const struct repair *repair = eng->state;

	for (size_t i = 0; i < repair->level_cnt; i++) {
		if (summary__count_residents(&repair->levels[i].summary, &repair->levels[i].totals))
			return -ENOMEM;
	}
	memcpy(out, repair->all_stats, eng->shape_cnt * sizeof(*out));
	return 0;
}

const struct engine_ops repair_engine_ops = {
	.init = repair_init,
	.count = repair_count,
	.stats = repair_stats,
	.fini = repair_fini,
};
