// SPDX-License-Identifier: GPL-2.0
/* Adds up the errors of an estimate: those of sampling, of the weights and of the corrections. */
#include <math.h>

#include "constants.h"
#include "likely.h"

struct likely likely__from_bounds(const struct estimate *estimate)
{
	return (struct likely){ estimate->low, estimate->high, 0 };
}

/* The standard error of a ratio estimator whose units are samples, over the ratio itself. */
static double relative_error(const struct tally *tally)
{
	double sample_cnt = (double)tally->runs, ratio, residuals;

	if (sample_cnt < 2 || tally->counts.high <= 0)
		return 1;
	ratio = tally->counts.high / tally->counted_refs;
	residuals = tally->high_spread.squares - 2 * ratio * tally->high_spread.times_refs +
		    ratio * ratio * tally->refs_squares;
	return sqrt(fmax(residuals, 0) * sample_cnt / (sample_cnt - 1)) / tally->counts.high;
}

struct likely likely__from_samples(const struct estimate *estimate, const struct tally *tally)
{
	double error = relative_error(tally);
	double factor = exp(NORMAL_90 * hypot(error, DOUBT_OF_WEIGHTS));

	if (isnan(estimate->ratio))
		return likely__from_bounds(estimate);
	return (struct likely){
		.low = fmax(estimate->ratio / factor, estimate->low),
		.high = fmin(estimate->ratio * factor, estimate->high),
		.error = estimate->ratio * error,
	};
}
