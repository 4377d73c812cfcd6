/* SPDX-License-Identifier: GPL-2.0 */
/* A cache to simulate. */
#ifndef SIM_CACHE_H
#define SIM_CACHE_H

#include <stdbool.h>
#include <stdint.h>

#define CACHE_MAX_SIZE (1ULL << 40)
#define CACHE_MAX_LINE (1U << 30)

enum policy {
	POLICY_LRU,
	POLICY_RANDOM,
	POLICY_FIFO,
	POLICY_CNT,
};

struct cache {
	uint64_t size; /* in bytes, as is the line */
	uint32_t ways; /* 0: fully associative */
	uint32_t line;
	enum policy policy;
};

const char *policy__name(enum policy policy);

/* Returns why no such cache can exist, or NULL if it can. */
const char *cache__flaw(const struct cache *cache);

static inline uint64_t cache__ways(const struct cache *cache)
{
	return cache->ways ? cache->ways : cache->size / cache->line;
}

static inline uint64_t cache__sets(const struct cache *cache)
{
	return cache->size / cache->line / cache__ways(cache);
}

bool cache__equal(const struct cache *a, const struct cache *b);

#endif
