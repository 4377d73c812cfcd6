/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reduces a multiprocessor's trace by Wang and Baer's method, as Javaid and others describe it in
 * "Cache Design Simulation in Multiprocessor Based Environment".
 *
 * Each CPU has a filter, a small direct-mapped cache under MSI. Only its misses and its writes to
 * unmodified lines are kept. The rest hit and need no bus in any cache with a multiple of its sets.
 * Under a protocol that updates, any write to a shared line may use the bus, so those are kept too.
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

/*
 * Moves the references to keep to the front, and sets @cnt. Returns 0; -ERANGE for a 65th thread;
 * -ENOTSUP for a maintenance operation; or -ENOMEM.
 */
int coherent_filter__run(struct coherent_filter *filter, struct ref *refs, size_t *cnt);

#endif
