/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The way into the estimator. It sees every sample and watch of one program image, gives each its
 * weight, and learns from them what the engines cannot: what happens between samples. estimate.h is
 * the way out.
 *
 * Functions that can fail return 0 or -ENOMEM.
 */
#ifndef USER_ESTIMATOR_H
#define USER_ESTIMATOR_H

#include "user/profile/snapshot.h"
#include "watch.h"
#include "weights.h"

struct estimator;

int estimator__new(struct estimator **out);
void estimator__free(struct estimator *estimator); /* accepts NULL */

/* Adds the sample to @collection too, and sets @weight to what it is to count in the engines. */
int estimator__add_sample(struct estimator *estimator, const struct sample_header *header,
			  const struct sample_ref *refs, struct collection *collection,
			  double *weight);

void estimator__add_watch(struct estimator *estimator, const struct watch *watch);

/* A burst comes in chunks, and counts by its references. */
void estimator__begin_burst(struct estimator *estimator);
int estimator__add_chunk(struct estimator *estimator, const struct sample_ref *refs, size_t cnt);

/* The engines have been emptied. */
void estimator__forget(struct estimator *estimator);

/*
 * Given the engines' tallies in @snapshot, sets the cold-start correction in each, and the
 * snapshot's evidence. The list of caches must have the standard curve.
 */
void estimator__read(struct estimator *estimator, enum span span, struct snapshot *snapshot);

/* In bytes, once the samples have touched @line_cnt lines. */
double estimator__memory(const struct estimator *estimator, double line_cnt);

#endif
