/* SPDX-License-Identifier: GPL-2.0 */
/* Decides which engine simulates each cache, which caches share one, and which are sampled. */
#ifndef SIM_PLAN_H
#define SIM_PLAN_H

#include "cache.h"
#include "sieve.h"

/* Caches that one engine simulates together: those from `first` on in the plan's order. */
struct group {
	const struct engine_ops *ops;
	uint32_t line;
	struct sieve sieve;
	size_t first;
	size_t cnt;
};

/* Groups of one line size are neighbours. In a group, shapes are sorted by sets, then by ways. */
struct plan {
	struct group *groups;
	size_t group_cnt;
	struct shape *shapes; /* after the sieve */
	size_t *cache_index; /* for each shape, where its cache stood in the request */
};

/* Returns 0, -ENOMEM, or -E2BIG if even sampling cannot fit the caches into @memory bytes. */
int plan__init(struct plan *plan, const struct cache *caches, size_t cnt, size_t memory);
void plan__fini(struct plan *plan);

#endif
