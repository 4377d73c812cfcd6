/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Trace reduction, for `convert --reduce`.
 *
 * A small direct-mapped cache, the filter, drops the references that hit in it. Those hit and
 * change nothing in any cache with a multiple of its sets, so misses stay exact (Puzak, "Cache
 * Memory Design"). If the first write to each clean line is kept too, so do write-backs; and if
 * what any of several filters needs is kept, the trace serves several line sizes. Both are Wang and
 * Baer's, as Javaid and others describe them in "Cache Design Simulation in Multiprocessor Based
 * Environment".
 *
 * Or else the trace keeps the lines of a set sampling or a spatial sampling, and gives estimates.
 */
#ifndef SIM_REDUCER_H
#define SIM_REDUCER_H

#include "misscurve/coherence/protocol.h"
#include "misscurve/study.h"

#define MAX_FILTER_SETS (1 << 20)
#define LINE_SHIFT_CNT 31

enum reduction_method {
	REDUCTION_NONE,
	REDUCTION_PUZAK, /* the filter's misses */
	REDUCTION_WANG, /* those, and first writes to clean lines */
	REDUCTION_SETS, /* set sampling */
	REDUCTION_HASH, /* spatial sampling */
	/* These two are made by coherent_filter.h, for protocols that invalidate and for all. */
	REDUCTION_INVALIDATING,
	REDUCTION_UPDATING,
	REDUCTION_CNT,
};

struct reduction {
	enum reduction_method method;
	uint32_t lines; /* the sum of the line sizes that it serves */
	uint64_t sets; /* of the filter, or of the set sample; a power of two */
	unsigned int shift; /* a sample keeps one line in 2^shift */
};

/* The references that were dropped, for each line size by its logarithm. */
struct dropped {
	struct ref_counts by_line[LINE_SHIFT_CNT];
	uint64_t write_bytes;
	uint32_t thread; /* whose they were, for a multiprocessor */
};

static inline bool reduction__is_sample(const struct reduction *reduction)
{
	return reduction->method == REDUCTION_SETS || reduction->method == REDUCTION_HASH;
}

static inline bool reduction__is_coherent(const struct reduction *reduction)
{
	return reduction->method >= REDUCTION_INVALIDATING;
}

/* Returns why there can be no such reduction, or NULL. */
const char *reduction__flaw(const struct reduction *reduction);

/* Returns why the reduced trace would give wrong results for a cache, or NULL. */
const char *reduction__objection(const struct reduction *reduction, const struct study_opts *opts,
				 enum protocol protocol, const struct cache *cache);

/* Makes a study take the sample that the reduction has kept, if it is one. */
void reduction__adapt(const struct reduction *reduction, struct study_opts *opts);

/* Returns how many of the traffic counts, from the first, are still right. */
unsigned int reduction__ledger_cnt(const struct reduction *reduction);

/* Makes @study count the dropped references. */
void dropped__add_to(const struct dropped *dropped, const struct study_opts *opts,
		     struct study *study);

struct reducer;

/* Returns 0, -EINVAL or -ENOMEM. */
int reducer__new(const struct reduction *reduction, struct reducer **out);
void reducer__free(struct reducer *reducer);

/* Moves the references to keep to the front, and returns how many. Adds the others to @dropped. */
size_t reducer__filter(struct reducer *reducer, struct ref *refs, size_t cnt,
		       struct dropped *dropped);

#endif
