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
/* A table of more slots, and its times, do not stay in the CPU's own caches. */
#define MAX_NEAR_SLOTS (1 << 18)

struct lru_stack {
	uint64_t capacity;
	struct line_map lines; /* a value is a time, with the mark above it */
	uint64_t now; /* the next time to be given; the first is 1 */
	uint64_t end_time;
	uint64_t marks_from; /* the marks of lines with earlier times count as 0 */
	struct fenwick times;
	bool has_avx2;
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
	       (line_cnt * TIMES_PER_LINE + MIN_TIMES) * BYTES_PER_TIME;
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
	stack->has_avx2 = simd__best() != SIMD_NONE;
	*out = stack;
	return 0;
}

void lru_stack__limit_simd(struct lru_stack *stack, enum simd simd)
{
	stack->has_avx2 &= simd != SIMD_NONE;
}

bool lru_stack__uses_avx2(const struct lru_stack *stack)
{
	return stack->has_avx2;
}

void lru_stack__free(struct lru_stack *stack)
{
	if (!stack)
		return;
	line_map__fini(&stack->lines);
	fenwick__fini(&stack->times);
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
	return time ? fenwick__live_after(&stack->times, time, stack->now) : DEPTH_ABSENT;
}

/* Returns the mark of @value, still in its place; or 0 if marks have been cleared since. */
static uint64_t valid_mark(const struct lru_stack *stack, uint64_t value)
{
	return (value & TIME_MASK) < stack->marks_from ? 0 : value & ~TIME_MASK;
}

struct numbering {
	const struct lru_stack *stack;
	uint64_t kept_cnt;
	uint64_t *after_block; /* the retired times after each, to save asking the tree */
};

static uint64_t new_time(const struct numbering *numbering, uint64_t time)
{
	const struct lru_stack *stack = numbering->stack;
	uint64_t depth = stack->now - 1 - time - numbering->after_block[time / BLOCK_BITS] -
			 fenwick__retired_in_block_after(&stack->times, time);

	return (numbering->kept_cnt - depth) & -(uint64_t)(depth < numbering->kept_cnt);
}

static uint64_t new_value(const struct line_slot *slot, void *ctx)
{
	const struct numbering *numbering = ctx;
	uint64_t time = new_time(numbering, slot->value & TIME_MASK);

	return (time | valid_mark(numbering->stack, slot->value)) & -(uint64_t)(time > 0);
}

static int renumber(struct lru_stack *stack)
{
	uint64_t cnt = stack->lines.cnt + stack->hole_cnt;
	struct numbering numbering = { stack, cnt < stack->capacity ? cnt : stack->capacity,
				       calloc(stack->times.last_block + 1, sizeof(uint64_t)) };
	uint64_t end_time = (numbering.kept_cnt * TIMES_PER_LINE + MIN_TIMES) & -BLOCK_BITS;
	size_t old_hole_cnt = stack->hole_cnt;
	const bool resizes = end_time != stack->end_time;
	struct fenwick resized;

	if (!numbering.after_block || (resizes && fenwick__init(&resized, end_time))) {
		free(numbering.after_block);
		return -ENOMEM;
	}
	for (size_t i = 0; i < stack->times.last_block; i++)
		numbering.after_block[i] = fenwick__retired_after_block(&stack->times, i);
	line_map__revise(&stack->lines, new_value, &numbering);
	stack->hole_cnt = 0;
	for (size_t i = 0; i < old_hole_cnt; i++) {
		uint64_t time = new_time(&numbering, stack->holes[i]);

		if (time)
			push_hole(stack, time);
	}

	free(numbering.after_block);
	if (resizes) {
		fenwick__fini(&stack->times);
		stack->times = resized;
	} else {
		fenwick__clear(&stack->times);
	}
	stack->end_time = end_time;
	stack->now = numbering.kept_cnt + 1;
	stack->marks_from = 0;
	fenwick__reach(&stack->times, stack->now);
	return 0;
}

/* Points a find at the first slot where its line may be, and starts to load that. */
ALWAYS_INLINE void aim(const struct line_map *map, uint64_t line, struct lru_find *find)
{
	find->slot = &map->slots[line_map__home(map, line)];
	__builtin_prefetch(find->slot);
}

/* Gives the line of an aimed find @time. Returns its old time, or 0 if it is new. */
ALWAYS_INLINE uint64_t set_time(struct line_map *lines, uint64_t marks_from, uint64_t line,
				uint64_t time, struct lru_find *find)
{
	struct line_slot *slot = find->slot;
	uint64_t old;

	if (__builtin_expect(slot->line != line || !slot->value, false)) {
		slot = find->slot = line_map__find(lines, line);
		line_map__set(lines, slot, line, slot->value);
	}
	old = slot->value & TIME_MASK;
	slot->value = old < marks_from ? time : slot->value - old + time;
	return old;
}

