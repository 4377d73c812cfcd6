/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The inside of a simulator, for its three files: simulator.c feeds the engines, simulator_tally.c
 * reads them, and simulator_parcels.c packs and joins partitions.
 */
#ifndef SIM_SIMULATOR_STATE_H
#define SIM_SIMULATOR_STATE_H

#include "sim/partition/worker.h"
#include "stream.h"

#define MAX_LINE_SIZES 31

/* What the parts of a cache's sample add up to. */
struct sum_of_parts {
	unsigned int cnt;
	double squares;
};

/* The totals of one shape when the counted part of the present sample began. */
struct mark {
	uint64_t refs;
	struct miss_counts counts;
};

/* What the repair has been given so far. */
struct joined {
	bool has_partition;
	bool has_first;
	bool has_rest;
	uint64_t partition_fed_cnt;
	uint64_t rest_fed_cnt;
};

struct simulator {
	int err; /* the first; it voids all results */
	enum duty duty;
	bool counts_only_misses;
	uint64_t fed_cnt;
	struct joined joined;
	struct thread_pool *pool; /* may be NULL */
	struct plan plan;
	struct engine *engines; /* one for each group */
	size_t engine_cnt;
	struct stream *streams[MAX_LINE_SIZES];
	size_t stream_cnt;
	bool has_gaps;
	double sample_weight;
	size_t cache_cnt;
	const struct group **group_of_cache;
	struct sum_of_parts *sums;
	/* One for each shape. */
	struct tally *ended_samples;
	struct mark *marks;
	struct tally *warmup; /* NULL if there was none */
	struct miss_counts *counts;
};

/* Returns what runs in place of the engine @real under @duty, or NULL if nothing does. */
static inline const struct engine_ops *ops_for(const struct engine_ops *real, enum duty duty)
{
	switch (duty) {
	case DUTY_WHOLE:
		return real;
	case DUTY_SEAM:
		return &repair_engine_ops;
	case DUTY_REST:
		return engine_ops__can_partition(real) ? NULL : real;
	default:
		return engine_ops__can_partition(real) ? &worker_engine_ops : NULL;
	}
}

/* Keeps the first error, and returns it. */
static inline int note_error(struct simulator *sim, int err)
{
	if (!sim->err)
		sim->err = err;
	return sim->err;
}

/* Must come before any use of the engines but feeding them. Returns the simulator's first error. */
static inline int drain_engines(struct simulator *sim)
{
	for (size_t i = 0; i < sim->stream_cnt; i++)
		note_error(sim, engine_queue__drain(sim->streams[i]->queue));
	return sim->err;
}

static inline struct stream *stream_for(const struct simulator *sim, uint32_t line)
{
	for (size_t i = 0; i < sim->stream_cnt; i++) {
		if (sim->streams[i]->groups->line == line)
			return sim->streams[i];
	}
	return NULL;
}

#endif
