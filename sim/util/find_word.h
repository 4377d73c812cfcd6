/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Searches an array of 64-bit words. The C library has vector code to search for 32 bits, on every
 * CPU, so that looks for the lower half, and the rare false match is passed over.
 */
#ifndef SIM_FIND_WORD_H
#define SIM_FIND_WORD_H

#include <stdint.h>
#include <wchar.h>

_Static_assert(sizeof(wchar_t) == sizeof(uint32_t), "a word must be two wide characters");

/* Returns the index of the first that is @wanted, or @cnt. */
static inline size_t find_word(const uint64_t *words, size_t cnt, uint64_t wanted)
{
	const wchar_t *halves = (const wchar_t *)words;

	for (size_t at = 0; at < cnt; at++) {
		const wchar_t *match = wmemchr(&halves[2 * at], (wchar_t)wanted, 2 * (cnt - at));

		if (!match)
			break;
		at = (match - halves) / 2;
		if (words[at] == wanted)
			return at;
	}
	return cnt;
}

#endif