static void touch_among_holes(struct lru_stack *stack, const uint64_t *lines, size_t left_cnt,
			      struct lru_find *find)
{
	uint64_t old = set_time(&stack->lines, stack->marks_from, *lines, stack->now, find);

	if (WORD_BITS < left_cnt)
		aim(&stack->lines, lines[WORD_BITS], &find[WORD_BITS]);
	find->depth = depth_of(stack, old);
	if (stack->holes[0] > old) {
		fenwick__retire(&stack->times, pop_hole(stack));
		if (old)
			push_hole(stack, old);
	} else {
		fenwick__retire(&stack->times, old);
	}
	stack->now++;
}

/*
 * Touches lines whose new times lie in one word of the bitmap. Most were last used within this same
 * stretch, and need only a register. The others, the far ones, need the counts. They have a loop of
 * their own, since a branch between the two kinds could not be predicted.
 *
 * Of the @left_cnt lines that the batch still has, the first WORD_BITS are aimed, and stay so.
 */
ALWAYS_INLINE void touch_stretch(struct lru_stack *stack, const uint64_t *lines, size_t cnt,
				 size_t left_cnt, struct lru_find *finds, uint64_t marks_from)
{
	const uint64_t start = stack->now;
	uint64_t olds[WORD_BITS], retired = 0, near = 0, far, end = start;
	/* Copies, which the stores below cannot change, stay in registers. */
	struct line_map map = stack->lines;
	struct fenwick times;

	for (size_t i = 0; i < cnt; i++)
		olds[i] = set_time(&map, marks_from, lines[i], start + i, &finds[i]);
	stack->lines.cnt = map.cnt;
	for (size_t i = 0; i < cnt; i++) {
		uint64_t at = olds[i] - start, is_near = at < WORD_BITS;

		finds[i].depth = i - 1 - at - __builtin_popcountll(retired >> at % WORD_BITS);
		retired |= is_near << at % WORD_BITS;
		near |= is_near << i;
		if (i + WORD_BITS < left_cnt)
			aim(&map, lines[i + WORD_BITS], &finds[i + WORD_BITS]);
	}

	times = stack->times;
	far = ~near & UINT64_MAX >> (WORD_BITS - cnt) % WORD_BITS;
	for (uint64_t left = map.slot_cnt > MAX_NEAR_SLOTS ? far : 0; left; left &= left - 1)
		fenwick__prefetch(&times, olds[__builtin_ctzll(left)]);
	/* Each far line is new to the stretch, so the earlier ones lie above it too. */
	for (; far; far &= far - 1, end++) {
		size_t i = __builtin_ctzll(far);

		finds[i].depth = DEPTH_ABSENT;
		if (!olds[i])
			continue;
		finds[i].depth = fenwick__live_after(&times, olds[i], end);
		fenwick__retire(&times, olds[i]);
	}
	fenwick__retire_bits(&times, start / WORD_BITS, retired << start % WORD_BITS,
			     __builtin_popcountll(retired));
	stack->times.in_last_block = times.in_last_block;
	stack->now += cnt;
}

ALWAYS_INLINE void touch_all(struct lru_stack *stack, const struct batch *batch,
			     struct lru_find *finds)
{
	for (size_t i = 0; i < WORD_BITS && i < batch->cnt; i++)
		aim(&stack->lines, batch->lines[i], &finds[i]);
	for (size_t at = 0, cnt; at < batch->cnt; at += cnt) {
		size_t left = batch->cnt - at;

		cnt = stack->hole_cnt ? 1 : WORD_BITS - stack->now % WORD_BITS;
		cnt = cnt < left ? cnt : left;
		if (stack->hole_cnt)
			touch_among_holes(stack, &batch->lines[at], left, &finds[at]);
		else if (stack->marks_from)
			touch_stretch(stack, &batch->lines[at], cnt, left, &finds[at],
				      stack->marks_from);
		else
			touch_stretch(stack, &batch->lines[at], cnt, left, &finds[at], 0);
		fenwick__reach(&stack->times, stack->now);
	}
}

#ifdef __x86_64__
TARGET_AVX2
#endif
static void touch_with_avx2(struct lru_stack *stack, const struct batch *batch,
			    struct lru_find *finds)
{
	touch_all(stack, batch, finds);
}

int lru_stack__touch(struct lru_stack *stack, const struct batch *batch, struct lru_find *finds)
{
	int err = 0;

	if (stack->now + batch->cnt >= stack->end_time ||
	    stack->lines.cnt > most_lines(stack->capacity))
		err = renumber(stack);
	if (!err)
		err = line_map__reserve(&stack->lines, batch->cnt);
	if (err)
		return err;

	if (stack->has_avx2)
		touch_with_avx2(stack, batch, finds);
	else
		touch_all(stack, batch, finds);
	return 0;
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
