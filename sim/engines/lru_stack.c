// SPDX-License-Identifier: GPL-2.0
/*
 * Stack distances without a list, in the manner of Bennett and Kruskal, "LRU Stack Processing".
 *
 * Each reference takes the next time, and a hash table keeps the time of each line's last use. When
 * a line is used again, its old time is retired. Every line then has exactly one live time, so a
 * line's stack distance is the number of live times after its own, which fenwick.h counts. When the
 * times run out, the lines are renumbered from 1, and those beyond the capacity are forgotten.
 *
 * A deleted line's time stays live, as a hole, since the lines below it must stay out of the caches
 * that they have left. A line that comes from below the topmost hole fills it, and leaves a hole in
 * its own place.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "lru_stack.h"
#include "sim/util/fenwick.h"

#define TIME_MASK ((1ULL << MARK_SHIFT) - 1)
/* A time takes one bit, and renumbering visits every line, so it pays to have many. */
#define TIMES_PER_LINE 32
#define MIN_TIMES (1 << 18)

struct lru_stack {
	uint64_t capacity;
	struct line_map lines; /* a value is a time, with the mark above it */
	uint64_t now; /* the next time to be given; the first is 1 */
	uint64_t end_time;
	uint64_t marks_from; /* the marks of lines with earlier times count as 0 */
	struct fenwick_block *blocks;
	uint64_t *holes; /* their times, in a heap with the latest first */
	size_t hole_cnt;
	size_t hole_room;
};

static uint64_t most_lines(uint64_t capacity)
{
	return 2 * capacity + 8ULL * BATCH_SIZE;
}

double lru_stack__memory(uint64_t capacity, double line_cnt)
{
	line_cnt = fmin(line_cnt, (double)most_lines(capacity)) + BATCH_SIZE;
	return line_map__memory(line_cnt) +
	       (line_cnt * TIMES_PER_LINE + MIN_TIMES) / BLOCK_BITS * sizeof(struct fenwick_block);
}

int lru_stack__new(uint64_t capacity, struct lru_stack **out)
{
	struct lru_stack *stack = calloc(1, sizeof(*stack));

	if (!stack || line_map__reserve(&stack->lines, 0)) {
		free(stack);
		return -ENOMEM;
	}
	stack->capacity = capacity;
	stack->now = 1;
	*out = stack;
	return 0;
}

void lru_stack__free(struct lru_stack *stack)
{
	if (!stack)
		return;
	line_map__fini(&stack->lines);
	free(stack->blocks);
	free(stack->holes);
	free(stack);
}

static void push_hole(struct lru_stack *stack, uint64_t time)
{
	size_t at = stack->hole_cnt++;

	for (; at && stack->holes[(at - 1) / 2] < time; at = (at - 1) / 2)
		stack->holes[at] = stack->holes[(at - 1) / 2];
	stack->holes[at] = time;
}

static uint64_t pop_hole(struct lru_stack *stack)
{
	uint64_t *holes = stack->holes, top = holes[0], last = holes[--stack->hole_cnt];
	size_t at = 0;

	for (size_t child = 1; child < stack->hole_cnt; at = child, child = 2 * at + 1) {
		child += child + 1 < stack->hole_cnt && holes[child + 1] > holes[child];
		if (holes[child] < last)
			break;
		holes[at] = holes[child];
	}
	holes[at] = last;
	return top;
}

static uint64_t depth_of(const struct lru_stack *stack, uint64_t time)
{
	return time ? fenwick__live_after(stack->blocks, time, stack->now) : DEPTH_ABSENT;
}

/* Returns the mark of @value, still in its place; or 0 if marks have been cleared since. */
static uint64_t valid_mark(const struct lru_stack *stack, uint64_t value)
{
	return (value & TIME_MASK) < stack->marks_from ? 0 : value & ~TIME_MASK;
}

struct numbering {
	const struct lru_stack *stack;
	uint64_t kept_cnt;
};

static uint64_t new_time(const struct numbering *numbering, uint64_t time)
{
	uint64_t depth = depth_of(numbering->stack, time);

	return depth < numbering->kept_cnt ? numbering->kept_cnt - depth : 0;
}

static uint64_t new_value(const struct line_slot *slot, void *ctx)
{
	const struct numbering *numbering = ctx;
	uint64_t time = new_time(numbering, slot->value & TIME_MASK);

	return time ? time | valid_mark(numbering->stack, slot->value) : 0;
}

static int renumber(struct lru_stack *stack)
{
	uint64_t cnt = stack->lines.cnt + stack->hole_cnt;
	struct numbering numbering = { stack, cnt < stack->capacity ? cnt : stack->capacity };
	size_t block_cnt = (numbering.kept_cnt * TIMES_PER_LINE + MIN_TIMES) / BLOCK_BITS;
	struct fenwick_block *blocks = calloc(block_cnt, sizeof(*blocks));
	size_t old_hole_cnt = stack->hole_cnt;

	if (!blocks)
		return -ENOMEM;
	line_map__revise(&stack->lines, new_value, &numbering);
	stack->hole_cnt = 0;
	for (size_t i = 0; i < old_hole_cnt; i++) {
		uint64_t time = new_time(&numbering, stack->holes[i]);

		if (time)
			push_hole(stack, time);
	}

	free(stack->blocks);
	stack->blocks = blocks;
	stack->end_time = block_cnt * BLOCK_BITS;
	stack->now = numbering.kept_cnt + 1;
	stack->marks_from = 0;
	return 0;
}

