/* SPDX-License-Identifier: GPL-2.0 */
/* Derives a cache's traffic counts, the `ledger` of its tally, from what its engine saw. */
#ifndef SIM_TRAFFIC_H
#define SIM_TRAFFIC_H

#include "engine.h"

struct traffic_sources {
	const struct ref_counts *refs;
	const struct cache_stats *stats;
	uint64_t weight; /* each simulated line stands for so many */
	uint64_t line;
	bool no_write_allocate;
};

/* LEDGER_BYTES_TO_MEMORY does not yet include the lines that are still dirty. */
void traffic__fill(uint64_t ledger[LEDGER_CNT], const struct traffic_sources *from);

#endif
