/* SPDX-License-Identifier: GPL-2.0 */
/* The sequential coherence engine: a cache of one shape for each CPU, on a snooping bus. */
#ifndef SIM_BUS_H
#define SIM_BUS_H

#include "private_cache.h"

/* Set the first two members, and zero the rest. */
struct bus {
	struct cache geometry;
	enum protocol protocol;
	struct bus_cpu {
		struct private_cache cache;
		struct cpu_counts counts; /* all but the reads and writes, which sharing.c counts */
	} * cpus[MAX_CPUS];
};

void bus__fini(struct bus *bus);

/* Returns 0 or -ENOMEM. */
int bus__run(struct bus *bus, const struct touch *touches, size_t cnt);

#endif
