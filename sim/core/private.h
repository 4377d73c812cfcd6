/* SPDX-License-Identifier: GPL-2.0 */
/* Calls on a simulator or a study that are for this tree alone, and are not installed. */
#ifndef SIM_PRIVATE_H
#define SIM_PRIVATE_H

#include "engine.h"
#include "misscurve/study.h"

struct thread_pool;

/*
 * Has the engines run side by side on @pool, which may be NULL, may serve other simulators too, and
 * must outlive this one. Call it at most once, before the first feed. A feed then only queues its
 * work, so an error may come from a later call. The counts are the same. Both return 0 or -ENOMEM.
 */
int simulator__use_pool(struct simulator *sim, struct thread_pool *pool);
int study__use_pool(struct study *study, struct thread_pool *pool);

/* Would a study with these options use filtered simulation? */
bool study_opts__filters(const struct study_opts *opts);
/* For one that does: feeds it @size bytes of the pieces of sim/reduce/prefilter.h. */
int study__feed_pieces(struct study *study, const void *pieces, size_t size);

/* As simulator__feed_lines(), for a caller that has itself made the lines from addresses. */
int simulator__feed_own_lines(struct simulator *sim, const uint64_t *lines, size_t cnt);

/*
 * Both return the fetches that have reached the engines, each counted once however many lines it
 * touches. A study that filters has none.
 */
uint64_t simulator__fetch_cnt(const struct simulator *sim);
uint64_t study__fetch_cnt(const struct study *study);

/* Returns the engine of a cache; under a sampling in parts, that of one part. With a pool, it
 * may be used only until the next feed. */
struct engine *simulator__engine_of(struct simulator *sim, size_t cache_index);

/* Both return the bits of enum code_path for the code that has processed references so far. */
unsigned int simulator__code_paths(const struct simulator *sim);
unsigned int study__code_paths(const struct study *study);

#endif
