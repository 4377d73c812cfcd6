/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Time sampling: estimates a cache's misses from short windows of a long input (Laha, Patel and
 * Iyer, "Accurate Low-Cost Methods for Performance Evaluation of Cache Memory Systems").
 *
 * The input is split into periods. One window lies at a random place in each and stands for it, and
 * the references just before the window warm the cache. Misses come in bursts that windows may
 * overlook, so they are not simply scaled by length. They are fitted, by least squares, to
 * covariates: counts that rise and fall with them, and are known for the whole input. The fit then
 * gives the misses of what the windows left out. That is the regression estimator of survey
 * sampling.
 */
#ifndef SIM_TIME_SAMPLER_H
#define SIM_TIME_SAMPLER_H

#include <stdbool.h>

#include "misscurve/tally.h"

#define WARMING_REFS 2048
#define WINDOW_REFS 4096

enum phase {
	PHASE_AFTER, /* the rest of the period, after its window */
	PHASE_BEFORE, /* from the start of a period up to its warming */
	PHASE_WARMING,
	PHASE_WINDOW,
};

static inline bool phase__sees_all(enum phase phase)
{
	return phase == PHASE_WARMING || phase == PHASE_WINDOW;
}

/* Where the input is in its period, counted in references. Zeroed, it is at the start. */
struct schedule {
	enum phase phase;
	uint64_t phase_left;
	uint64_t period;
	uint64_t period_left; /* after this phase */
	unsigned short seed[3];
};

#define COVARIATE_CNT 5
#define MISSES COVARIATE_CNT

/* The covariates of some stretch of the input, and at the index MISSES its misses. */
struct window_counts {
	double of[COVARIATE_CNT + 1];
};

/* Sums over windows. A window's weight is its period over its length. Zeroed, there are none. */
struct window_sums {
	double cnt;
	double weight;
	struct window_counts totals; /* by weight */
	double products[COVARIATE_CNT + 1][COVARIATE_CNT + 1]; /* of each two counts, by weight */
	double squared_products[COVARIATE_CNT + 1][COVARIATE_CNT + 1]; /* by its square */
	double heaviest; /* the largest weight */
};

/* Begins the next phase, after @ref_cnt references in all. */
void schedule__advance(struct schedule *schedule, uint64_t ref_cnt);

/* Adds a window that stands for @period references. */
void window_sums__add(struct window_sums *sums, uint64_t period,
		      const struct window_counts *counts);

/* Sets the misses and their variance, given the covariates of the @whole input. */
void window_sums__estimate(const struct window_sums *sums, const struct window_counts *whole,
			   struct tally *tally);

#endif
