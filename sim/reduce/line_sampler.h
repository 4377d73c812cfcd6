/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lets a small cache stand in for a large one, by keeping one line in 2^shift. A fully associative
 * cache keeps lines by a hash of their address (Waldspurger and others, "Efficient MRC
 * Construction with SHARDS"); any other keeps whole sets.
 */
#ifndef SIM_LINE_SAMPLER_H
#define SIM_LINE_SAMPLER_H

#include "sim/core/engine.h"
#include "misscurve/sampling.h"

struct line_sampler {
	unsigned int shift; /* 0: keeps every line */
	uint64_t sets; /* divides the large cache's set count; 1 to keep lines by their address */
	/* Several sieves that keep different lines let the spread of their results be seen. */
	unsigned int part;
	unsigned int part_cnt;
};

static inline bool sampling__is_valid(const struct sampling *sampling)
{
	return !sampling->shift || (sampling->shift <= SAMPLING_MAX_SHIFT && sampling->sets &&
				    !(sampling->sets & (sampling->sets - 1)));
}

/* The first of the sieves that together keep the sample. */
struct line_sampler line_sampler__first_part(const struct sampling *sampling);

/* The small cache that stands in for @shape. */
struct shape line_sampler__shrink(const struct line_sampler *sampler, const struct shape *shape);

/* The part that keeps a line; part_cnt or more if none does. */
uint64_t line_sampler__part_of(const struct line_sampler *sampler, uint64_t line);

/* A kept line, as the small cache knows it. */
uint64_t line_sampler__rename(const struct line_sampler *sampler, uint64_t line);

/* Keeps the lines of all parts, as they are; then of those, the renamed lines of one. */
void line_sampler__select_all_parts(const struct line_sampler *sampler, const struct batch *in,
				    struct batch *out);
void line_sampler__select_part(const struct line_sampler *sampler, const struct batch *in,
			       struct batch *out);

#endif
