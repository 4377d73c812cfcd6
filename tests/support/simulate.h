/* SPDX-License-Identifier: GPL-2.0 */
/* Takes a trace in memory through a study: whole, as samples, reduced, or in time partitions. */
#ifndef TESTS_SIMULATE_H
#define TESTS_SIMULATE_H

#include "sim/core/code_path.h"
#include "sim/reduce/reducer.h"
#include "traces.h"

/* What really did the work. */
struct executed {
	unsigned int code_paths; /* bits of enum code_path */
	size_t on_named_engine; /* caches that went to the engine that the options name */
};

struct feeding {
	size_t max_batch; /* batches have random sizes up to this; 0: one batch */
	size_t sample_len; /* 0: no gaps */
	size_t skip; /* references left out after each sample */
	struct study_opts opts; /* but for the caches */
	struct reduction reduction; /* applied to the trace first */
	size_t partition_cnt; /* of uneven sizes, for time partitioning; 0: none */
	bool joins_in_pairs; /* the partitions; otherwise one repair joins them all */
	struct thread_pool *pool; /* NULL, or for the engines and the repair */
	struct executed *executed; /* NULL, or where to say what ran */
};

/* Every path gives the same counts, so a test of one must not pass on another. */
#define SKIP_WITHOUT_SIMD(simd)                                               \
	do {                                                                  \
		if ((simd) > simd__best())                                    \
			SKIP(return, "this CPU lacks %s",                     \
				   (simd) == SIMD_AVX2 ? "AVX2" : "AVX-512"); \
	} while (0)

/* Returns a tally for each cache, to free(). Aborts if the simulator fails. */
struct tally *simulate(const struct cache *caches, size_t cnt, const struct trace *trace,
		       struct feeding feeding);

#endif
