/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Shortens a trace. A reference that hits in a small direct-mapped cache, the filter, changes
 * nothing in a cache with a multiple of its sets, and can be dropped (Puzak). Keeping the first
 * write to a clean line keeps the write-backs too, and keeping what any of several filters wants
 * serves several line sizes (Wang and Baer). Or else a sample of the lines is kept.
 */
#ifndef SIM_REDUCER_H
#define SIM_REDUCER_H

#include "misscurve/coherence/protocol.h"
#include "misscurve/study.h"

#define MAX_FILTER_SETS (1 << 20)
#define LINE_SHIFT_CNT 31

enum reduction_method {
	REDUCTION_NONE,
	REDUCTION_PUZAK,
	REDUCTION_WANG,
	REDUCTION_SETS,
	REDUCTION_HASH,
	/* By coherent_filter.h, and not by a reducer: */
	REDUCTION_INVALIDATING,
	REDUCTION_UPDATING, /* serves every protocol */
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

/* How many entries of a ledger still hold. */
unsigned int reduction__ledger_cnt(const struct reduction *reduction);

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
