/* SPDX-License-Identifier: GPL-2.0 */
/* The fast path for reading the long rows of numbers in a recording. */
#ifndef USER_LEB128_H
#define USER_LEB128_H

#include <stddef.h>
#include <stdint.h>

/*
 * Decodes up to @cnt numbers from *@at on, and moves that past them. Returns how many. It stops
 * before a number of more than 8 bytes, and some way before @end, so it may decode none.
 */
size_t leb128__decode(uint8_t **at, const uint8_t *end, uint64_t *numbers, size_t cnt);

#endif
