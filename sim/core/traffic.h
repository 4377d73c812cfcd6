/* SPDX-License-Identifier: GPL-2.0 */
/* Works out a cache's traffic from what its engine saw. */
#ifndef SIM_TRAFFIC_H
#define SIM_TRAFFIC_H

#include "engine.h"

struct traffic_sources {
	const struct ref_counts *refs;
	const struct cache_stats *stats;
	uint64_t weight; /* of each line in the audit */
	uint64_t line;
	bool no_write_allocate;
};

/* Its bytes to memory leave out the lines that are still dirty. */
void traffic__fill(uint64_t ledger[LEDGER_CNT], const struct traffic_sources *from);

#endif