/* Gives the line @time. Returns its old time, or 0 if it is new. */
static inline uint64_t set_time(struct lru_stack *stack, uint64_t line, uint64_t time,
				struct lru_find *find)
{
	struct line_slot *slot = find->slot = line_map__find(&stack->lines, line);
	uint64_t old = slot->value;

	if (__builtin_expect(!old, false))
		line_map__set(&stack->lines, slot, line, time);
	slot->value = time | valid_mark(stack, old);
	return old & TIME_MASK;
}

static void touch_among_holes(struct lru_stack *stack, uint64_t line, struct lru_find *find)
{
	uint64_t old = set_time(stack, line, stack->now, find);

	find->depth = depth_of(stack, old);
	if (stack->holes[0] > old) {
		fenwick__retire(stack->blocks, pop_hole(stack));
		if (old)
			push_hole(stack, old);
	} else {
		fenwick__retire(stack->blocks, old);
	}
	stack->now++;
}

/*
 * Touches lines whose new times lie in one block of the bitmap. Most were last used within this
 * same stretch, and need only the block. The others, the far ones, need the tree. They have a loop
 * of their own, since a branch between the two kinds could not be predicted.
 */
static void touch_stretch(struct lru_stack *stack, const uint64_t *lines, size_t cnt,
			  struct lru_find *finds)
{
	uint64_t start = stack->now, olds[BLOCK_BITS], later = 0;
	struct fenwick_block *block = &stack->blocks[start / BLOCK_BITS], stretch = { 0 };
	uint16_t far[BLOCK_BITS];
	size_t far_cnt = 0;

	for (size_t i = 0; i < cnt; i++) {
		line_map__prefetch(&stack->lines, lines, i, cnt);
		olds[i] = set_time(stack, lines[i], start + i, &finds[i]);
	}
	for (size_t i = 0; i < cnt; i++) {
		uint64_t is_near = olds[i] >= start;

		finds[i].depth =
			start + i - 1 - olds[i] - block__retired_after(&stretch, later, olds[i]);
		later += block__retire(&stretch, olds[i], is_near);
		far[far_cnt] = i;
		far_cnt += !is_near;
	}
	/* Each far line is new to the stretch, so the i earlier ones lie above it too. */
	for (size_t i = 0; i < far_cnt; i++) {
		uint64_t old = olds[far[i]];

		finds[far[i]].depth = old ? depth_of(stack, old) + i : DEPTH_ABSENT;
		if (old)
			fenwick__retire(stack->blocks, old);
	}

	for (size_t i = 0; i < BLOCK_BITS / WORD_BITS; i++)
		block->words[i] |= stretch.words[i];
	block->later += later;
	fenwick__add_to_tree(stack->blocks, start, cnt - far_cnt);
	stack->now += cnt;
}

int lru_stack__touch(struct lru_stack *stack, const struct batch *batch, struct lru_find *finds)
{
	int err = 0;

	if (stack->now + batch->cnt >= stack->end_time ||
	    stack->lines.cnt > most_lines(stack->capacity))
		err = renumber(stack);
	if (!err)
		err = line_map__reserve(&stack->lines, batch->cnt);

	for (size_t at = 0, cnt; !err && at < batch->cnt; at += cnt) {
		cnt = stack->hole_cnt ? 1 : BLOCK_BITS - stack->now % BLOCK_BITS;
		cnt = cnt < batch->cnt - at ? cnt : batch->cnt - at;
		if (stack->hole_cnt)
			touch_among_holes(stack, batch->lines[at], &finds[at]);
		else
			touch_stretch(stack, &batch->lines[at], cnt, &finds[at]);
	}
	return err;
}

static struct lru_find find_in(struct lru_stack *stack, struct line_slot *slot)
{
	uint64_t time = slot->value & TIME_MASK;

	slot->value = time | valid_mark(stack, slot->value);
	return (struct lru_find){ depth_of(stack, time), slot };
}

struct lru_find lru_stack__find(struct lru_stack *stack, uint64_t line)
{
	return find_in(stack, line_map__find(&stack->lines, line));
}

int lru_stack__delete(struct lru_stack *stack, const struct lru_find *find)
{
	if (stack->hole_cnt == stack->hole_room) {
		uint64_t *holes =
			reallocarray(stack->holes, 2 * stack->hole_room + 1, sizeof(*holes));

		if (!holes)
			return -ENOMEM;
		stack->holes = holes;
		stack->hole_room = 2 * stack->hole_room + 1;
	}
	push_hole(stack, find->slot->value & TIME_MASK);
	line_map__remove(&stack->lines, find->slot);
	return 0;
}

void lru_stack__clear_marks(struct lru_stack *stack)
{
	stack->marks_from = stack->now;
}

void lru_stack__list(struct lru_stack *stack, line_visitor *visit, void *ctx)
{
	for (size_t i = 0; i < stack->lines.slot_cnt; i++) {
		const struct lru_find find = find_in(stack, &stack->lines.slots[i]);

		if (find.depth != DEPTH_ABSENT)
			visit(ctx, find.slot->line, find.depth, lru_find__mark(&find));
	}
}
