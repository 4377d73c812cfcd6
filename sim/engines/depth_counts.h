/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Adds a batch of stack distances, in four levels of 16 ways, to those levels' histograms.
 *
 * To add 1 to a bin for each would make most additions wait for the one before, since a few bins
 * take nearly all. So vectors count 32 distances at a time, each in a lane of its own, and the bins
 * get one sum for the batch.
 */
#ifndef SIM_DEPTH_COUNTS_H
#define SIM_DEPTH_COUNTS_H

#include "levels.h"

#define RANKED_LEVELS 4
#define RANKED_WAYS 16

/* A stack distance for each level, the first in the lowest byte. None may be above 127. */
typedef uint32_t depths_t;

/* How many of them fill a vector. */
#define DEPTHS_PER_VECTOR 8

static inline unsigned int depths__in(depths_t depths, size_t level)
{
	unsigned int depth = (uint8_t)(depths >> 8 * level);

	return depth < RANKED_WAYS ? depth : RANKED_WAYS;
}

/*
 * Counts each of @depths into the member at @offset of the bin of its holders. A distance of 0
 * misses nowhere, and is left out. The array must be padded with zeros to a whole vector. It needs
 * AVX2.
 */
void depth_counts__add(const struct level *levels, size_t offset, const depths_t *depths,
		       size_t cnt);

#endif
