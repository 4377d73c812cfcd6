/* SPDX-License-Identifier: GPL-2.0 */
/* What an engine is: it simulates several caches of one line size, in one pass over line numbers.
 */
#ifndef SIM_ENGINE_H
#define SIM_ENGINE_H

#include <stddef.h>
#include <stdint.h>

#include "tally.h"

#define ENGINE_MAX_BATCH 1024

/* A cache, with the line size taken out. A fully associative one has one set. */
struct shape {
	uint64_t sets;
	uint64_t ways;
};

struct engine {
	const struct shape *shapes;
	size_t shape_cnt;
	void *state;
};

struct engine_ops {
	const char *name;
	/* Caches can share an engine if this gives the same for them. */
	uint64_t (*family)(const struct shape *shape);
	/* The most bytes that the engine can come to use. */
	double (*memory)(const struct shape *shapes, size_t cnt);
	/* Returns 0 or a negative errno; fini() is called either way. */
	int (*init)(struct engine *eng);
	/* Takes up to ENGINE_MAX_BATCH lines. Returns 0 or -ENOMEM. */
	int (*feed)(struct engine *eng, const uint64_t *lines, size_t cnt);
	/* References are missing here: a new run begins. */
	void (*gap)(struct engine *eng);
	/* Gives the totals so far, one for each shape. */
	void (*count)(const struct engine *eng, struct miss_counts *out);
	void (*fini)(struct engine *eng);
};

extern const struct engine_ops lru_engine_ops;
extern const struct engine_ops susesim_engine_ops;
extern const struct engine_ops random_engine_ops;
extern const struct engine_ops fifo_engine_ops;

static inline uint64_t set_of(uint64_t line, uint64_t sets)
{
	return sets & (sets - 1) ? line % sets : line & (sets - 1);
}

static inline uint64_t shapes__most_ways(const struct shape *shapes, size_t cnt)
{
	uint64_t ways = 0;

	for (size_t i = 0; i < cnt; i++)
		ways = shapes[i].ways > ways ? shapes[i].ways : ways;
	return ways;
}

#endif
