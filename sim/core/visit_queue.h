/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Takes an exact log, and hands on its visits (see site_visits.h) in bundles, each visit with its
 * stack distance. With a pool, that is a stage, which runs while the next bundles are being filled.
 */
#ifndef SIM_VISIT_QUEUE_H
#define SIM_VISIT_QUEUE_H

#include "visit_stack.h"

#define BUNDLE_VISITS (4 * VISITS_MAX_CNT)

struct visit_bundle {
	size_t cnt;
	uint8_t missed_cnts[BUNDLE_VISITS]; /* of the caches of visit_stack.h */
	struct line_visit visits[BUNDLE_VISITS];
};

/* It may be called on any thread, but never twice at once. Returns 0 or a negative errno. */
typedef int bundle_taker(void *ctx, const struct visit_bundle *bundle);

struct thread_pool;
struct visit_queue;

/* @pool may be NULL. What can fail returns 0, -ENOMEM, or an error of @take. */
int visit_queue__new(struct thread_pool *pool, bundle_taker *take, void *ctx,
		     struct visit_queue **out);
/* Drops what is still queued. It accepts NULL. */
void visit_queue__free(struct visit_queue *queue);

/* Takes any number of references, whose visits get that @copy. */
int visit_queue__feed(struct visit_queue *queue, const struct sited_refs *in, uint8_t copy);
/* Waits until all visits so far have been taken. */
int visit_queue__drain(struct visit_queue *queue);

/* How many references a site has had, one for each line that they touch. */
uint64_t visit_queue__ref_cnt(const struct visit_queue *queue, uint32_t site);
/* One more than the highest site that has had any. */
size_t visit_queue__site_cnt(const struct visit_queue *queue);

#endif
