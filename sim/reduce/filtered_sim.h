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
#define FILTERED_SIM_EXACT_REFS (1 << 22)

struct filtered_sim;

bool filtered_sim__takes(const struct cache *cache);
bool filtered_sim__keeps_exact(const struct cache *cache);

/* These are as their namesakes in simulator.h. It must take every cache, and writes allocate. */
int filtered_sim__new(const struct simulator_opts *opts, bool has_gaps, struct filtered_sim **out);
void filtered_sim__free(struct filtered_sim *fs);
/* No reference may be an order, or be larger than a line. */
int filtered_sim__feed(struct filtered_sim *fs, const struct ref *refs, size_t cnt);
void filtered_sim__gap(struct filtered_sim *fs);
int filtered_sim__tally(struct filtered_sim *fs, struct tally *out);
const char *filtered_sim__engine(const struct filtered_sim *fs, size_t cache_index);

#endif
