// SPDX-License-Identifier: GPL-2.0
#include <stdbool.h>

#include "sieve.h"

/* Its top bits follow no stride or alignment that addresses may have. */
static uint64_t scramble(uint64_t bits)
{
	bits = (bits ^ bits >> 31) * 0x9e3779b97f4a7c15ULL + 0x632be59bd9b4e019ULL;
	return (bits ^ bits >> 29) * 0xd6e8feb86659fd93ULL;
}

static uint64_t divide_up(uint64_t cnt, unsigned int shift)
{
	return ((cnt - 1) >> shift) + 1;
}

struct sieve sieve__for(const struct shape *shape, unsigned int shift)
{
	return (struct sieve){ shift, shift ? shape->sets : 0 };
}

struct shape sieve__shrink(const struct sieve *sieve, const struct shape *shape)
{
	if (sieve->sets == 1)
		return (struct shape){ 1, divide_up(shape->ways, sieve->shift) };
	return (struct shape){ divide_up(shape->sets, sieve->shift), shape->ways };
}

/* Of each 2^shift neighbouring lines, or sets, a hash chooses one. */
static bool is_chosen(uint64_t number, unsigned int shift)
{
	return (number & ((1ULL << shift) - 1)) == scramble(number >> shift) >> (64 - shift);
}

size_t sieve__sift(const struct sieve *sieve, const uint64_t *lines, size_t cnt, uint64_t *kept)
{
	uint64_t kept_sets = divide_up(sieve->sets, sieve->shift);
	size_t kept_cnt = 0;

	if (sieve->sets == 1) {
		for (size_t i = 0; i < cnt; i++) {
			kept[kept_cnt] = lines[i];
			kept_cnt += is_chosen(lines[i], sieve->shift);
		}
		return kept_cnt;
	}
	for (size_t i = 0; i < cnt; i++) {
		uint64_t set = set_of(lines[i], sieve->sets);

		if (is_chosen(set, sieve->shift))
			kept[kept_cnt++] =
				lines[i] / sieve->sets * kept_sets + (set >> sieve->shift);
	}
	return kept_cnt;
}
