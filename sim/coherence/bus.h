/* SPDX-License-Identifier: GPL-2.0 */
/* The sequential engine: a cache of one shape for each CPU, and one reference at a time. */
#ifndef SIM_BUS_H
#define SIM_BUS_H

#include "private_cache.h"

/* The first two are to be set, and the rest zeroed. */
struct bus {
	struct cache geometry;
	enum protocol protocol;
	struct bus_cpu {
		struct private_cache cache;
		struct cpu_counts counts; /* but for the reads and writes */
	} * cpus[MAX_CPUS];
};

void bus__fini(struct bus *bus);

/* Returns 0 or -ENOMEM. */
int bus__run(struct bus *bus, const struct touch *touches, size_t cnt);

#endif
