/* SPDX-License-Identifier: GPL-2.0 */
/* The library's front: any list of caches, simulated in one pass over batches of references. */
#ifndef SIM_SIMULATOR_H
#define SIM_SIMULATOR_H

#include <stddef.h>

#include "cache.h"
#include "ref.h"
#include "tally.h"

#define SIMULATOR_MAX_CACHES 4096

struct simulator;

struct simulator_opts {
	const struct cache *caches;
	size_t cache_cnt;
	/* The largest caches are sampled until the engines fit into this. 0: 1 GiB. */
	size_t memory_bytes;
};

/* Returns 0, -EINVAL for a flawed cache, -E2BIG if they are too many or cannot fit, or -ENOMEM. */
int simulator__new(const struct simulator_opts *opts, struct simulator **out);
void simulator__free(struct simulator *sim);

/* How the input is cut into batches makes no difference. After -ENOMEM, the tallies are void. */
int simulator__feed(struct simulator *sim, const struct ref *refs, size_t cnt);

/* References are missing here. With no gap at all, the input is whole and the caches start empty.
 */
void simulator__gap(struct simulator *sim);

/* Writes a tally for each cache, in the order of the request. Feeding can go on afterwards. */
void simulator__tally(struct simulator *sim, struct tally *out);

/* The name of the engine that simulates a cache. */
const char *simulator__engine(const struct simulator *sim, size_t cache_index);

#endif
