/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lets a small cache stand in for a large one, by keeping one line in 2^shift.
 *
 * For a fully associative cache this is spatial sampling: a hash of the address picks the lines,
 * and stack distances shrink by the same factor (Waldspurger and others, "Efficient MRC
 * Construction with SHARDS"). For any other it is set sampling, which keeps whole sets (Puzak,
 * "Cache Memory Design").
 *
 * A sampling that was asked for is split into up to eight parts. Each is simulated on its own, and
 * the spread of their results measures the error.
 */
#ifndef SIM_LINE_SAMPLER_H
#define SIM_LINE_SAMPLER_H

#include "sim/core/engine.h"
#include "misscurve/sampling.h"

struct line_sampler {
	unsigned int shift; /* 0: keeps every line */
	uint64_t sets; /* divides the large cache's set count; 1 to keep lines by their address */
	/* The parts of one sampling keep different lines. */
	unsigned int part;
	unsigned int part_cnt;
};

static inline bool sampling__is_valid(const struct sampling *sampling)
{
	return !sampling->shift || (sampling->shift <= SAMPLING_MAX_SHIFT && sampling->sets &&
				    !(sampling->sets & (sampling->sets - 1)));
}

/* Returns the first of the parts that together keep the lines of @sampling. */
struct line_sampler line_sampler__first_part(const struct sampling *sampling);

/* The small cache that stands in for @shape. */
struct shape line_sampler__shrink(const struct line_sampler *sampler, const struct shape *shape);

/* The part that keeps a line; part_cnt or more if none does. */
uint64_t line_sampler__part_of(const struct line_sampler *sampler, uint64_t line);

/* Returns the number of a kept line in the small cache, whose sets are numbered without gaps. */
uint64_t line_sampler__rename(const struct line_sampler *sampler, uint64_t line);

/* The first copies the lines that any part keeps. The second takes one part's of those, renamed. */
void line_sampler__select_all_parts(const struct line_sampler *sampler, const struct batch *in,
				    struct batch *out);
void line_sampler__select_part(const struct line_sampler *sampler, const struct batch *in,
			       struct batch *out);

#endif
