/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interface of an engine: an algorithm that simulates several caches of one line size in one
 * pass over line numbers. An engine only keeps running totals. The simulator in front of it deals
 * with addresses, sampling, weights and warm-ups.
 *
 * Words that the engines share:
 *
 * - A line's depth in an LRU stack is its stack distance: the number of different lines of its set
 *   that have been used since it was. It is in exactly the caches that have more ways than that.
 * - A level is the caches of one set count.
 * - The holders of a line, and its dirty level, count the caches of a level that hold it, and that
 *   hold it dirty. distance_histogram.h explains both.
 * - A first use is the first reference to a line since the last gap.
 */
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

/*
 * An access is a class, under which a miss is counted, plus ACCESS_DIRTIES if it dirties the line.
 */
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
	uint8_t accesses[BATCH_SIZE]; /* enum access */
	uint32_t bytes[BATCH_SIZE]; /* within the line, or of the object; only where they matter */
};

/* A cache, with the line size taken out. A fully associative one has one set. */
struct shape {
	uint64_t sets;
	uint64_t ways;
};

/* Where objects have sizes, sums of those. */
struct object_bytes {
	uint64_t requested;
	uint64_t missed;
	uint64_t loaded; /* by the misses that were no writes */
	uint64_t written_back;
	uint64_t dirty; /* now */
};

/* What has happened to the lines of one cache so far, and what it holds now. */
struct cache_stats {
	uint64_t misses[ACCESS_CLASS_CNT];
	uint64_t dirtied; /* writes that turned a clean or absent line dirty */
	uint64_t deleted;
	uint64_t deleted_dirty;
	uint64_t bypassed; /* writes that would have dirtied a line, had they allocated it */
	uint64_t bypassed_bytes;
	uint64_t resident; /* lines held now */
	uint64_t dirty;
	struct object_bytes objects;
};

struct engine {
	const struct engine_ops *ops; /* NULL if another simulator has these caches */
	const struct engine_ops *real_ops; /* the same, unless a worker or the repair stands in */
	enum duty duty;
	bool skips_repair;
	const struct shape *shapes; /* sorted by sets, then by ways */
	size_t shape_cnt;
	enum policy policy;
	bool no_write_allocate;
	bool counts_only_misses;
	bool weighs_objects; /* this and the next two are as in struct simulator_opts */
	uint64_t seed;
	double epsilon;
	enum simd simd;
	uint64_t tag_checks; /* counted by the searches that compare tags one by one */
	unsigned int code_paths; /* the bits of enum code_path that have run */
	void *state;
};

typedef void line_visitor(void *ctx, uint64_t line, uint64_t depth, unsigned int dirty_level);

struct engine_ops {
	const char *name;
	/* Caches can share an instance if this gives the same for them. If it is NULL, none can. */
	uint64_t (*family)(const struct shape *shape);
	/* The most bytes that the engine can use for an input of @line_cnt different lines. */
	double (*memory)(const struct shape *shapes, size_t cnt, double line_cnt);
	/* Returns 0 or a negative errno; fini() is called either way. */
	int (*init)(struct engine *eng);
	/* Simulates a batch. Returns 0 or -ENOMEM, as does maintain(). */
	int (*feed)(struct engine *eng, const struct batch *batch);
	/* Applies REF_COPY_BACK or REF_INVALIDATE to one line, or with NULL to all. */
	int (*maintain)(struct engine *eng, enum ref_kind kind, const uint64_t *line);
	/* References are missing here, and a new sample begins. NULL if the input must be whole. */
	void (*gap)(struct engine *eng);
	/*
	 * Both give the totals so far for each shape. stats() visits every line, and is optional.
	 */
	void (*count)(const struct engine *eng, struct miss_counts *out);
	int (*stats)(struct engine *eng, struct cache_stats *out);
	void (*fini)(struct engine *eng);

	/*
	 * An engine that has these two can be partitioned in time. inspect() gives a line's dirty
	 * level in each level. list() visits the lines of one level, and must directly follow
	 * stats(). It goes set by set, each from the top down; but in any order if there is only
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
extern const struct engine_ops stepwise_engine_ops;
extern const struct engine_ops opt_engine_ops;

/* Returns the engine for any one cache of that policy and more than one way. */
const struct engine_ops *engine_of_policy(enum policy policy);

/* Is the susesim engine the faster of the two for these caches, which are sorted as an engine's? */
bool susesim_engine__beats_crcb(const struct shape *shapes, size_t cnt);

/* How many times its usual memory the random engine can take with that @epsilon. */
double random_engine__memory_factor(double epsilon);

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

/*
 * Returns how many of @cnt caches of a level hold a line at @depth. It is a branch-free bisection.
 */
static inline unsigned int shapes__holders(const struct shape *shapes, size_t cnt, uint64_t depth)
{
	size_t too_small = 0;

	for (size_t left = cnt; left > 1; left -= left / 2)
		too_small += shapes[too_small + left / 2 - 1].ways <= depth ? left / 2 : 0;
	return cnt - too_small - (shapes[too_small].ways <= depth);
}

#endif
