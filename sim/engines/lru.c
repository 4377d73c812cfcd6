// SPDX-License-Identifier: GPL-2.0
/*
 * The lru engine: fully associative LRU caches of any sizes, and so a whole miss ratio curve, from
 * one stack (Mattson, Gecsei, Slutz and Traiger, "Evaluation Techniques for Storage Hierarchies").
 *
 * lru_stack.c gives each reference's stack distance, and distance_histogram.h turns the distances
 * into counts. The mark that the stack keeps for each line is its dirty level.
 */
#include <errno.h>
#include <stdlib.h>

#include "lru.h"

static double lru_memory(const struct shape *shapes, size_t cnt, double line_cnt)
{
	return lru_stack__memory(shapes[cnt - 1].ways, line_cnt);
}

/* The least depths have a class each. */
static inline size_t class_of(uint64_t depth)
{
	unsigned int shift = 63 - CLASS_BITS - __builtin_clzll(depth | 1 << CLASS_BITS);

	return ((size_t)shift << CLASS_BITS) + (depth >> shift);
}

static void classify_depths(const struct engine *eng, uint16_t *class_holders)
{
	uint64_t first = 0;

	do {
		unsigned int holders = shapes__holders(eng->shapes, eng->shape_cnt, first);
		size_t class = class_of(first), doubling = class >> CLASS_BITS;

		first += doubling ? 1ULL << (doubling - 1) : 1;
		class_holders[class] =
			holders == shapes__holders(eng->shapes, eng->shape_cnt, first - 1)
				? holders
				: HOLDERS_VARY;
	} while (first);
}

ALWAYS_INLINE unsigned int holders_at(const struct engine *eng, uint64_t depth)
{
	unsigned int holders = ((const struct lru *)eng->state)->class_holders[class_of(depth)];

	if (__builtin_expect(holders == HOLDERS_VARY, false))
		return shapes__holders(eng->shapes, eng->shape_cnt, depth);
	return holders;
}

static int new_stack(struct engine *eng)
{
	struct lru *lru = eng->state;
	int err = lru_stack__new(lru->capacity, &lru->stack);

	if (!err)
		lru_stack__limit_simd(lru->stack, eng->simd);
	return err;
}

static int lru_init(struct engine *eng)
{
	struct lru *lru =
		calloc(1, sizeof(*lru) + DISTANCE_BIN_CNT(eng->shape_cnt) * sizeof(lru->bins[0]));

	eng->state = lru;
	if (!lru)
		return -ENOMEM;
	classify_depths(eng, lru->class_holders);
	lru->capacity = eng->shapes[eng->shape_cnt - 1].ways;
	return new_stack(eng);
}

static int lru_feed(struct engine *eng, const struct batch *batch)
{
	const uint64_t fewest_ways = eng->shapes[0].ways;
	size_t cnt = batch->cnt, cache_cnt = eng->shape_cnt, notable_cnt = 0;
	struct lru_find finds[BATCH_SIZE];
	struct lru *lru = eng->state;
	uint16_t notable[BATCH_SIZE] = { 0 };
	int err = lru_stack__touch(lru->stack, batch, finds);

	if (err)
		return err;
	eng->code_paths |= lru_stack__uses_avx2(lru->stack) ? PATH_LRU | PATH_LRU_AVX2 : PATH_LRU;
	/* A read that hits in the smallest cache changes no count, and no dirty level. */
	for (size_t i = 0; i < cnt; i++) {
		notable[notable_cnt] = i;
		notable_cnt +=
			(finds[i].depth >= fewest_ways) | access__dirties(batch->accesses[i]);
	}
	for (size_t i = 0; i < notable_cnt; i++) {
		const struct lru_find *find = &finds[notable[i]];

		lru_find__set_mark(find, distance_histogram__access(lru->bins, cache_cnt,
								    holders_at(eng, find->depth),
								    lru_find__mark(find),
								    batch->accesses[notable[i]]));
	}

	for (size_t i = 0; lru->has_gaps && i < cnt; i++) {
		if (finds[i].depth < lru->touched_cnt)
			continue;
		distance_histogram__first_in_sample(lru->bins, holders_at(eng, finds[i].depth),
						    holders_at(eng, lru->touched_cnt));
		lru->touched_cnt += lru->touched_cnt < lru->capacity;
	}
	return 0;
}

static void note_deleted(void *ctx, uint64_t line __attribute__((unused)), uint64_t depth,
			 unsigned int dirty_level)
{
	const struct engine *eng = ctx;
	struct lru *lru = eng->state;

	distance_histogram__delete(lru->bins, holders_at(eng, depth), dirty_level);
}

static int delete_all(struct engine *eng)
{
	struct lru *lru = eng->state;

	lru_stack__list(lru->stack, note_deleted, eng);
	lru_stack__free(lru->stack);
	lru->stack = NULL;
	return new_stack(eng);
}

static int lru_maintain(struct engine *eng, enum ref_kind kind, const uint64_t *line)
{
	struct lru *lru = eng->state;
	struct lru_find find;

	if (!line && kind == REF_INVALIDATE)
		return delete_all(eng);
	if (!line) {
		lru_stack__clear_marks(lru->stack);
		return 0;
	}

	find = lru_stack__find(lru->stack, *line);
	if (kind == REF_COPY_BACK)
		lru_find__set_mark(&find, 0);
	if (kind == REF_COPY_BACK || find.depth == DEPTH_ABSENT)
		return 0;
	note_deleted(eng, *line, find.depth, lru_find__mark(&find));
	return lru_stack__delete(lru->stack, &find);
}

static void lru_gap(struct engine *eng)
{
	struct lru *lru = eng->state;

	lru->has_gaps = true;
	lru->touched_cnt = 0;
}

static void lru_count(const struct engine *eng, struct miss_counts *out)
{
	const struct lru *lru = eng->state;

	distance_histogram__count(lru->bins, eng->shape_cnt, out);
}

static void note_held(void *ctx, uint64_t line __attribute__((unused)), uint64_t depth,
		      unsigned int dirty_level)
{
	const struct engine *eng = ctx;
	struct lru *lru = eng->state;

	distance_histogram__hold(lru->bins, holders_at(eng, depth), dirty_level);
}

static int lru_stats(struct engine *eng, struct cache_stats *out)
{
	struct lru *lru = eng->state;

	lru_stack__list(lru->stack, note_held, eng);
	distance_histogram__stats(lru->bins, eng->shape_cnt, out);
	return 0;
}

static void lru_inspect(struct engine *eng, uint64_t line, uint16_t *dirty_level)
{
	const struct lru_find find = lru_stack__find(((struct lru *)eng->state)->stack, line);

	*dirty_level = dirty_among(holders_at(eng, find.depth), lru_find__mark(&find));
}

static void lru_list(struct engine *eng, size_t level __attribute__((unused)), line_visitor *visit,
		     void *ctx)
{
	lru_stack__list(((struct lru *)eng->state)->stack, visit, ctx);
}

static void lru_fini(struct engine *eng)
{
	struct lru *lru = eng->state;

	if (lru)
		lru_stack__free(lru->stack);
	free(lru);
}

const struct engine_ops lru_engine_ops = {
	.name = "lru",
	.family = shape__set_cnt,
	.memory = lru_memory,
	.init = lru_init,
	.feed = lru_feed,
	.maintain = lru_maintain,
	.gap = lru_gap,
	.count = lru_count,
	.stats = lru_stats,
	.fini = lru_fini,
	.inspect = lru_inspect,
	.list = lru_list,
};
