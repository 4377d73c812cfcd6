/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Filtered simulation: several times as fast on a long input, at the price of counting only misses,
 * and of estimating some of them. The library calls it the shortcut.
 *
 * Most references repeat a recent line. Two direct-mapped filters, of 64 and 512 sets, drop them
 * before any engine sees them (Puzak, "Cache Memory Design"); prefilter.h has the first. What that
 * does to a cache depends on its shape, so the caches fall into tiers:
 *
 * - A cache whose set count is a multiple of 64 takes what passes the first filter, and is exact.
 * - The second filter is emptied whenever some 200 lines have passed it. So a fully associative
 *   cache of 512 lines or more would have hit on nearly all that both drop. Under LRU it takes all
 *   the rest (see filtered_curve.h), and under random replacement a spatial sample.
 * - A small cache misses on lines that the filters hold. It is estimated by time sampling, from
 *   short windows in which it sees every reference. Its covariates are points of that LRU curve.
 *
 * Until the input is long, all caches are also simulated in full, so a short input is exact.
 *
 * The input may instead be long samples with gaps between them, such as bursts. Then the
 * second filter is emptied only at a gap. Caches of 4,096 lines or more take all that passes both
 * filters, and the others the start of each sample.
 */
#ifndef SIM_FILTERED_SIM_H
#define SIM_FILTERED_SIM_H

#include "misscurve/simulator.h"
#include "prefilter.h"

struct filtered_sim;
struct thread_pool;

/* Can it simulate that cache at all, and can it do so exactly? */
bool filtered_sim__takes(const struct cache *cache);
bool filtered_sim__keeps_exact(const struct cache *cache);
/* Can it simulate all these caches, with these options? They must have no flaw. */
bool filtered_sim__takes_all(const struct simulator_opts *opts);

/* It must take all of @opts. Returns 0, -E2BIG or -ENOMEM. */
int filtered_sim__new(const struct simulator_opts *opts, bool has_gaps, struct filtered_sim **out);
void filtered_sim__free(struct filtered_sim *fs);
/* As simulator__use_pool(). */
int filtered_sim__use_pool(struct filtered_sim *fs, struct thread_pool *pool);

/*
 * Returns 0 or -ENOMEM; or -ENOTSUP for a maintenance operation, or for a reference that is larger
 * than a line. After an error, it may only be freed.
 */
int filtered_sim__feed(struct filtered_sim *fs, const struct ref *refs, size_t cnt);
/* The same, for references that a prefilter of the caller's has taken. It must have no gaps. */
int filtered_sim__feed_piece(struct filtered_sim *fs, const struct filtered_piece *piece);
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
