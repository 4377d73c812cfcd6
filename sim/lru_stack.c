// SPDX-License-Identifier: GPL-2.0
/*
 * Each touch stamps its line with the next number, and leaves a hole at the line's old stamp. A
 * line's depth is the number of later stamps that are not holes. The holes are a bitmap, with a
 * Fenwick tree over its words. When the stamps run out, the lines are numbered afresh.
 */
#include <errno.h>
#include <stdlib.h>

#include "engine.h"
#include "line_map.h"
#include "lru_stack.h"

#define WORD_BITS 64
#define MIN_SPARE_STAMPS 16384

struct lru_stack {
	uint64_t capacity;
	struct line_map stamps;
	uint64_t next_stamp; /* the first is 1 */
	size_t word_cnt;
	uint64_t *holes;
	/* Entry i sums the words from i up to, but without, i plus its lowest bit. */
	uint64_t *hole_sums;
};

double lru_stack__memory(uint64_t capacity)
{
	return line_map__memory(2.0 * (double)capacity + MIN_SPARE_STAMPS);
}

int lru_stack__new(uint64_t capacity, struct lru_stack **out)
{
	struct lru_stack *stack = calloc(1, sizeof(*stack));

	if (!stack)
		return -ENOMEM;
	stack->capacity = capacity;
	stack->next_stamp = 1;
	*out = stack;
	return 0;
}

void lru_stack__free(struct lru_stack *stack)
{
	if (!stack)
		return;
	line_map__fini(&stack->stamps);
	free(stack->holes);
	free(stack);
}

/* @later_holes counts those in the words after the stamp's. */
static uint64_t depth_of(const struct lru_stack *stack, uint64_t stamp, uint64_t later_holes)
{
	return stack->next_stamp - 1 - stamp - later_holes -
	       __builtin_popcountll(stack->holes[stamp / WORD_BITS] >> stamp % WORD_BITS);
}

static uint64_t take_out(struct lru_stack *stack, uint64_t stamp)
{
	size_t word = stamp / WORD_BITS, last_word = stack->next_stamp / WORD_BITS;
	uint64_t later_holes = 0, depth;

	for (size_t i = word + 1; i <= last_word; i += i & -i)
		later_holes += stack->hole_sums[i];
	depth = depth_of(stack, stamp, later_holes);

	stack->holes[word] |= 1ULL << stamp % WORD_BITS;
	for (size_t i = word; i; i &= i - 1)
		stack->hole_sums[i]++;
	return depth;
}

static uint64_t kept_cnt(const struct lru_stack *stack)
{
	return stack->stamps.cnt < stack->capacity ? stack->stamps.cnt : stack->capacity;
}

static uint64_t new_stamp(const struct line_slot *slot, void *ctx)
{
	const struct lru_stack *stack = ctx;
	uint64_t depth = depth_of(stack, slot->value, stack->hole_sums[slot->value / WORD_BITS]);

	return depth < stack->capacity ? kept_cnt(stack) - depth : 0;
}

static int renumber(struct lru_stack *stack)
{
	size_t word_cnt = (2 * kept_cnt(stack) + MIN_SPARE_STAMPS) / WORD_BITS;
	uint64_t *holes = calloc(2 * word_cnt, sizeof(*holes)), later_holes = 0;

	if (!holes)
		return -ENOMEM;

	/* The tree has served. For new_stamp(), it becomes a plain table of later holes. */
	for (size_t word = stack->word_cnt; word-- > 0;) {
		stack->hole_sums[word] = later_holes;
		later_holes += __builtin_popcountll(stack->holes[word]);
	}
	line_map__revise(&stack->stamps, new_stamp, stack);

	free(stack->holes);
	stack->holes = holes;
	stack->hole_sums = holes + word_cnt;
	stack->word_cnt = word_cnt;
	stack->next_stamp = stack->stamps.cnt + 1;
	return 0;
}

int lru_stack__touch(struct lru_stack *stack, const uint64_t *lines, size_t cnt, uint64_t *depths)
{
	int err = line_map__reserve(&stack->stamps, cnt);

	_Static_assert(MIN_SPARE_STAMPS > ENGINE_MAX_BATCH + WORD_BITS, "a batch must fit");
	if (!err && stack->next_stamp + cnt >= stack->word_cnt * WORD_BITS)
		err = renumber(stack);
	if (err)
		return err;

	for (size_t i = 0; i < cnt; i++) {
		struct line_slot *slot = line_map__find(&stack->stamps, lines[i]);

		line_map__prefetch(&stack->stamps, lines, i, cnt);
		depths[i] = slot->value ? take_out(stack, slot->value) : DEPTH_ABSENT;
		line_map__set(&stack->stamps, slot, lines[i], stack->next_stamp++);
	}
	return 0;
}
