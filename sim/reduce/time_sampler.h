/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Estimates a cache's misses from short windows of a long input. One window lies at a random place
 * in each period, and stands for it. The misses are scaled by a guide: a count that goes up and
 * down with them, and is known for the whole input.
 */
#ifndef SIM_TIME_SAMPLER_H
#define SIM_TIME_SAMPLER_H

#include "misscurve/tally.h"

#define WARMING_REFS 4096
#define WINDOW_REFS 8192

enum phase {
	PHASE_AFTER, /* the window of the period before */
	PHASE_BEFORE,
	PHASE_WARMING,
	PHASE_WINDOW,
};

/* In references. Zeroed, it is at the start of the input. */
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
	double heaviest;
};

/* Begins the next phase, after @ref_cnt references in all. */
void schedule__advance(struct schedule *schedule, uint64_t ref_cnt);

/* Adds the window that is ending. @covariate must be above 0. */
void window_sums__add(struct window_sums *sums, const struct schedule *schedule, double misses,
		      double covariate);

/* Sets the misses of the input, in which the guide counted @covariate. It takes two windows. */
void window_sums__estimate(const struct window_sums *sums, double covariate, struct tally *tally);

#endif
