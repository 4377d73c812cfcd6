/* SPDX-License-Identifier: GPL-2.0 */
/* One cache, simulated in the most obvious way. It shares no code with the engines. */
#ifndef TESTS_PLAIN_CACHE_H
#define TESTS_PLAIN_CACHE_H

#include <stddef.h>

#include "sim/cache.h"
#include "sim/ref.h"

struct plain_counts {
	uint64_t refs;
	uint64_t misses;
	uint64_t fills; /* misses that found a way empty */
};

/* Under random replacement the victim is drawn from all ways, empty or not. */
struct plain_counts plain_cache__run(const struct cache *cache, const struct ref *refs, size_t cnt,
				     uint64_t seed);

#endif
