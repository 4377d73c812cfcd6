/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The filter: a direct-mapped cache that passes on only its misses (Puzak, "Cache Memory Design").
 *
 * If a line hits in it, no other line of its set has been used since. The same then holds in any
 * cache whose set count is a multiple of the filter's. There the line is the most recent of its
 * set, so the reference hits and changes nothing, and need not be simulated.
 *
 * Whether a line misses cannot be predicted, so there is no branch on it: every line is written to
 * the output, whose end moves on only after a miss.
 */
#ifndef SIM_REPEAT_FILTER_H
#define SIM_REPEAT_FILTER_H

#include <stddef.h>
#include <string.h>

#include "misscurve/ref.h"

#define FILTER_LINE_SHIFT 6
#define FILTER_LINE (1U << FILTER_LINE_SHIFT)
/* A filter that is filled with this byte is empty, since no line has such a number. */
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

/* Returns the size of a reference; or for any other kind of record, a number above any line's. */
static inline uint64_t size_if_reference(const struct ref *ref)
{
	/* The size and the kind share a word, so one mask tests both. */
	static const struct ref mask = { .size = UINT32_MAX, .kind = (uint8_t)-REF_FIRST_ORDER };
	uint64_t word, mask_word;

	_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the size must be the low half");
	_Static_assert(!(REF_FIRST_ORDER & (REF_FIRST_ORDER - 1)), "the kinds must split at a bit");
	memcpy(&word, (const char *)ref + offsetof(struct ref, size), sizeof(word));
	memcpy(&mask_word, (const char *)&mask + offsetof(struct ref, size), sizeof(word));
	return word & mask_word;
}

/*
 * Filters the lines of @refs, and adds their number to @line_cnt. Returns the new end of the
 * output, or NULL at a maintenance operation or a reference that is larger than a line.
 */
static inline uint64_t *filter_refs(uint64_t *held, uint64_t sets, const struct ref *refs,
				    size_t cnt, uint64_t *out, uint64_t *line_cnt)
{
	uint64_t straddling_cnt = 0;

#pragma GCC unroll 4
	for (size_t i = 0; i < cnt; i++) {
		uint64_t addr = refs[i].addr, size = size_if_reference(&refs[i]);

		out = filter_line(held, sets, addr >> FILTER_LINE_SHIFT, out);
		if (__builtin_expect(addr % FILTER_LINE + size <= FILTER_LINE, true))
			continue;
		if (size > FILTER_LINE)
			return NULL;
		out = filter_line(held, sets, (addr + FILTER_LINE) >> FILTER_LINE_SHIFT, out);
		straddling_cnt++;
	}
	*line_cnt += cnt + straddling_cnt;
	return out;
}

#endif
