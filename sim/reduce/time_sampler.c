// SPDX-License-Identifier: GPL-2.0
/* Places the windows of time sampling, and estimates the misses from them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "time_sampler.h"

/*
 * A period is this fraction of the input so far, within limits, so a short input has windows too.
 */
#define PERIOD_SHARE 96
#define MIN_PERIOD (1 << 15)
#define MAX_PERIOD (1 << 21)
/* Added to each covariate's sum of squares, as a share of it, so that like ones can be fitted. */
#define RIDGE 1e-4

void schedule__advance(struct schedule *schedule, uint64_t ref_cnt)
{
	schedule->phase = schedule->phase == PHASE_WINDOW ? PHASE_AFTER : schedule->phase + 1;
	switch (schedule->phase) {
	case PHASE_BEFORE:
		schedule->period = ref_cnt / PERIOD_SHARE;
		if (schedule->period < MIN_PERIOD)
			schedule->period = MIN_PERIOD;
		if (schedule->period > MAX_PERIOD)
			schedule->period = MAX_PERIOD;
		schedule->period_left = schedule->period;
		schedule->phase_left =
			1 + nrand48(schedule->seed) %
				    (schedule->period - WARMING_REFS - WINDOW_REFS - 1);
		break;
	case PHASE_WARMING:
		schedule->phase_left = WARMING_REFS;
		break;
	case PHASE_WINDOW:
		schedule->phase_left = WINDOW_REFS;
		break;
	default:
		schedule->phase_left = schedule->period_left;
	}
	schedule->period_left -= schedule->phase_left;
}

void window_sums__add(struct window_sums *sums, uint64_t period, const struct window_counts *counts)
{
	double weight = (double)period / WINDOW_REFS;

	sums->cnt++;
	sums->weight += weight;
	sums->heaviest = fmax(sums->heaviest, weight);
	for (int i = 0; i <= MISSES; i++) {
		sums->totals.of[i] += weight * counts->of[i];
		for (int j = 0; j <= MISSES; j++) {
			double product = weight * counts->of[i] * counts->of[j];

			sums->products[i][j] += product;
			sums->squared_products[i][j] += weight * product;
		}
	}
}

/*
 * Returns the slope of the misses in each covariate, by Gauss-Jordan elimination on the normal
 * equations. The ridge makes those positive definite, so no pivot needs choosing. It is as if each
 * count had a little noise, in proportion to it and of one besides.
 */
static struct window_counts fit(const struct window_sums *sums)
{
	double rows[COVARIATE_CNT][COVARIATE_CNT + 1];
	struct window_counts slopes;

	memcpy(rows, sums->products, sizeof(rows));
	for (int i = 0; i < COVARIATE_CNT; i++)
		rows[i][i] += RIDGE * rows[i][i] + sums->weight + 1;
	for (int pivot = 0; pivot < COVARIATE_CNT; pivot++) {
		for (int i = 0; i < COVARIATE_CNT; i++) {
			double factor = i == pivot ? 0 : rows[i][pivot] / rows[pivot][pivot];

			for (int j = pivot; j <= MISSES; j++)
				rows[i][j] -= factor * rows[pivot][j];
		}
	}
	for (int i = 0; i < COVARIATE_CNT; i++)
		slopes.of[i] = rows[i][MISSES] / rows[i][i];
	slopes.of[MISSES] = -1;
	return slopes;
}

/*
 * The variance is that of the fit's residuals, which are the counts times the slopes with -1 for
 * the misses. Windows that all agree may still have overlooked a miss, so one is added.
 */
void window_sums__estimate(const struct window_sums *sums, const struct window_counts *whole,
			   struct tally *tally)
{
	const struct window_counts slopes = fit(sums);
	double misses = sums->totals.of[MISSES], residuals = 0;

	for (int i = 0; i < COVARIATE_CNT; i++)
		misses += slopes.of[i] * (whole->of[i] - sums->totals.of[i]);
	for (int i = 0; i <= MISSES; i++) {
		for (int j = 0; j <= MISSES; j++)
			residuals += slopes.of[i] * slopes.of[j] * sums->squared_products[i][j];
	}
	tally->counts.misses = misses;
	tally->variance_across_windows =
		fmax(residuals, 0) * sums->cnt / fmax(sums->cnt - COVARIATE_CNT, 1) +
		sums->heaviest * sums->heaviest;
}
