/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lets a small cache stand in for one too large to simulate, by keeping one line in 2^shift. A
 * fully associative cache keeps lines by a hash of their address (Waldspurger and others,
 * "Efficient MRC Construction with SHARDS"); any other keeps whole sets.
 */
#ifndef SIM_SIEVE_H
#define SIM_SIEVE_H

#include "engine.h"

struct sieve {
	unsigned int shift; /* 0: keeps every line */
	uint64_t sets; /* of the large cache; 1 to keep lines by their address */
};

struct sieve sieve__for(const struct shape *shape, unsigned int shift);

/* The small cache that stands in for @shape. */
struct shape sieve__shrink(const struct sieve *sieve, const struct shape *shape);

/* Writes the lines that the small cache sees to @kept, and returns their number. */
size_t sieve__sift(const struct sieve *sieve, const uint64_t *lines, size_t cnt, uint64_t *kept);

#endif
