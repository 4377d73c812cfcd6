// SPDX-License-Identifier: GPL-2.0
/*
 * Turns a worker's notes and the contents of its engine into a summary for each level, by a
 * counting sort on the set. It also takes the writes that the worker has only pretended out of the
 * totals.
 */
#include "sim/util/grow.h"
#include "summary.h"
#include "worker_state.h"

#define NO_PLACE UINT32_MAX

struct listed_line {
	uint64_t line;
	uint32_t depth;
	uint32_t dirty;
};

/* Entry n counts first uses for the n largest caches. */
struct first_use_counts {
	uint64_t may_hit; /* their sets had room there */
	uint64_t hidden_writes; /* the assumed dirty level kept a real write from counting there */
};

/* The arrays serve one level after another. */
struct packing {
	const struct worker *worker;
	struct level_totals level;
	size_t level_index;
	size_t *starts; /* for each set, where its lines begin in the summary */
	uint32_t *places; /* for each noted use, its place among the first uses of its set */
	struct first_use_counts *by_holders;

	struct listed_line *listed;
	size_t listed_cnt;
	size_t listed_room;
	struct first_use *first_uses;
	size_t first_room;
	struct resident *residents;
	size_t resident_room;
	int err;
};

static void list_line(void *ctx, uint64_t line, uint64_t depth, unsigned int dirty)
{
	struct packing *packing = ctx;

	if (depth >= level_totals__ways(&packing->level))
		return;
	if (depth >= UINT32_MAX ||
	    GROW(packing->listed, packing->listed_room, packing->listed_cnt + 1)) {
		packing->err = -ENOMEM;
		return;
	}
	packing->listed[packing->listed_cnt++] = (struct listed_line){ line, depth, dirty };
}

static unsigned int dirty_at_write(const struct packing *packing, size_t index)
{
	const struct worker *worker = packing->worker;

	if (!worker->first_uses[index].is_written)
		return 0;
	return worker->assumed_dirty[index * worker->level_cnt + packing->level_index];
}

/* Gives each noted use its place, and corrects the totals. It uses `starts` for counting. */
static void place_first_uses(struct packing *packing)
{
	const struct level_totals *level = &packing->level;
	const struct worker *worker = packing->worker;
	uint64_t sets = level->shapes->sets, ways = level_totals__ways(level);
	struct first_use_counts sum = { 0 };

	memset(packing->by_holders, 0, (level->cache_cnt + 1) * sizeof(*packing->by_holders));
	memset(packing->starts, 0, sets * sizeof(*packing->starts));
	for (size_t i = 0; i < worker->first_cnt; i++) {
		size_t place = packing->starts[set_of(worker->first_uses[i].line, sets)]++;

		packing->places[i] = place < ways ? place : NO_PLACE;
		packing->by_holders[dirty_at_write(packing, i)].hidden_writes++;
		if (worker->inner.skips_repair)
			packing->by_holders[level_totals__holders(level, place)].may_hit++;
	}
	for (unsigned int i = 0; i < level->cache_cnt; i++) {
		sum.may_hit += packing->by_holders[level->cache_cnt - i].may_hit;
		sum.hidden_writes += packing->by_holders[level->cache_cnt - i].hidden_writes;
		level->counts[i].low = level->counts[i].misses - (double)sum.may_hit;
		level->stats[i].dirtied += sum.hidden_writes - worker->first_cnt;
	}
}

static void find_starts(struct packing *packing)
{
	uint64_t sets = packing->level.shapes->sets;
	size_t *starts = packing->starts;

	memset(starts, 0, sets * sizeof(*starts));
	for (size_t i = 0; i < packing->listed_cnt; i++)
		starts[set_of(packing->listed[i].line, sets)]++;
	for (size_t set = 0, start = 0, cnt; set < sets; set++, start += cnt) {
		cnt = starts[set];
		starts[set] = start;
	}
}

