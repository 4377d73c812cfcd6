/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Filtered simulation: several times as fast on a long input, at the price of counting only misses,
 * and of estimating some of them. The library calls it the shortcut.
 *
 * Most references repeat a recent line. Two direct-mapped filters, of 64 and 512 sets, drop them
 * before any engine sees them (Puzak, "Cache Memory Design"). What that does to a cache depends on
 * its shape, so the caches fall into tiers:
 *
 * - A cache whose set count is a multiple of 64 takes what passes the first filter, and is exact.
 * - A large fully associative cache would have hit on nearly all that both filters drop. It takes a
 *   spatial sample of the rest.
 * - A small cache misses on lines that the filters hold. It is estimated by time sampling, from
 *   short windows in which it sees every reference.
 *
 * Until the input is long, all caches are also simulated in full, so a short input is exact.
 *
 * The input may instead be long samples with gaps between them, such as bursts. Then the large
 * caches take all that passes both filters, and the small ones the start of each sample.
 */
#ifndef SIM_FILTERED_SIM_H
#define SIM_FILTERED_SIM_H

#include "misscurve/simulator.h"

/* Up to this many references, every result is exact. */
#define FILTERED_SIM_EXACT_REFS (1 << 22)

struct filtered_sim;

/* Can it simulate that cache at all, and can it do so exactly? */
bool filtered_sim__takes(const struct cache *cache);
bool filtered_sim__keeps_exact(const struct cache *cache);
/* Can it simulate all these caches, with these options? They must have no flaw. */
bool filtered_sim__takes_all(const struct simulator_opts *opts);

/* It must take all of @opts. Returns 0, -E2BIG or -ENOMEM. */
int filtered_sim__new(const struct simulator_opts *opts, bool has_gaps, struct filtered_sim **out);
void filtered_sim__free(struct filtered_sim *fs);

/*
 * Returns 0 or -ENOMEM; or -ENOTSUP for a maintenance operation, or for a reference that is larger
 * than a line. After an error, it may only be freed.
 */
int filtered_sim__feed(struct filtered_sim *fs, const struct ref *refs, size_t cnt);
/* Counts @cnt hits that were dropped earlier. Returns 0, or -ENOTSUP if the input has gaps. */
int filtered_sim__add_dropped(struct filtered_sim *fs, uint32_t line, uint64_t cnt);
/* Begins a sample. It must have been made with @has_gaps. */
void filtered_sim__gap(struct filtered_sim *fs);

/* Writes a tally for each cache, without traffic counts. Returns 0 or -ENOMEM. */
int filtered_sim__tally(struct filtered_sim *fs, struct tally *out);
/* Returns the name of a cache's engine, or NULL if there is no such cache. */
const char *filtered_sim__engine(const struct filtered_sim *fs, size_t cache_index);
/* Returns the bits of enum code_path that the tiers have run. */
unsigned int filtered_sim__code_paths(const struct filtered_sim *fs);

#endif
