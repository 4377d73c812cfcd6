/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Time sampling: estimates a cache's misses from short windows of a long input (Laha, Patel and
 * Iyer, "Accurate Low-Cost Methods for Performance Evaluation of Cache Memory Systems").
 *
 * The input is split into periods. One window lies at a random place in each and stands for it, and
 * the references just before the window warm the cache. Misses come in bursts that windows may
 * overlook, so they are not simply scaled by length. They are scaled by a covariate: a count that
 * rises and falls with them, and is known for the whole input. That is a ratio estimator.
 */
#ifndef SIM_TIME_SAMPLER_H
#define SIM_TIME_SAMPLER_H

#include "misscurve/tally.h"

#define WARMING_REFS 4096
#define WINDOW_REFS 8192

enum phase {
	PHASE_AFTER, /* the rest of the period, after its window */
	PHASE_BEFORE, /* from the start of a period up to its warming */
	PHASE_WARMING,
	PHASE_WINDOW,
};

/* Where the input is in its period, counted in references. Zeroed, it is at the start. */
struct schedule {
	enum phase phase;
	uint64_t phase_left;
	uint64_t period;
	uint64_t period_left; /* after this phase */
	unsigned short seed[3];
};

/* Sums over windows, each with the weight of its period. Zeroed, there have been none. */
struct window_sums {
	double cnt;
	double misses;
	double covariate;
	double misses_squares;
	double products;
	double covariate_squares;
	double heaviest; /* the largest weight */
};

/* Begins the next phase, after @ref_cnt references in all. */
void schedule__advance(struct schedule *schedule, uint64_t ref_cnt);

/* Adds the window that is ending. @covariate must be above 0. */
void window_sums__add(struct window_sums *sums, const struct schedule *schedule, double misses,
		      double covariate);

/* Sets the misses and their variance, given the whole input's @covariate. It needs two windows. */
void window_sums__estimate(const struct window_sums *sums, double covariate, struct tally *tally);

#endif
