// SPDX-License-Identifier: GPL-2.0
/* Tries shifts of the watches' curve, and weighs the best by Bayes's rule. */
#include <math.h>

#include "calibration.h"
#include "constants.h"

/* Shifts are tried in so many steps either way, of so much in their logarithm. */
#define SHIFT_STEPS 16
#define SHIFT_STEP 0.1

/* If all the watched lines have come back, the watches also say that no larger cache misses. */
static double compared_reach(const struct witnesses *witnesses)
{
	bool is_complete = eviction_curve__is_complete(&witnesses->watched);

	return witnesses__reach(witnesses) * (is_complete ? exp(SHIFT_STEPS * SHIFT_STEP) : 1);
}

/*
 * How well the carried state explains the watches if their sizes are @shift times too large: the
 * ratio of that likelihood to the one of a state that is wrong. Neighbouring sizes share most of
 * their watches, so only the worst misfit counts, against the chance of two fits as close as the
 * typical one.
 */
static double fit_of(const struct witnesses *witnesses, double reach, double shift)
{
	double worst = 0, precisions = 0, cnt = 0;

	for (size_t i = CURVE_STEPS; i < CURVE_CNT - 1; i += CURVE_STEPS / 2) {
		const struct joined_point *point = &witnesses->carried[i];
		double lines = (double)curve_size(i) / DEFAULT_LINE, doubt, height, fall, variance;
		struct eviction_point watched;

		if (lines < MIN_COMPARED_LINES || lines > reach)
			continue;
		watched = witnesses__watched_at(witnesses, lines, shift, &doubt);
		height = (watched.ratio + point->carried) / 2;
		/* Where the curve is steep, the least shift makes much difference. */
		fall = point[-CURVE_STEPS / 2].carried - point[1].carried;
		variance = pow(watched.error, 2) + pow(doubt * height, 2) +
			   pow(FALL_SHARE * fall, 2) + pow(NEGLIGIBLE_RATIO / 5, 2) +
			   pow(FOOT_SHARE * point[-CURVE_STEPS].carried, 2);
		worst = fmax(worst, pow(watched.ratio - point->carried, 2) / variance);
		if (height > NEGLIGIBLE_RATIO) {
			precisions += height * height / variance;
			cnt++;
		}
	}
	if (!cnt)
		return 1;
	return exp(-worst / 2) * (1 + pow(DOUBT_OF_WRONG_STATE, 2) * precisions / cnt);
}

/* Returns the best fit, less what is unlikely in its shift, and sets that shift's logarithm. */
static double best_fit(const struct witnesses *witnesses, double *best_logarithm)
{
	double reach = compared_reach(witnesses), best = 0;

	*best_logarithm = 0;
	for (int step = -SHIFT_STEPS; step <= SHIFT_STEPS; step++) {
		double logarithm = step * SHIFT_STEP;
		double fit = fit_of(witnesses, reach, exp(logarithm)) *
			     exp(-pow(logarithm / DOUBT_OF_SHIFT, 2) / 2);

		if (fit > best) {
			best = fit;
			*best_logarithm = logarithm;
		}
	}
	return best;
}

struct calibration calibrate_watches(const struct witnesses *witnesses)
{
	double logarithm, regular_logarithm, fit, regular_fit, odds, regular_odds, chance;
	struct witnesses shuffled = *witnesses;

	eviction_curve__shuffle(&witnesses->watched, &shuffled.watched);
	fit = best_fit(witnesses, &logarithm);
	regular_fit = best_fit(&shuffled, &regular_logarithm);
	/* Watches that see only the start of a fall fit both. A cliff needs evidence of its own. */
	regular_odds = fmax(regular_fit - fit, 0) * CHANCE_OF_REGULAR_REUSE;
	odds = fit * CHANCE_OF_RIGHT_STATE / (1 - CHANCE_OF_RIGHT_STATE);
	/* Large programs reuse their lines in clusters, even where the shapes happen to agree. */
	odds *= exp(-NOVEL_DISTRUST * witnesses->novel_share);
	chance = odds / (1 + odds);
	return (struct calibration){
		.regular_chance = regular_odds / (1 + odds + regular_odds),
		.regular_shift = exp(regular_logarithm),
		/* Even if the whole does not fit, the carried state may be right somewhere. */
		.right_chance =
			fmin(fmax(chance, MIN_CHANCE_OF_RIGHT_STATE), MAX_CHANCE_OF_RIGHT_STATE),
		.shift = exp(logarithm * chance),
	};
}
