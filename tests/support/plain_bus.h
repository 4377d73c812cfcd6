/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Coherent caches in the most obvious way, each protocol on its own. It shares no code with sim/.
 */
#ifndef TESTS_PLAIN_BUS_H
#define TESTS_PLAIN_BUS_H

#include "misscurve/cache.h"
#include "misscurve/coherence/protocol.h"
#include "traces.h"

/* A reference's thread is its CPU. Writes the counts of @cpu_cnt of them. */
void plain_bus__run(const struct cache *cache, enum protocol protocol, const struct trace *trace,
		    unsigned int cpu_cnt, struct cpu_counts *out);

#endif