static struct resident resident_from(const struct packing *packing,
				     const struct listed_line *listed)
{
	const struct worker *worker = packing->worker;
	uint64_t noted = listed->dirty ? line_map__find(&worker->indexes, listed->line)->value : 0;

	if (!noted || worker->first_uses[noted - 1].is_written)
		return (struct resident){ listed->line, 0, listed->dirty };
	/* In this level it was a miss for certain, and so inherited nothing. */
	if (packing->places[noted - 1] == NO_PLACE)
		return (struct resident){ listed->line, 0, 0 };
	return (struct resident){ listed->line, packing->places[noted - 1] + 1, listed->dirty };
}

static void sort_by_set(struct packing *packing)
{
	const struct worker *worker = packing->worker;
	uint64_t sets = packing->level.shapes->sets;

	find_starts(packing);
	for (size_t i = 0; i < packing->listed_cnt; i++) {
		const struct listed_line *listed = &packing->listed[i];

		if (i + LINE_MAP_LOOKAHEAD < packing->listed_cnt)
			line_map__prefetch_line(&worker->indexes, listed[LINE_MAP_LOOKAHEAD].line);
		packing->residents[packing->starts[set_of(listed->line, sets)] + listed->depth] =
			resident_from(packing, listed);
	}
	for (size_t i = 0; i < worker->first_cnt; i++) {
		const struct noted_use *noted = &worker->first_uses[i];

		if (packing->places[i] != NO_PLACE)
			packing->first_uses[packing->starts[set_of(noted->line, sets)] +
					    packing->places[i]] =
				(struct first_use){ noted->line, noted->access_class,
						    dirty_at_write(packing, i) };
	}
}

static int pack_level(struct packing *packing, struct engine *inner, struct parcel *parcel)
{
	struct summary summary = { 0 };

	place_first_uses(packing);
	if (!inner->skips_repair) {
		packing->listed_cnt = 0;
		inner->ops->list(inner, packing->level_index, list_line, packing);
		summary.cnt = packing->listed_cnt;
		if (packing->err || GROW(packing->residents, packing->resident_room, summary.cnt) ||
		    (packing->worker->first_cnt &&
		     GROW(packing->first_uses, packing->first_room, summary.cnt)))
			return -ENOMEM;
		sort_by_set(packing);
		summary.first_uses = packing->first_uses;
		summary.residents = packing->residents;
	}
	summary__put(&summary, parcel);
	return 0;
}

static int pack_summaries(struct worker *worker, struct miss_counts *counts,
			  struct cache_stats *all_stats, struct parcel *parcel)
{
	struct engine *inner = &worker->inner;
	struct packing packing = {
		.worker = worker,
		.starts = calloc(inner->shapes[inner->shape_cnt - 1].sets, sizeof(size_t)),
		.places = calloc(worker->first_cnt + 1, sizeof(uint32_t)),
		.by_holders = calloc(inner->shape_cnt + 1, sizeof(struct first_use_counts)),
	};
	int err = packing.starts && packing.places && packing.by_holders ? 0 : -ENOMEM;

	for (size_t first = 0; !err && first < inner->shape_cnt; packing.level_index++) {
		packing.level = level_totals__at(inner, first, counts, all_stats);
		first += packing.level.cache_cnt;
		err = pack_level(&packing, inner, parcel);
	}
	free(packing.starts);
	free(packing.places);
	free(packing.by_holders);
	free(packing.listed);
	free(packing.first_uses);
	free(packing.residents);
	return err;
}

int engine__pack(struct engine *eng, struct parcel *parcel)
{
	struct worker *worker = eng->ops == &worker_engine_ops ? eng->state : NULL;
	struct miss_counts *counts = calloc(eng->shape_cnt, sizeof(*counts));
	struct cache_stats *all_stats = calloc(eng->shape_cnt, sizeof(*all_stats));
	struct engine *real = worker ? &worker->inner : eng;
	int err = -ENOMEM;

	if (!counts || !all_stats)
		goto cleanup;
	err = real->ops->stats ? real->ops->stats(real, all_stats) : 0;
	if (err)
		goto cleanup;
	real->ops->count(real, counts);
	err = worker ? pack_summaries(worker, counts, all_stats, parcel) : 0;
	parcel__put(parcel, counts, eng->shape_cnt * sizeof(*counts));
	parcel__put(parcel, all_stats, eng->shape_cnt * sizeof(*all_stats));

cleanup:
	free(counts);
	free(all_stats);
	return err;
}
