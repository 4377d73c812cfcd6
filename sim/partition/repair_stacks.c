// SPDX-License-Identifier: GPL-2.0
/*
 * The repair's own LRU stacks. During a partition, a stack keeps only the old lines that the
 * partition has not used. All that it has used lie above them, so the true stack distance of a
 * first use is the number of earlier first uses in its set, plus its position among the old lines.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "repair_stacks.h"

int repair_stacks__init(struct repair_stacks *stacks, uint64_t sets, uint64_t ways)
{
	stacks->sets = sets;
	stacks->ways = ways;
	stacks->touched_cnt = calloc(sets, sizeof(*stacks->touched_cnt));
	if (sets == 1)
		return stacks->touched_cnt ? lru_stack__new(ways, &stacks->single) : -ENOMEM;
	stacks->used = calloc(sets, sizeof(*stacks->used));
	stacks->lines = calloc(sets * ways, sizeof(*stacks->lines));
	stacks->dirty_level = calloc(sets * ways, sizeof(*stacks->dirty_level));
	return stacks->touched_cnt && stacks->used && stacks->lines && stacks->dirty_level
		       ? 0
		       : -ENOMEM;
}

void repair_stacks__fini(struct repair_stacks *stacks)
{
	lru_stack__free(stacks->single);
	free(stacks->touched_cnt);
	free(stacks->used);
	free(stacks->lines);
	free(stacks->dirty_level);
}

static void move_within(struct repair_stacks *stacks, uint64_t to, uint64_t from, size_t cnt)
{
	memmove(&stacks->lines[to], &stacks->lines[from], cnt * sizeof(*stacks->lines));
	memmove(&stacks->dirty_level[to], &stacks->dirty_level[from],
		cnt * sizeof(*stacks->dirty_level));
}

/* If @line is among the old lines of @set, says where in @finding, and removes it. */
static void take_out(struct repair_stacks *stacks, uint64_t set, uint64_t line,
		     struct finding *finding)
{
	uint64_t start = set * stacks->ways;

	for (uint32_t at = 0; at < stacks->used[set]; at++) {
		if (stacks->lines[start + at] != line)
			continue;
		finding->depth = finding->least_depth + at;
		finding->dirty_level = stacks->dirty_level[start + at];
		move_within(stacks, start + at, start + at + 1, --stacks->used[set] - at);
		return;
	}
}

int repair_stacks__find(struct repair_stacks *stacks, const struct first_use *first_uses,
			size_t cnt, struct finding *findings)
{
	struct lru_find finds[BATCH_SIZE];
	struct batch batch;

	for (batch.cnt = 0; batch.cnt < cnt; batch.cnt++) {
		uint64_t line = batch.lines[batch.cnt] = first_uses[batch.cnt].line,
			 set = set_of(line, stacks->sets);

		findings[batch.cnt] = (struct finding){ stacks->touched_cnt[set], stacks->ways, 0 };
		if (stacks->touched_cnt[set] == stacks->ways)
			continue;
		stacks->touched_cnt[set]++;
		if (!stacks->single)
			take_out(stacks, set, line, &findings[batch.cnt]);
	}
	if (!stacks->single)
		return 0;
	if (lru_stack__touch(stacks->single, &batch, finds))
		return -ENOMEM;
	for (size_t i = 0; i < cnt; i++) {
		findings[i].depth = finds[i].depth;
		findings[i].dirty_level = lru_find__mark(&finds[i]);
	}
	return 0;
}

static unsigned int real_dirty_level(const struct resident *resident, const uint16_t *inherited)
{
	return resident->first && inherited[resident->first - 1] < resident->dirty
		       ? inherited[resident->first - 1]
		       : resident->dirty;
}

static int push_single(struct repair_stacks *stacks, const struct resident *residents, size_t cnt,
		       const uint16_t *inherited)
{
	struct lru_find finds[BATCH_SIZE];
	struct batch batch;

	for (; cnt; cnt -= batch.cnt) {
		batch.cnt = cnt < BATCH_SIZE ? cnt : BATCH_SIZE;
		for (size_t i = 0; i < batch.cnt; i++)
			batch.lines[i] = residents[cnt - 1 - i].line;
		if (lru_stack__touch(stacks->single, &batch, finds))
			return -ENOMEM;
		for (size_t i = 0; i < batch.cnt; i++)
			lru_find__set_mark(&finds[i],
					   real_dirty_level(&residents[cnt - 1 - i], inherited));
	}
	return 0;
}

/* Pushes the residents of one set, which come first. Returns how many they are. */
static size_t push_set(struct repair_stacks *stacks, const struct resident *residents, size_t cnt,
		       const uint16_t *inherited)
{
	uint64_t set = set_of(residents->line, stacks->sets), start = set * stacks->ways, old_cnt;
	size_t own_cnt = 1;

	while (own_cnt < cnt && own_cnt < stacks->ways && residents[own_cnt].depth)
		own_cnt++;
	old_cnt = stacks->used[set] < stacks->ways - own_cnt ? stacks->used[set]
							     : stacks->ways - own_cnt;
	move_within(stacks, start + own_cnt, start, old_cnt);
	for (size_t i = 0; i < own_cnt; i++) {
		stacks->lines[start + i] = residents[i].line;
		stacks->dirty_level[start + i] = real_dirty_level(&residents[i], inherited);
	}
	stacks->used[set] = own_cnt + old_cnt;
	return own_cnt;
}

int repair_stacks__push(struct repair_stacks *stacks, const struct resident *residents, size_t cnt,
			const uint16_t *inherited)
{
	memset(stacks->touched_cnt, 0, stacks->sets * sizeof(*stacks->touched_cnt));
	if (stacks->single)
		return push_single(stacks, residents, cnt, inherited);
	for (size_t done = 0; done < cnt;)
		done += push_set(stacks, &residents[done], cnt - done, inherited);
	return 0;
}

void repair_stacks__list(struct repair_stacks *stacks, line_visitor *visit, void *ctx)
{
	if (stacks->single)
		lru_stack__list(stacks->single, visit, ctx);
	for (uint64_t set = 0; !stacks->single && set < stacks->sets; set++) {
		for (uint64_t depth = 0, at = set * stacks->ways; depth < stacks->used[set];
		     depth++, at++)
			visit(ctx, stacks->lines[at], depth, stacks->dirty_level[at]);
	}
}
