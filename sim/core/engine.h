/* SPDX-License-Identifier: GPL-2.0 */
/* An engine simulates several caches of one line size, in one pass over line numbers. */
#ifndef SIM_ENGINE_H
#define SIM_ENGINE_H

#include <stddef.h>

#include "code_path.h"
#include "misscurve/cache.h"
#include "misscurve/duty.h"
#include "misscurve/ref.h"
#include "misscurve/simd.h"
#include "misscurve/tally.h"

#define BATCH_SIZE 1024

/* An access has a class, under which a miss is counted, and it may dirty its line. */
enum access {
	ACCESS_READ,
	ACCESS_FETCH,
	ACCESS_WRITE,
	ACCESS_OVERWRITE, /* of the whole line, which therefore need not be read first */
	ACCESS_CLASS_CNT,
	ACCESS_DIRTIES = ACCESS_CLASS_CNT,
};

struct batch {
	size_t cnt;
	uint64_t lines[BATCH_SIZE];
	uint8_t accesses[BATCH_SIZE];
	uint32_t bytes[BATCH_SIZE]; /* within the line; only where writes do not allocate */
};

/* A cache, with the line size taken out. A fully associative one has one set. */
struct shape {
	uint64_t sets;
	uint64_t ways;
};

/* What has happened to the lines of one cache so far, and what it holds now. */
struct cache_stats {
	uint64_t misses[ACCESS_CLASS_CNT];
	uint64_t dirtied;
	uint64_t deleted;
	uint64_t deleted_dirty;
	uint64_t bypassed; /* writes that would have dirtied a line, had they allocated it */
	uint64_t bypassed_bytes;
	uint64_t resident;
	uint64_t dirty;
};

struct engine {
	const struct engine_ops *ops; /* NULL: another simulator has these caches */
	const struct engine_ops *real_ops; /* for which those may stand in */
	enum duty duty;
	bool skips_repair;
	const struct shape *shapes; /* sorted by sets, then by ways */
	size_t shape_cnt;
	enum policy policy;
	bool no_write_allocate;
	bool counts_only_misses;
	enum simd simd;
	uint64_t tag_checks; /* counted by the searches that compare tags one by one */
	unsigned int code_paths; /* the bits of enum code_path that have run */
	void *state;
};

typedef void line_visitor(void *ctx, uint64_t line, uint64_t depth, unsigned int dirty_level);

struct engine_ops {
	const char *name;
	/* Caches can share an engine if this gives the same for them. NULL: none can. */
	uint64_t (*family)(const struct shape *shape);
	/* The most bytes that the engine can use for an input of @line_cnt different lines. */
	double (*memory)(const struct shape *shapes, size_t cnt, double line_cnt);
	/* Returns 0 or a negative errno; fini() is called either way. */
	int (*init)(struct engine *eng);
	/* Returns 0 or -ENOMEM, as does order(). */
	int (*feed)(struct engine *eng, const struct batch *batch);
	/* REF_COPY_BACK or REF_INVALIDATE, for one line or, with NULL, for all. */
	int (*maintain)(struct engine *eng, enum ref_kind kind, const uint64_t *line);
	/* References are missing here: a new run begins. */
	void (*gap)(struct engine *eng);
	/* These give the totals so far, one for each shape. An audit is slow, and optional. */
	void (*count)(const struct engine *eng, struct miss_counts *out);
	int (*stats)(struct engine *eng, struct cache_stats *out);
	void (*fini)(struct engine *eng);

	/*
	 * For time partitioning, and optional. A line's dirt in a level is the number of that
	 * level's caches in which it is dirty. One gives it for each level. The other visits a
	 * level's lines straight after an audit: set by set from the top down, unless there is only
	 * one set.
	 */
	void (*inspect)(struct engine *eng, uint64_t line, uint16_t *dirty_level);
	void (*list)(struct engine *eng, size_t level, line_visitor *visit, void *ctx);
};

extern const struct engine_ops lru_engine_ops;
extern const struct engine_ops crcb_engine_ops;
extern const struct engine_ops forest_engine_ops;
extern const struct engine_ops susesim_engine_ops;
extern const struct engine_ops all_assoc_engine_ops;
extern const struct engine_ops random_engine_ops;
extern const struct engine_ops single_cache_engine_ops;

static inline uint64_t set_of(uint64_t line, uint64_t sets)
{
	return sets > 1 && sets & (sets - 1) ? line % sets : line & (sets - 1);
}

static inline bool access__dirties(unsigned int access)
{
	return access & ACCESS_DIRTIES;
}

static inline enum access access__class(unsigned int access)
{
	return access % ACCESS_CLASS_CNT;
}

static inline bool access__writes(unsigned int access)
{
	return access__class(access) >= ACCESS_WRITE;
}

static inline uint64_t shape__set_cnt(const struct shape *shape)
{
	return shape->sets;
}

/* How many of @cnt caches of one set count, the smallest first, hold a line at that depth. */
static inline unsigned int shapes__holders(const struct shape *shapes, size_t cnt, uint64_t depth)
{
	size_t too_small = 0;

	for (size_t left = cnt; left > 1; left -= left / 2)
		too_small += shapes[too_small + left / 2 - 1].ways <= depth ? left / 2 : 0;
	return cnt - too_small - (shapes[too_small].ways <= depth);
}

#endif
