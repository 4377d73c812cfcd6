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

#define BAND_LEVELS 4

struct band;

#ifdef __x86_64__

/* Can a band start at that level? It needs AVX2. */
bool band__fits(const struct levels *levels, size_t first);

/* Returns NULL if memory is short. */
struct band *band__new(struct set_stacks *stacks, size_t first);
void band__free(struct band *band);

/* What was no repeat in the last level goes to @out, which may be @in. */
void band__pass(struct band *band, const struct batch *in, struct batch *out);
void band__count_misses(struct band *band, const struct batch *in, struct batch *out);

/* As an engine's inspect(), for its levels. */
void band__inspect(const struct band *band, uint64_t line, uint16_t *dirt);

/* Makes the stacks of its levels what they would have been. */
void band__spill(struct band *band);

#else /* Without AVX2 no band fits, so the other functions are never given one. */

#define band__fits(levels, first) false
#define band__new(stacks, first) NULL
#define band__free(band) ((void)0)
#define band__pass(band, in, out) __builtin_trap()
#define band__count_misses(band, in, out) __builtin_trap()
#define band__inspect(band, line, dirt) __builtin_trap()
#define band__spill(band) __builtin_trap()

#endif /* __x86_64__ */

#endif
