/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A direct-mapped cache that passes on only its misses. What it drops is a hit, and changes
 * nothing, in any cache whose set count is a multiple of its own. Whether a line misses cannot be
 * predicted, so there is no branch on it.
 */
#ifndef SIM_REPEAT_FILTER_H
#define SIM_REPEAT_FILTER_H

#include <stddef.h>

#include "misscurve/ref.h"

#define FILTER_LINE_SHIFT 6
#define FILTER_LINE (1U << FILTER_LINE_SHIFT)
/* The byte to fill one with: no line has that number. */
#define FILTER_EMPTY 0xff

/* Returns the new end of the output. */
static inline uint64_t *filter_line(uint64_t *held, uint64_t sets, uint64_t line, uint64_t *out)
{
	bool misses = held[line % sets] != line;

	held[line % sets] = *out = line;
	return out + misses;
}

static inline size_t filter_lines(uint64_t *held, uint64_t sets, const uint64_t *lines, size_t cnt,
				  uint64_t *out)
{
	uint64_t *end = out;

#pragma GCC unroll 4
	for (size_t i = 0; i < cnt; i++)
		end = filter_line(held, sets, lines[i], end);
	return end - out;
}

/* No reference may be larger than a line. Adds the lines that they touch to @line_cnt. */
static inline size_t filter_refs(uint64_t *held, uint64_t sets, const struct ref *refs, size_t cnt,
				 uint64_t *out, uint64_t *line_cnt)
{
	uint64_t *end = out;

	*line_cnt += cnt;
#pragma GCC unroll 4
	for (size_t i = 0; i < cnt; i++) {
		uint64_t addr = refs[i].addr;

		end = filter_line(held, sets, addr >> FILTER_LINE_SHIFT, end);
		if (__builtin_expect(addr % FILTER_LINE + refs[i].size <= FILTER_LINE, true))
			continue;
		end = filter_line(held, sets, (addr + FILTER_LINE) >> FILTER_LINE_SHIFT, end);
		++*line_cnt;
	}
	return end - out;
}

#endif
