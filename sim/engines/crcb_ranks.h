/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Four levels of the crcb engine in one step, for stacks of 16 lines and set counts that double.
 *
 * A set of the first level splits into two in the second, and into eight "leaves" in the fourth. A
 * line that is among the last 16 of any of these sets is among the last 16 of its leaf, so the
 * leaves' 128 lines include all that the 15 sets hold. Each line therefore has a fixed slot in its
 * leaf, and a one-byte rank in the LRU order of all 128. Its stack distance in any of the four
 * levels is the number of higher ranks among the slots of its set there: one vector comparison, and
 * a population count for each level. No tag moves, and only ranks change.
 *
 * Ranks cannot express holes. So before an operation on a line, or a deletion of all, the lines go
 * back into the ordinary stacks for good.
 */
#ifndef SIM_CRCB_RANKS_H
#define SIM_CRCB_RANKS_H

#include "depth_counts.h"
#include "set_stacks.h"

struct crcb_ranks;

#ifdef __x86_64__

/* Can the four levels from @first on be ranked? The caller must also have AVX2. */
bool crcb_ranks__fits(const struct levels *levels, size_t first);

/* Returns NULL if memory is short. */
struct crcb_ranks *crcb_ranks__new(struct set_stacks *stacks, size_t first);
void crcb_ranks__free(struct crcb_ranks *ranked);

/*
 * Takes @in through the four levels. The accesses that were no repeat in the last go to @out, which
 * may be @in. The second form is faster, but keeps no dirty levels, and allows no gaps.
 */
void crcb_ranks__pass(struct crcb_ranks *ranked, const struct batch *in, struct batch *out);
void crcb_ranks__count_misses(struct crcb_ranks *ranked, const struct batch *in, struct batch *out);

/* As an engine's inspect(), for these four levels. */
void crcb_ranks__inspect(const struct crcb_ranks *ranked, uint64_t line, uint16_t *dirty_level);

/* Notes every line for the stats. */
void crcb_ranks__hold(const struct crcb_ranks *ranked);

/* Brings the ordinary stacks of these levels up to date. */
void crcb_ranks__spill(struct crcb_ranks *ranked);

#else /* Without AVX2 no levels are ranked, so the other functions are never called. */

#define crcb_ranks__fits(levels, first) false
#define crcb_ranks__new(stacks, first) NULL
#define crcb_ranks__free(ranked) ((void)0)
#define crcb_ranks__pass(ranked, in, out) __builtin_trap()
#define crcb_ranks__count_misses(ranked, in, out) __builtin_trap()
#define crcb_ranks__inspect(ranked, line, dirty_level) __builtin_trap()
#define crcb_ranks__hold(ranked) __builtin_trap()
#define crcb_ranks__spill(ranked) __builtin_trap()

#endif /* __x86_64__ */

#endif
