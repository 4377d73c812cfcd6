// SPDX-License-Identifier: GPL-2.0
/* Places the windows of time sampling, and estimates the misses from them. */
#include <math.h>
#include <stdlib.h>

#include "time_sampler.h"

/*
 * A period is this fraction of the input so far, within limits, so a short input has windows too.
 */
#define PERIOD_SHARE 32
#define MIN_PERIOD (1 << 15)
#define MAX_PERIOD (1 << 22)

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
			nrand48(schedule->seed) % (schedule->period - WARMING_REFS - WINDOW_REFS);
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

void window_sums__add(struct window_sums *sums, const struct schedule *schedule, double misses,
		      double covariate)
{
	double weight = (double)schedule->period / WINDOW_REFS;

	misses *= weight;
	covariate *= weight;
	sums->cnt++;
	sums->misses += misses;
	sums->covariate += covariate;
	sums->misses_squares += misses * misses;
	sums->products += misses * covariate;
	sums->covariate_squares += covariate * covariate;
	sums->heaviest = fmax(sums->heaviest, weight);
}

/* Windows that all agree may still have overlooked a miss, so one is added to the variance. */
void window_sums__estimate(const struct window_sums *sums, double covariate, struct tally *tally)
{
	double ratio = sums->misses / sums->covariate, scale = covariate / sums->covariate;
	double residuals = sums->misses_squares - 2 * ratio * sums->products +
			   ratio * ratio * sums->covariate_squares;

	tally->counts.misses = ratio * covariate;
	tally->variance_across_windows = (fmax(residuals, 0) * sums->cnt / (sums->cnt - 1) +
					  sums->heaviest * sums->heaviest) *
					 scale * fmax(scale, 1);
}
