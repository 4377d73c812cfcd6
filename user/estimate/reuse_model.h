/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A guess at the reuse times that are longer than a sample, from those that are shorter. It is all
 * that there is where there are no watches.
 *
 * A line that is used many times within a millisecond misses only the first time, but each sample
 * that meets it takes it for a miss. A sample shows the returns to such a line that come within its
 * own length. They are extrapolated to the time that the cache takes to fill.
 */
#ifndef USER_REUSE_MODEL_H
#define USER_REUSE_MODEL_H

#include "visits.h"

struct reuse_model;

/* Both return 0 or -ENOMEM. */
int reuse_model__new(struct reuse_model **out);
int reuse_model__add_sample(struct reuse_model *model, const struct visit *visits, size_t cnt,
			    size_t ref_cnt, double weight);
void reuse_model__free(struct reuse_model *model);
double reuse_model__memory(double line_cnt);

/*
 * Of the samples' first references to a line that seem to miss in a cache of @capacity lines, the
 * share that do. The program uses @line_cnt lines in all.
 */
double reuse_model__share_missing(const struct reuse_model *model, double capacity,
				  double line_cnt);

#endif
