// SPDX-License-Identifier: GPL-2.0
/* Gives lines their times, and renumbers them when those run out. visit_stack.h has the method. */
#include <errno.h>
#include <float.h>
#include <string.h>

#include "visit_stack.h"

#define CAPACITY (VISITS_PER_EPOCH << VISIT_CURVE_DOUBLINGS)
/* A time takes about one bit, and renumbering visits every line, so it pays to have many. */
#define TIMES_PER_LINE 32
#define MIN_TIMES (16 * BLOCK_BITS)
/* How many visits have their lines looked up at once. */
#define STRETCH 256

struct numbering {
	const struct visit_stack *stack;
	uint64_t kept_cnt;
};

void visit_stack__fini(struct visit_stack *stack)
{
	line_map__fini(&stack->lines);
	fenwick__fini(&stack->times);
}

/* Returns 0 for a line that has left every cache, and is forgotten. */
static uint64_t new_time(const struct line_slot *slot, void *ctx)
{
	const struct numbering *numbering = ctx;
	const struct visit_stack *stack = numbering->stack;
	uint64_t depth = fenwick__live_after(&stack->times, slot->value, stack->now);

	return depth < numbering->kept_cnt ? numbering->kept_cnt - depth : 0;
}

/* Leaves room for @extra times and more. */
static int renumber(struct visit_stack *stack, size_t extra)
{
	struct numbering numbering = { stack,
				       stack->lines.cnt < CAPACITY ? stack->lines.cnt : CAPACITY };
	uint64_t end_time = (numbering.kept_cnt * TIMES_PER_LINE + MIN_TIMES + extra) & -BLOCK_BITS;
	struct fenwick times;

	if (fenwick__init(&times, end_time))
		return -ENOMEM;
	if (numbering.kept_cnt)
		line_map__revise(&stack->lines, new_time, &numbering);
	fenwick__fini(&stack->times);
	stack->times = times;
	stack->end_time = end_time;
	stack->now = numbering.kept_cnt + 1;
	return 0;
}

/* The exponent of a float, and the two bits after it, count the steps of the curve. */
static inline int steps_up_to(int64_t lines)
{
	float value = (float)lines;
	int32_t bits;

	_Static_assert(VISIT_CURVE_STEPS == 1 << 2 && CAPACITY < 1 << FLT_MANT_DIG, "it must fit");
	memcpy(&bits, &value, sizeof(bits));
	return bits >> (FLT_MANT_DIG - 1 - 2);
}

/* A distance among the visits of one epoch may come out wrong, even below 0, but never as 64. */
static inline uint8_t missed_cnt_at(int64_t depth)
{
	depth = depth < (int64_t)VISITS_PER_EPOCH ? (int64_t)VISITS_PER_EPOCH - 1 : depth;
	depth = depth > (int64_t)CAPACITY ? (int64_t)CAPACITY : depth;
	return steps_up_to(depth) - steps_up_to(VISITS_PER_EPOCH - 1);
}

/* Gives each line its new time, and writes the old one, or 0. */
static void set_times(struct visit_stack *stack, const struct line_visit *visits, size_t cnt,
		      uint64_t *olds)
{
	/* A copy, which the stores below cannot change, stays in registers. */
	struct line_map lines = stack->lines;
	struct line_slot *homes[STRETCH];

	for (size_t i = 0; i < cnt; i++) {
		homes[i] = &lines.slots[line_map__home(&lines, visits[i].line)];
		__builtin_prefetch(homes[i]);
	}
	for (size_t i = 0, now = stack->now; i < cnt; i++) {
		struct line_slot *slot = homes[i];

		if (__builtin_expect(slot->line != visits[i].line, false))
			slot = line_map__find(&lines, visits[i].line);
		olds[i] = slot->value;
		line_map__set(&lines, slot, visits[i].line, now + visits[i].rank);
	}
	stack->lines.cnt = lines.cnt;
}

/* @given is the next time, had they all been given in order. */
static void find_depths(struct visit_stack *stack, const uint64_t *olds, size_t cnt, uint64_t given,
			uint8_t *missed_cnts)
{
	struct fenwick times = stack->times;
	uint64_t next = olds[0];

	for (size_t i = 0; i < cnt; i++) {
		uint64_t old = next;

		/* This load comes before the stores; see repeat_filter.h. */
		next = olds[i + 1];
		if (!old) {
			missed_cnts[i] = VISIT_CURVE_CNT;
			continue;
		}
		missed_cnts[i] =
			missed_cnt_at((int64_t)fenwick__live_after(&times, old, given + i));
		fenwick__retire(&times, old);
	}
	stack->times = times;
}

int visit_stack__touch(struct visit_stack *stack, const struct line_visit *visits, size_t cnt,
		       uint8_t *missed_cnts)
{
	uint64_t olds[STRETCH + 1] = { 0 };

	if ((stack->now + cnt >= stack->end_time || stack->lines.cnt > 2 * CAPACITY) &&
	    renumber(stack, cnt))
		return -ENOMEM;
	if (line_map__reserve(&stack->lines, cnt))
		return -ENOMEM;
	fenwick__reach(&stack->times, stack->now + cnt);
	for (size_t at = 0, taken; at < cnt; at += taken) {
		taken = cnt - at < STRETCH ? cnt - at : STRETCH;
		set_times(stack, &visits[at], taken, olds);
		find_depths(stack, olds, taken, stack->now + at, &missed_cnts[at]);
	}
	stack->now += cnt;
	return 0;
}
