// SPDX-License-Identifier: GPL-2.0
/* Renumbers the lines when the times run out, and forgets those that have left every cache. */
#include <errno.h>
#include <stdlib.h>

#include "marker_stack.h"

#define CAPACITY (MARKER_MIN_LINES << (MARKER_CNT - 1))
/* A time takes one bit, and renumbering visits every line, so it pays to have many. */
#define TIMES_PER_LINE 32
#define MIN_TIMES (1 << 20)

struct numbering {
	const uint64_t *live;
	uint32_t *earlier; /* for each word of that, the live times before it */
	uint64_t forgotten_cnt;
};

void marker_stack__fini(struct marker_stack *stack)
{
	line_map__fini(&stack->times);
	free(stack->live);
}

/* Returns 0 for a line that is forgotten. */
static uint64_t new_time(const struct numbering *numbering, uint64_t time)
{
	uint64_t word = time / MARKER_WORD_BITS;
	uint64_t bits = numbering->live[word] << (MARKER_WORD_BITS - 1 - time % MARKER_WORD_BITS);
	uint64_t rank = numbering->earlier[word] + (uint64_t)__builtin_popcountll(bits);

	return rank > numbering->forgotten_cnt ? rank - numbering->forgotten_cnt : 0;
}

static uint64_t new_value(const struct line_slot *slot, void *ctx)
{
	return new_time(ctx, slot->value);
}

/* Leaves room for at least @extra times. */
static int renumber(struct marker_stack *stack, size_t extra)
{
	uint64_t kept_cnt = stack->times.cnt < CAPACITY ? stack->times.cnt : CAPACITY;
	size_t old_word_cnt = stack->room / MARKER_WORD_BITS;
	size_t word_cnt = (kept_cnt * TIMES_PER_LINE + MIN_TIMES + extra) / MARKER_WORD_BITS;
	struct numbering numbering = { stack->live, calloc(old_word_cnt + 1, sizeof(uint32_t)),
				       stack->times.cnt - kept_cnt };
	uint64_t *live = calloc(word_cnt, sizeof(*live));

	if (!live || !numbering.earlier) {
		free(live);
		free(numbering.earlier);
		return -ENOMEM;
	}
	for (size_t i = 0; i < old_word_cnt; i++)
		numbering.earlier[i + 1] =
			numbering.earlier[i] + __builtin_popcountll(stack->live[i]);
	if (kept_cnt)
		line_map__revise(&stack->times, new_value, &numbering);
	for (unsigned int i = 0; i < stack->full_cnt; i++)
		stack->markers[i] = (kept_cnt + 1) - (MARKER_MIN_LINES << i);
	for (uint64_t time = 1; time <= kept_cnt; time++)
		live[time / MARKER_WORD_BITS] |= 1ULL << time % MARKER_WORD_BITS;

	free(numbering.earlier);
	free(stack->live);
	stack->live = live;
	stack->room = word_cnt * MARKER_WORD_BITS;
	stack->end = kept_cnt + 1;
	return 0;
}

int marker_stack__begin_round(struct marker_stack *stack, size_t cnt)
{
	if ((stack->end + cnt >= stack->room || stack->times.cnt > 2 * CAPACITY) &&
	    renumber(stack, cnt))
		return -ENOMEM;
	stack->start = stack->end;
	stack->end += cnt;
	return line_map__reserve(&stack->times, cnt);
}
