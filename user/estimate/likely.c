// SPDX-License-Identifier: GPL-2.0
/* Adds up the errors of an estimate: of the join, of sampling, of weights and of unseen code. */
#include <math.h>

#include "constants.h"
#include "likely.h"
#include "user/base/base.h"

struct likely likely__from_bounds(const struct estimate *estimate)
{
	return (struct likely){ estimate->low, estimate->high, 0 };
}

double likely__error_across_samples(const struct tally *tally, const struct spread *spread,
				    double misses)
{
	double sample_cnt = (double)tally->runs, ratio, residuals;

	if (sample_cnt < 2)
		return 1;
	if (misses <= 0)
		return 0;
	ratio = misses / tally->counted_refs;
	residuals = spread->squares - 2 * ratio * spread->times_refs +
		    ratio * ratio * tally->refs_squares;
	return sqrt(fmax(residuals, 0) * sample_cnt / (sample_cnt - 1)) / misses;
}

/* The share of the time in user mode that went to code which the probe could not follow. */
static double unfollowed_share(const struct collection *collection)
{
	const uint64_t *ends = collection->run_ends;
	uint64_t cut_cnt = collection->runs - ends[SAMPLE_END_PAUSE] - ends[SAMPLE_END_FULL];

	if (!collection->runs)
		return 0;
	/* A sample that ends at a system call has seen all that there was. */
	return (1 - collection->trusted_runs / (double)collection->runs) *
	       (1 - share(ends[SAMPLE_END_SYSCALL], cut_cnt));
}

struct likely likely__from_samples(const struct snapshot *snapshot, const struct tally *tally,
				   const struct joined_point *point)
{
	const struct collection *collection = &snapshot->collection;
	double unfollowed = snapshot->mode == MODE_SAMPLED ? unfollowed_share(collection) : 0;
	double ratio = point->ratio, error, doubt;
	struct likely likely;

	/* The watches tell what share of the first references miss, and the samples how many those
	 * are. */
	error = point->carried_share * likely__error_across_samples(tally, &tally->miss_spread,
								    tally->counts.misses) +
		(1 - point->carried_share) * likely__error_across_samples(tally,
									  &tally->high_spread,
									  tally->counts.high);
	doubt = hypot(error, DOUBT_OF_UNFOLLOWED * unfollowed);
	if (snapshot->mode == MODE_SAMPLED)
		doubt = hypot(doubt, DOUBT_OF_WEIGHTS);

	likely.low = ratio - hypot(ratio - point->low, -ratio * expm1(-NORMAL_90 * doubt));
	likely.high = ratio + hypot(point->high - ratio, ratio * expm1(NORMAL_90 * doubt));
	likely.error = hypot(ratio * error, point->error);

	/* Code that was never seen may miss far more than the rest. */
	if (unfollowed > MAX_HARMLESS_UNFOLLOWED)
		likely.high += (unfollowed - MAX_HARMLESS_UNFOLLOWED) * UNFOLLOWED_RATIO;
	return likely;
}
