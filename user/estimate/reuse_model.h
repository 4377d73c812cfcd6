/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How soon a program returns to the lines that look like misses.
 *
 * A line that is used in many moments close together misses in only the first, but each run that
 * finds it takes it for a miss. A run shows the returns that come within its own length. They are
 * counted in two bands of delay, and extrapolated to the time that the cache takes to fill.
 */
#ifndef USER_REUSE_MODEL_H
#define USER_REUSE_MODEL_H

#include <stddef.h>
#include <stdint.h>

struct reuse_model;

/* Both return 0 or -ENOMEM. A run has fewer than 65,536 references. */
int reuse_model__new(struct reuse_model **out);
int reuse_model__add_sample(struct reuse_model *returns, const uint64_t *lines, size_t cnt,
			    double weight);
void reuse_model__free(struct reuse_model *returns);
double reuse_model__memory(double line_cnt);

/*
 * Of the runs' first touches that seem to miss in a cache of @capacity lines, the share that do.
 * The program uses @line_cnt lines in all.
 */
double reuse_model__share_missing(const struct reuse_model *returns, double capacity,
				  double line_cnt);

#endif
