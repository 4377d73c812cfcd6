// SPDX-License-Identifier: GPL-2.0
/*
 * A byte at a time, each number costs a mispredicted branch, and the next cannot start before it.
 * Here SSE2 finds the last bytes of all numbers in a window at once. Each number is then one load,
 * and three steps that squeeze out the top bits of its bytes.
 */
#include <emmintrin.h>
#include <string.h>

#include "leb128.h"

#define WINDOW 64

/* Returns a bit for each byte of the window that ends a number. */
static uint64_t last_bytes(const uint8_t *window)
{
	uint64_t continued = 0;

#pragma GCC unroll 4
	for (size_t i = 0; i < WINDOW; i += sizeof(__m128i))
		continued |=
			(uint64_t)_mm_movemask_epi8(_mm_loadu_si128((const __m128i_u *)&window[i]))
			<< i;
	return ~continued;
}

static uint64_t decode(const uint8_t *bytes, unsigned int len)
{
	static const uint64_t payloads[] = { 0,
					     0x7f,
					     0x7f7f,
					     0x7f7f7f,
					     0x7f7f7f7f,
					     0x7f7f7f7f7f,
					     0x7f7f7f7f7f7f,
					     0x7f7f7f7f7f7f7f,
					     0x7f7f7f7f7f7f7f7f };
	uint64_t word;

	memcpy(&word, bytes, sizeof(word));
	word &= payloads[len];
	word -= (word & 0x7f007f007f007f00) >> 1;
	word = (word & 0x00003fff00003fff) | (word & 0x3fff00003fff0000) >> 2;
	return (uint32_t)word | word >> 32 << 28;
}

size_t leb128__decode(uint8_t **at, const uint8_t *end, uint64_t *numbers, size_t cnt)
{
	uint64_t *out = numbers, *out_end = numbers + cnt;
	uint8_t *window = *at;

	while (out < out_end && end - window >= (ptrdiff_t)(WINDOW + sizeof(uint64_t))) {
		unsigned int start = 0;

		for (uint64_t ends = last_bytes(window); ends && out < out_end; ends &= ends - 1) {
			unsigned int next = __builtin_ctzll(ends) + 1;

			if (next - start > sizeof(uint64_t))
				break;
			*out++ = decode(&window[start], next - start);
			start = next;
		}
		if (!start)
			break;
		window += start;
	}
	*at = window;
	return out - numbers;
}
