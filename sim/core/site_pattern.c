// SPDX-License-Identifier: GPL-2.0
/*
 * Follows the use of lines with no second cache. Any reference to a line that has been evicted is a
 * miss, so the bytes that are touched between two of its misses are exactly those that were used
 * while it was there. A direct-mapped table holds them. A line that finds its place taken by a
 * young one is not followed, which is as likely for a well-used line as for any other.
 *
 * The stride is chosen by Boyer and Moore's majority vote ("MJRTY").
 */
#include <errno.h>
#include <stdlib.h>

#include "site_pattern.h"

#define SECTORS_SHIFT 6
#define MIN_TABLE_BITS 10
#define MAX_TABLE_BITS 16
/* A line is young until the cache has had this many times as many misses as it has lines. */
#define LIFETIMES 2

static void vote(struct site_pattern *pattern, int64_t stride, double weight)
{
	pattern->stride_lead += stride == pattern->stride ? weight : -weight;
	if (pattern->stride_lead < 0) {
		pattern->stride = stride;
		pattern->stride_lead = -pattern->stride_lead;
	}
}

void site_pattern__add(struct site_pattern *pattern, const struct site_pattern *other,
		       double factor)
{
	pattern->lines += factor * other->lines;
	pattern->used += factor * other->used;
	pattern->placed += factor * other->placed;
	pattern->strided += factor * other->strided;
	pattern->chained_wait += factor * other->chained_wait;
	pattern->wait += factor * other->wait;
	if (factor > 0)
		vote(pattern, other->stride, factor * other->stride_lead);
}

static unsigned int sector_shift(const struct pattern_finder *finder)
{
	return finder->line_shift > SECTORS_SHIFT ? finder->line_shift - SECTORS_SHIFT : 0;
}

int pattern_finder__init(struct pattern_finder *finder, const struct cache *cache)
{
	unsigned int bits = MIN_TABLE_BITS;

	finder->line_shift = __builtin_ctz(cache->line);
	finder->cache_lines = cache->size / cache->line;
	while (bits < MAX_TABLE_BITS && 1ULL << bits < LIFETIMES * finder->cache_lines)
		bits++;
	finder->hash_shift = 64 - bits;
	finder->sector_share = 1.0 / (1U << (finder->line_shift - sector_shift(finder)));
	finder->followed = calloc(1ULL << bits, sizeof(*finder->followed));
	return finder->followed ? 0 : -ENOMEM;
}

void pattern_finder__fini(struct pattern_finder *finder)
{
	free(finder->followed);
}

struct line_use pattern_finder__examine(struct pattern_finder *finder, const struct ref *ref,
					uint64_t ip, uint64_t index)
{
	uint64_t last_offset = (1ULL << finder->line_shift) - 1;
	uint64_t first = index ? 0 : ref->addr & last_offset;
	uint64_t last = (ref->addr + ref->size - (ref->size > 0)) & last_offset;
	/* One instruction may both read and write, as a string move does, with a stride for each.
	 */
	uint64_t key = (ip * 2 + ref__is_write(ref)) ^ (uint64_t)ref->thread << 48;
	struct line_use use = { .is_placed = ref__is_placed(ref, ip, index) };

	if (index + 1 < ref__line_cnt(ref, finder->line_shift))
		last = last_offset;
	use.sectors = (UINT64_MAX << (first >> sector_shift(finder))) &
		      (UINT64_MAX >> (63 - (last >> sector_shift(finder))));
	if (use.is_placed)
		use.stride = stride_table__step(&finder->strides, key, ref->addr);
	return use;
}

void pattern_finder__miss(struct pattern_finder *finder, uint64_t line, const struct line_use *use,
			  double weight, uint32_t site, struct site_pattern *pattern)
{
	struct followed_line *followed = pattern_finder__place(finder, line);

	finder->miss_cnt++;
	pattern->chained_wait += weight * finder->chained_wait;
	pattern->wait += weight * finder->wait;
	pattern->placed += use->is_placed ? weight : 0;
	if (use->stride) {
		pattern->strided += weight;
		vote(pattern, use->stride, weight);
	}
	if (followed->miss_number && followed->line != line &&
	    finder->miss_cnt - followed->miss_number < LIFETIMES * finder->cache_lines)
		return;
	*followed = (struct followed_line){ line, 0, finder->miss_cnt, 0, (float)weight, site };
	pattern->lines += followed->weight;
}

double pattern_finder__collect(const struct pattern_finder *finder, struct followed_line *place)
{
	int fresh_cnt = __builtin_popcountll(place->sectors & ~place->collected);

	place->collected = place->sectors;
	return (double)place->weight * fresh_cnt * finder->sector_share;
}
