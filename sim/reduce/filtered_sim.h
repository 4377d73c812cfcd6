/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A simulator for long inputs, several times as fast, that counts misses only.
 *
 * A short input is simulated in full. From a longer one, two filters drop repeats:
 *
 * - Caches whose sets are a multiple of the first filter's stay exact.
 * - Large fully associative ones see a sample of the lines that pass both.
 * - Small ones are estimated from short windows, in which they see everything.
 *
 * An input may instead be long runs with gaps. Then large caches see all lines that pass, and small
 * ones the start of each run.
 */
#ifndef SIM_FILTERED_SIM_H
#define SIM_FILTERED_SIM_H

#include "misscurve/simulator.h"

/* Up to here, every result is exact. */
#define SHORTCUT_EXACT_REFS (1 << 22)

struct shortcut;

bool shortcut__takes(const struct cache *cache);
bool shortcut__keeps_exact(const struct cache *cache);

/* These are as their namesakes in simulator.h. It must take every cache, and writes allocate. */
int shortcut__new(const struct simulator_opts *opts, bool has_gaps, struct shortcut **out);
void shortcut__free(struct shortcut *shortcut);
/* No reference may be an order, or be larger than a line. */
int shortcut__feed(struct shortcut *shortcut, const struct ref *refs, size_t cnt);
void shortcut__gap(struct shortcut *shortcut);
int shortcut__tally(struct shortcut *shortcut, struct tally *out);
const char *shortcut__engine(const struct shortcut *shortcut, size_t cache_index);

#endif
