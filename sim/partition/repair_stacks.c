// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "repair_stacks.h"

int repair_stacks__init(struct repair_stacks *stacks, uint64_t sets, uint64_t ways)
{
	stacks->sets = sets;
	stacks->ways = ways;
	stacks->fresh = calloc(sets, sizeof(*stacks->fresh));
	if (sets == 1)
		return stacks->fresh ? lru_stack__new(ways, &stacks->single) : -ENOMEM;
	stacks->used = calloc(sets, sizeof(*stacks->used));
	stacks->lines = calloc(sets * ways, sizeof(*stacks->lines));
	stacks->dirt = calloc(sets * ways, sizeof(*stacks->dirt));
	return stacks->fresh && stacks->used && stacks->lines && stacks->dirt ? 0 : -ENOMEM;
}

void repair_stacks__fini(struct repair_stacks *stacks)
{
	lru_stack__free(stacks->single);
	free(stacks->fresh);
	free(stacks->used);
	free(stacks->lines);
	free(stacks->dirt);
}

static void move_within(struct repair_stacks *stacks, uint64_t to, uint64_t from, size_t cnt)
{
	memmove(&stacks->lines[to], &stacks->lines[from], cnt * sizeof(*stacks->lines));
	memmove(&stacks->dirt[to], &stacks->dirt[from], cnt * sizeof(*stacks->dirt));
}

/* The arrays keep only the old lines that the piece has not used. The firsts lie above them. */
static void take_out(struct repair_stacks *stacks, uint64_t set, uint64_t line,
		     struct finding *finding)
{
	uint64_t start = set * stacks->ways;

	for (uint32_t at = 0; at < stacks->used[set]; at++) {
		if (stacks->lines[start + at] != line)
			continue;
		finding->depth = finding->least_depth + at;
		finding->dirt = stacks->dirt[start + at];
		move_within(stacks, start + at, start + at + 1, --stacks->used[set] - at);
		return;
	}
}

int repair_stacks__find(struct repair_stacks *stacks, const struct first *firsts, size_t cnt,
			struct finding *findings)
{
	struct lru_find finds[BATCH_SIZE];
	struct batch batch;

	for (batch.cnt = 0; batch.cnt < cnt; batch.cnt++) {
		uint64_t line = batch.lines[batch.cnt] = firsts[batch.cnt].line,
			 set = set_of(line, stacks->sets);

		findings[batch.cnt] = (struct finding){ stacks->fresh[set], stacks->ways, 0 };
		if (stacks->fresh[set] == stacks->ways)
			continue;
		stacks->fresh[set]++;
		if (!stacks->single)
			take_out(stacks, set, line, &findings[batch.cnt]);
	}
	if (!stacks->single)
		return 0;
	if (lru_stack__touch(stacks->single, &batch, finds))
		return -ENOMEM;
	for (size_t i = 0; i < cnt; i++) {
		findings[i].depth = finds[i].depth;
		findings[i].dirt = lru_find__mark(&finds[i]);
	}
	return 0;
}

static unsigned int real_dirt(const struct leftover *leftover, const uint16_t *inherited)
{
	return leftover->first && inherited[leftover->first - 1] < leftover->dirty
		       ? inherited[leftover->first - 1]
		       : leftover->dirty;
}

static int lay_single(struct repair_stacks *stacks, const struct leftover *leftovers, size_t cnt,
		      const uint16_t *inherited)
{
	struct lru_find finds[BATCH_SIZE];
	struct batch batch;

	for (; cnt; cnt -= batch.cnt) {
		batch.cnt = cnt < BATCH_SIZE ? cnt : BATCH_SIZE;
		for (size_t i = 0; i < batch.cnt; i++)
			batch.lines[i] = leftovers[cnt - 1 - i].line;
		if (lru_stack__touch(stacks->single, &batch, finds))
			return -ENOMEM;
		for (size_t i = 0; i < batch.cnt; i++)
			lru_find__set_mark(&finds[i],
					   real_dirt(&leftovers[cnt - 1 - i], inherited));
	}
	return 0;
}

/* Returns how many of them are of the first one's set. */
static size_t lay_set(struct repair_stacks *stacks, const struct leftover *leftovers, size_t cnt,
		      const uint16_t *inherited)
{
	uint64_t set = set_of(leftovers->line, stacks->sets), start = set * stacks->ways, old_cnt;
	size_t own_cnt = 1;

	while (own_cnt < cnt && own_cnt < stacks->ways && leftovers[own_cnt].depth)
		own_cnt++;
	old_cnt = stacks->used[set] < stacks->ways - own_cnt ? stacks->used[set]
							     : stacks->ways - own_cnt;
	move_within(stacks, start + own_cnt, start, old_cnt);
	for (size_t i = 0; i < own_cnt; i++) {
		stacks->lines[start + i] = leftovers[i].line;
		stacks->dirt[start + i] = real_dirt(&leftovers[i], inherited);
	}
	stacks->used[set] = own_cnt + old_cnt;
	return own_cnt;
}

int repair_stacks__lay(struct repair_stacks *stacks, const struct leftover *leftovers, size_t cnt,
		       const uint16_t *inherited)
{
	memset(stacks->fresh, 0, stacks->sets * sizeof(*stacks->fresh));
	if (stacks->single)
		return lay_single(stacks, leftovers, cnt, inherited);
	for (size_t done = 0; done < cnt;)
		done += lay_set(stacks, &leftovers[done], cnt - done, inherited);
	return 0;
}

void repair_stacks__list(struct repair_stacks *stacks, line_visitor *visit, void *ctx)
{
	if (stacks->single)
		lru_stack__list(stacks->single, visit, ctx);
	for (uint64_t set = 0; !stacks->single && set < stacks->sets; set++) {
		for (uint64_t depth = 0, at = set * stacks->ways; depth < stacks->used[set];
		     depth++, at++)
			visit(ctx, stacks->lines[at], depth, stacks->dirt[at]);
	}
}
