/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Simulates ticks, samples, watches and meters over a whole trace, and holds what the estimator
 * makes of them against a simulation of the trace itself. The planner and the clock of the watches
 * are the real ones. Every reference takes the same time, so the weights of samples are not put to
 * the test.
 */
#ifndef TESTS_REPLAY_BENCH_H
#define TESTS_REPLAY_BENCH_H

#include "sim/util/line_map.h"
#include "user/profile/profile.h"

/* What a tight loop of random reads was measured to lose on each line after the probe. */
#define USUAL_COLD_LINE_NS 4

/* Zeroed, it is empty. These functions abort for want of memory. */
struct whole_trace {
	struct sample_ref *refs; /* none straddles two lines */
	uint32_t *next; /* for each, the index of the next to its line; 0 if there is none */
	struct line_map first; /* for each line, the index of the first */
	size_t cnt;
	size_t room;
	size_t reuse_cnts[64]; /* by the logarithm of the reuse time, rounded up */
};

struct replay_bench_opts {
	uint64_t seed;
	size_t sample_cnt;
	size_t sample_refs;
	size_t tick_refs; /* from one tick to the next */
	bool has_watches;
	bool has_meters;
	double rate_error; /* the timing model is so many times too fast */
	double cold_line_ns; /* what the thread loses on each line, after a watch starts */
};

void whole_trace__add(struct whole_trace *trace, struct sample_ref ref);
/* Call it once, after the last reference. */
void whole_trace__finish(struct whole_trace *trace);
void whole_trace__fini(struct whole_trace *trace);

/* The true miss ratios of the list's own caches. The trace's first third only warms them. */
void whole_trace__simulate(const struct whole_trace *trace, const struct cache_list *list,
			   double *ratios);

/* The simulated thread's true pace, once it is warm. */
double replay_bench__ns_per_ref(const struct replay_bench_opts *opts);

/* Returns the estimate, which free() releases. The list must have the standard curve. */
struct snapshot *replay_bench__run(const struct whole_trace *trace, const struct cache_list *list,
				   const struct replay_bench_opts *opts);

#endif
