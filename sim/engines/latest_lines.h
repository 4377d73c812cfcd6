/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A table of the last line of each set of a level. An access that repeats that line changes nothing
 * in the level, nor in any with more sets, unless it is the first to dirty the line. The table
 * tells that with less work than a stack does, and before the stack has taken the earlier accesses.
 *
 * Many sets share entries, and the caller forgets all by starting a new generation. Either only
 * lets some repeats through.
 */
#ifndef SIM_LATEST_LINES_H
#define SIM_LATEST_LINES_H

#include <stdlib.h>

#include "sim/core/engine.h"

#define MAX_LATEST_LINES 4096

struct latest_line {
	uint64_t line;
	uint64_t stamp; /* twice 1 + the generation of its use, and 1 more if it has been written */
};

/* Returns a table to free(), or NULL. */
static inline struct latest_line *latest_lines__new(uint64_t sets)
{
	return calloc(sets < MAX_LATEST_LINES ? sets : MAX_LATEST_LINES,
		      sizeof(struct latest_line));
}

/* Notes an access, and returns whether the level must see it. It does not branch on that. */
ALWAYS_INLINE bool latest_lines__pass(struct latest_line *table, uint64_t sets, uint64_t generation,
				      uint64_t line, unsigned int access)
{
	struct latest_line *latest = &table[set_of(line, sets) % MAX_LATEST_LINES];
	uint64_t stamp = 2 * (generation + 1) + access__dirties(access);
	uint64_t old = latest->stamp & -(uint64_t)(latest->line == line);

	latest->line = line;
	latest->stamp = old > stamp ? old : stamp;
	return old < stamp;
}

#endif
