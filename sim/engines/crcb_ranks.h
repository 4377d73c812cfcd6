/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Four levels of 16 ways, taken in one step.
 *
 * A set of the first level has eight descendants in the fourth, and their 128 lines include all
 * that the sets between can hold. So one order of those lines stands for 15 stacks: a line's depth
 * in a set is the number of that set's lines with a lower rank. Nothing moves, and only ranks
 * change.
 *
 * A band has no holes. Before a deletion, its lines go back into the stacks for good.
 */
#ifndef SIM_CRCB_RANKS_H
#define SIM_CRCB_RANKS_H

#include "set_stacks.h"

#define RANKED_LEVELS 4

struct crcb_ranks;

#ifdef __x86_64__

/* Can a band start at that level? It needs AVX2. */
bool crcb_ranks__fits(const struct levels *levels, size_t first);

/* Returns NULL if memory is short. */
struct crcb_ranks *crcb_ranks__new(struct set_stacks *stacks, size_t first);
void crcb_ranks__free(struct crcb_ranks *ranked);

/* What was no repeat in the last level goes to @out, which may be @in. */
void crcb_ranks__pass(struct crcb_ranks *ranked, const struct batch *in, struct batch *out);
void crcb_ranks__count_misses(struct crcb_ranks *ranked, const struct batch *in, struct batch *out);

/* As an engine's inspect(), for its levels. */
void crcb_ranks__inspect(const struct crcb_ranks *ranked, uint64_t line, uint16_t *dirty_level);

/* Makes the stacks of its levels what they would have been. */
void crcb_ranks__spill(struct crcb_ranks *ranked);

#else /* Without AVX2 no band fits, so the other functions are never given one. */

#define crcb_ranks__fits(levels, first) false
#define crcb_ranks__new(stacks, first) NULL
#define crcb_ranks__free(ranked) ((void)0)
#define crcb_ranks__pass(ranked, in, out) __builtin_trap()
#define crcb_ranks__count_misses(ranked, in, out) __builtin_trap()
#define crcb_ranks__inspect(ranked, line, dirty_level) __builtin_trap()
#define crcb_ranks__spill(ranked) __builtin_trap()

#endif /* __x86_64__ */

#endif
