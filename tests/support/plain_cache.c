// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "plain_cache.h"
#include "seeded.h"

struct way {
	uint64_t line;
	uint64_t time; /* 0: empty */
};

struct plain_cache {
	enum policy policy;
	uint64_t sets;
	uint64_t ways;
	uint64_t seed;
	struct way *contents;
	struct plain_counts counts;
};

static void access_line(struct plain_cache *cache, uint64_t line)
{
	struct way *set = &cache->contents[line % cache->sets * cache->ways], *victim = set;
	uint64_t now = ++cache->counts.refs;

	for (struct way *way = set; way < set + cache->ways; way++) {
		if (way->time && way->line == line) {
			if (cache->policy == POLICY_LRU)
				way->time = now;
			return;
		}
		if (way->time < victim->time)
			victim = way;
	}
	if (cache->policy == POLICY_RANDOM)
		victim = &set[random_below(&cache->seed, cache->ways)];
	cache->counts.misses++;
	cache->counts.fills += !victim->time;
	*victim = (struct way){ line, now };
}

struct plain_counts plain_cache__run(const struct cache *cache, const struct ref *refs, size_t cnt,
				     uint64_t seed)
{
	uint64_t lines = cache->size / cache->line, ways = cache->ways ? cache->ways : lines;
	struct plain_cache plain = { .policy = cache->policy,
				     .sets = lines / ways,
				     .ways = ways,
				     .seed = seed,
				     .contents = calloc(lines, sizeof(struct way)) };

	for (const struct ref *ref = refs; ref < refs + cnt; ref++) {
		access_line(&plain, ref->addr / cache->line);
		for (uint64_t addr = ref->addr + 1; addr - ref->addr < ref->size; addr++) {
			if (addr % cache->line == 0)
				access_line(&plain, addr / cache->line);
		}
	}
	free(plain.contents);
	return plain.counts;
}
