/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Wang and Baer's reduction of a multiprocessor's trace. Each CPU has a small direct-mapped cache
 * under MSI, and only its misses and its writes to unmodified lines are kept. The rest change
 * nothing in caches with a multiple of its sets.
 *
 * Under an update protocol any write to a shared line may use the bus, so those are kept too.
 */
#ifndef SIM_COHERENT_FILTER_H
#define SIM_COHERENT_FILTER_H

#include "bus.h"
#include "cpu_numbers.h"
#include "sharing.h"
#include "misscurve/ref.h"

struct coherent_filter {
	bool serves_updates;
	struct bus bus;
	struct sharing sharing;
	struct cpu_numbers cpus;
	struct cpu_counts dropped[MAX_CPUS]; /* for the caller to take */
};

/* It must be zeroed first. */
void coherent_filter__init(struct coherent_filter *filter, uint64_t sets, uint32_t line,
			   bool serves_updates);
void coherent_filter__fini(struct coherent_filter *filter);

/* Moves those to keep to the front, and sets @cnt. Fails as multiprocessor__feed() does. */
int coherent_filter__run(struct coherent_filter *filter, struct ref *refs, size_t *cnt);

#endif
