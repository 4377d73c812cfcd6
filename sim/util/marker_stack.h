/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An LRU stack that tells only in how many of a few caches a line misses, where each cache is twice
 * the one before (Kim, Hill and Wood, "Implementing Stack Simulation for Highly-Associative
 * Memories").
 *
 * Each line has the time of its last use, and each cache a marker: the time of its oldest line. A
 * line misses in the caches whose markers are later than its time, and each of those markers then
 * moves on to the next time that a line still has. So a line near the top costs next to nothing.
 *
 * The caller gives the times, and they need not come in order. That lets it touch a line just once
 * for a whole visit (see sim/core/site_visits.h): at its first reference, with the time of its
 * last.
 */
#ifndef SIM_MARKER_STACK_H
#define SIM_MARKER_STACK_H

#include <stdbool.h>

#include "line_map.h"

#define MARKER_CNT 15
#define MARKER_MIN_LINES 64ULL
#define MARKER_WORD_BITS 64

/* Zeroed, it is empty. */
struct marker_stack {
	struct line_map times;
	uint64_t *live; /* a bit for each time that a line has */
	uint64_t start; /* of the present round; times are from 1 */
	uint64_t end; /* of that round */
	uint64_t room; /* for times */
	uint64_t markers[MARKER_CNT];
	unsigned int full_cnt; /* the caches that are full, and so have a marker */
};

void marker_stack__fini(struct marker_stack *stack);

/* Begins a round of @cnt touches. Returns 0 or -ENOMEM. */
int marker_stack__begin_round(struct marker_stack *stack, size_t cnt);

/* There must be one from @time on. */
static inline uint64_t marker_stack__next_live(const struct marker_stack *stack, uint64_t time)
{
	uint64_t word = time / MARKER_WORD_BITS,
		 bits = stack->live[word] >> time % MARKER_WORD_BITS;

	if (__builtin_expect(bits != 0, true))
		return time + __builtin_ctzll(bits);
	while (!stack->live[++word])
		;
	return word * MARKER_WORD_BITS + __builtin_ctzll(stack->live[word]);
}

/*
 * Returns in how many caches @line misses. Each touch of a round has its own @rank, from 0, which
 * is its time. The ranks come in order, but for shuffles within groups of up to MARKER_MIN_LINES,
 * in which the touches of any one line keep their order.
 */
static inline unsigned int marker_stack__touch(struct marker_stack *stack, uint64_t line,
					       uint64_t rank)
{
	struct line_slot *slot = line_map__find(&stack->times, line);
	uint64_t old = slot->value, time = stack->start + rank;
	unsigned int missed_cnt = 0, full_cnt = stack->full_cnt;

	line_map__set(&stack->times, slot, line, time);
	stack->live[old / MARKER_WORD_BITS] &= ~(1ULL << old % MARKER_WORD_BITS);
	stack->live[time / MARKER_WORD_BITS] |= 1ULL << time % MARKER_WORD_BITS;
	/* A cache's oldest line hits, but its marker has to move all the same. */
	for (unsigned int i = 0; i < full_cnt && old <= stack->markers[i]; i++) {
		missed_cnt += old < stack->markers[i];
		stack->markers[i] = marker_stack__next_live(stack, stack->markers[i] + 1);
	}
	if (old)
		return missed_cnt;
	if (full_cnt < MARKER_CNT && stack->times.cnt == MARKER_MIN_LINES << full_cnt)
		stack->markers[stack->full_cnt++] = marker_stack__next_live(stack, 0);
	return MARKER_CNT;
}

#endif
