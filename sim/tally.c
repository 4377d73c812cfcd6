// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "tally.h"

#define NORMAL_95 1.96

static void add_to_spread(struct spread *spread, double misses, double refs)
{
	spread->squares += misses * misses;
	spread->times_refs += misses * refs;
}

void tally__end_run(struct tally *tally, uint64_t refs, const struct miss_counts *counts)
{
	double run_refs = (double)(refs - tally->refs);

	if (refs == tally->refs)
		return;
	add_to_spread(&tally->low_spread, counts->low - tally->counts.low, run_refs);
	add_to_spread(&tally->high_spread, counts->high - tally->counts.high, run_refs);
	tally->refs_squares += run_refs * run_refs;
	tally->runs++;
	tally->refs = refs;
	tally->counts = *counts;
}

static void subtract_spread(struct spread *spread, const struct spread *earlier)
{
	spread->squares -= earlier->squares;
	spread->times_refs -= earlier->times_refs;
}

void tally__subtract(struct tally *tally, const struct tally *earlier)
{
	tally->refs -= earlier->refs;
	tally->runs -= earlier->runs;
	tally->counts.misses -= earlier->counts.misses;
	tally->counts.low -= earlier->counts.low;
	tally->counts.high -= earlier->counts.high;
	tally->refs_squares -= earlier->refs_squares;
	subtract_spread(&tally->low_spread, &earlier->low_spread);
	subtract_spread(&tally->high_spread, &earlier->high_spread);
}

/* Student's t at 95%, to within 4%. */
static double student_95(double freedom)
{
	return NORMAL_95 + 2.4 / freedom + 8.3 / (freedom * freedom * freedom);
}

/* The error of a ratio estimator whose samples are runs. One run says nothing of the others. */
static double error_across_runs(const struct tally *tally, const struct spread *spread,
				double ratio)
{
	double runs = (double)tally->runs, residuals;

	if (tally->runs < 2)
		return tally->runs ? 1 : 0;
	residuals = spread->squares - 2 * ratio * spread->times_refs +
		    ratio * ratio * tally->refs_squares;
	return student_95(runs - 1) * sqrt(fmax(residuals, 0) * runs / (runs - 1)) /
	       (double)tally->refs;
}

/*
 * The error from simulating some lines only. The same lines may miss again and again, so the
 * sample counts as no larger than the cache, and one that saw no miss may have overlooked a few.
 */
static double error_across_lines(const struct tally *tally, double ratio)
{
	double one_miss = (double)tally->weight / (double)tally->refs;
	double sample = fmin(ratio / one_miss, (double)tally->kept_lines);

	if (tally->weight <= 1)
		return 0;
	return NORMAL_95 * (ratio / sqrt(fmax(sample, 1)) + one_miss);
}

struct estimate tally__estimate(const struct tally *tally)
{
	double refs = (double)tally->refs, misses = fmin(fmax(tally->counts.misses, 0), refs);
	double ratio, low, high;

	if (!tally->refs)
		return (struct estimate){ .ratio = NAN, .high = 1 };

	ratio = misses / refs;
	low = tally->runs ? tally->counts.low / refs : ratio;
	high = tally->runs ? tally->counts.high / refs : ratio;
	low -= hypot(error_across_runs(tally, &tally->low_spread, low),
		     error_across_lines(tally, low));
	high += hypot(error_across_runs(tally, &tally->high_spread, high),
		      error_across_lines(tally, high));
	return (struct estimate){
		.misses = misses,
		.ratio = ratio,
		.low = fmin(fmax(low, 0), ratio),
		.high = fmax(fmin(high, 1), ratio),
	};
}
