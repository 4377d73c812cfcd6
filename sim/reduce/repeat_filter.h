/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The filter: a direct-mapped cache that passes on only its misses (Puzak, "Cache Memory Design").
 *
 * If a line hits in it, no other line of its set has been used since. The same then holds in any
 * cache whose set count is a multiple of the filter's. There the line is the most recent of its
 * set, so the reference hits and changes nothing, and need not be simulated.
 *
 * Whether a line misses cannot be predicted, so there is no branch on it: every line is written to
 * the output, whose end moves on only after a miss. The address of that store thus depends on a
 * load. Where speculative store bypass is off, as in many virtual machines, every later load waits
 * for that address, and one line after another takes ten cycles each. So lines go through in
 * groups, with all the loads of a group before its output, which is over twice as fast there.
 */
#ifndef SIM_REPEAT_FILTER_H
#define SIM_REPEAT_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FILTER_LINE_SHIFT 6
#define FILTER_LINE (1U << FILTER_LINE_SHIFT)
/* The set count of the filter that comes first, and so decides which caches stay exact. */
#define FILTER_SETS 64
/* A filter that is filled with this byte is empty, since no line has such a number. */
#define FILTER_EMPTY 0xff
#define FILTER_GROUP 4

/* Keeps the compiler from moving a load or a store across it. */
static inline void keep_order(void)
{
	__asm__ volatile("" ::: "memory");
}

/* Both return the new end of the output. */
static inline uint64_t *filter_line(uint64_t *held, uint64_t sets, uint64_t line, uint64_t *out)
{
	bool misses = held[line % sets] != line;

	held[line % sets] = *out = line;
	return out + misses;
}

static inline uint64_t *filter_group(uint64_t *held, uint64_t sets,
				     const uint64_t lines[FILTER_GROUP], uint64_t *out)
{
	uint64_t olds[FILTER_GROUP];

	keep_order();
#pragma GCC unroll 4
	for (int i = 0; i < FILTER_GROUP; i++) {
		olds[i] = held[lines[i] % sets];
		held[lines[i] % sets] = lines[i];
	}
	keep_order();
#pragma GCC unroll 4
	for (int i = 0; i < FILTER_GROUP; i++) {
		*out = lines[i];
		out += olds[i] != lines[i];
	}
	return out;
}

/* Returns how many lines pass. @out may be @lines. */
static inline size_t filter_lines(uint64_t *held, uint64_t sets, const uint64_t *lines, size_t cnt,
				  uint64_t *out)
{
	uint64_t *end = out;
	size_t at = 0;

	for (; at + FILTER_GROUP <= cnt; at += FILTER_GROUP) {
		const uint64_t group[] = { lines[at], lines[at + 1], lines[at + 2], lines[at + 3] };

		end = filter_group(held, sets, group, end);
	}
	for (; at < cnt; at++)
		end = filter_line(held, sets, lines[at], end);
	return end - out;
}

#endif
