/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The one-pass coherence engine: MESI for LRU caches of any sets and ways at once (Javaid and
 * others, "Cache Design Simulation in Multiprocessor Based Environment").
 */
#ifndef SIM_ONE_PASS_H
#define SIM_ONE_PASS_H

#include <stddef.h>

#include "misscurve/cache.h"
#include "snooping.h"

struct one_pass;

bool one_pass__takes(enum protocol protocol, const struct cache *cache);

/* Simulates those of @caches that it takes. What can fail returns 0 or -ENOMEM. */
int one_pass__new(const struct cache *caches, size_t cnt, struct one_pass **out);
void one_pass__free(struct one_pass *pass);

int one_pass__run(struct one_pass *pass, const struct touch *touches, size_t cnt);

/* Adds all but the reads and writes. */
void one_pass__count(struct one_pass *pass, const struct cache *cache, unsigned int cpu,
		     struct cpu_counts *sum);

#endif
