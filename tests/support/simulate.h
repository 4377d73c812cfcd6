/* SPDX-License-Identifier: GPL-2.0 */
/* Runs the simulator over a trace in memory. */
#ifndef TESTS_SIMULATE_H
#define TESTS_SIMULATE_H

#include "sim/reduce/reducer.h"
#include "traces.h"

struct feeding {
	size_t max_batch; /* batches have random sizes up to this; 0: one batch */
	size_t sample_len; /* 0: no gaps */
	size_t skip; /* references left out after each run */
	struct study_opts opts; /* but for the caches */
	struct reduction reduction; /* applied to the trace first */
	size_t partition_cnt; /* of uneven sizes, for time partitioning; 0: none */
};

/* Returns a tally for each cache, to free(). Aborts if the simulator fails. */
struct tally *simulate(const struct cache *caches, size_t cnt, const struct trace *trace,
		       struct feeding feeding);

#endif
