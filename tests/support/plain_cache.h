/* SPDX-License-Identifier: GPL-2.0 */
/* One cache, simulated in the most obvious way. It shares no code with the engines. */
#ifndef TESTS_PLAIN_CACHE_H
#define TESTS_PLAIN_CACHE_H

#include "misscurve/study.h"

struct plain_counts {
	uint64_t refs;
	uint64_t misses;
	uint64_t misses_with_room;
	uint64_t ledger[LEDGER_CNT];
};

/*
 * Follows the rules in @opts, which may be NULL. Under random replacement the victim is drawn from
 * all ways, empty or not.
 */
struct plain_counts plain_cache__run(const struct cache *cache, const struct study_opts *opts,
				     const struct ref *refs, size_t cnt, uint64_t seed);

#endif
