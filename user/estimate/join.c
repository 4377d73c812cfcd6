// SPDX-License-Identifier: GPL-2.0
/*
 * A Bayesian mixture for each size. Either the carried state is nearly right, or it says next to
 * nothing; and the rate of references is right, or off by one of a few factors. Each pair of these
 * is a normal distribution of the logarithm of the miss ratio, weighted by how well it explains the
 * watches. Regular reuse is a third case, in which the watches alone count. The estimate is the
 * median of the mixture, which stays on one side of a cliff.
 */
#include <math.h>

#include "calibration.h"
#include "constants.h"
#include "join.h"
#include "mixture.h"
#include "survival.h"
#include "weights.h"
#include "working_set.h"

/* The error of the rate is tried in so many steps either way, of so many standard deviations. */
#define RATE_STEPS 4
#define RATE_STEP 0.6
#define RATE_CNT (2 * RATE_STEPS + 1)

_Static_assert(3 * RATE_CNT <= MIXTURE_MAX_PARTS, "each rate has three cases");

/* A normal distribution of the logarithm of the truth, less that of the carried state's figure. */
struct belief {
	double mean, variance;
	double error; /* how much the mean would differ in a second profile */
};

/* The miss ratio of the carried state with no cold-start correction at all. */
static double uncorrected(const struct tally *tally)
{
	return tally->counted_refs > 0 ? tally->counts.misses / tally->counted_refs : 1;
}

/*
 * The carried state's figure, without the part of its correction that rests on a guess at the
 * working set. What it forgives of the hot lines does not.
 */
static double most_misses(struct line_cnts cnts, const struct tally *tally, double lines,
			  double carried)
{
	double held = line_cnts__share_held(cnts, 0, lines);
	double sure_share = held > 0 ? line_cnts__share_hot_held(cnts, lines) / held : 0;

	return carried +
	       fmax(uncorrected(tally) - carried, 0) * (1 - sure_share) * line_cnts__doubt(cnts);
}

/* Of the size to which an eviction time belongs. */
static double doubt_of_size(const struct witnesses *witnesses, const struct eviction_point *point)
{
	double cold_share = point->cold_ns / point->ns;

	return hypot(witnesses->size_doubt * (1 - cold_share) + DOUBT_OF_COLD_START * cold_share,
		     fmin(DOUBT_OF_START_NS / point->ns, MAX_START_DOUBT));
}

/* One size of the curve, while it is being joined. */
struct joining {
	const struct witnesses *witnesses;
	double lines;
	double carried;
	/* Added before logarithms are taken, so that 0 has one, and small errors stay additive. */
	double offset;
	struct mixture mixture;
	double carried_weight; /* of the mixture's weight, what rests on the carried state */
	double error; /* the sum over its parts of the watches' errors, times their weights */
};

static double chance_of_step(int step)
{
	double deviations = (step - RATE_STEPS) * RATE_STEP;

	return exp(-deviations * deviations / 2);
}

/* What the watches say under each rate, around that which has them @shift times too large. */
static void try_rates(const struct joining *joining, double shift, double size_doubt, double most,
		      struct belief *seen)
{
	for (int step = 0; step < RATE_CNT; step++) {
		double factor = exp((step - RATE_STEPS) * RATE_STEP * size_doubt), doubt, error,
		       fall;
		const struct eviction_point watched = witnesses__watched_at(
			joining->witnesses, joining->lines, shift * factor, &doubt);

		seen[step].mean = log((fmin(watched.ratio, most) + joining->offset) /
				      (joining->carried + joining->offset));
		error = fmin(watched.error / (watched.ratio + joining->offset), 1);
		/* At a cliff, one step stands for all the heights on the way down. */
		fall = step ? seen[step - 1].mean - seen[step].mean : 0;
		seen[step].variance = error * error + doubt * doubt + fall * fall / 4;
		seen[step].error = watched.ratio - watched.error < most
					   ? hypot(error, UNSTEADY_RATE_SHARE * fall / RATE_STEP)
					   : 0;
	}
}

/* Adds what follows from @prior and @seen by Bayes's rule, weighted by how well they agree. */
static void add_case(struct joining *joining, double chance, struct belief prior,
		     struct belief seen)
{
	double both = prior.variance + seen.variance, gap = seen.mean - prior.mean;
	const struct mixture_part part = {
		.weight = chance * exp(-gap * gap / (2 * both)) / sqrt(both),
		.mean = prior.mean + gap * prior.variance / both,
		.deviation = sqrt(prior.variance * seen.variance / both),
	};

	mixture__add(&joining->mixture, part);
	/* Where the watches say more than can be, the carried state sets the figure. */
	joining->carried_weight += part.weight * (seen.error > 0 ? seen.variance / both : 1);
	joining->error += part.weight * seen.error * prior.variance / both;
}

/* Reuse that is random or comes in clusters never makes the carried state too low. */
static void add_irregular_reuse(struct joining *joining, const struct calibration *calibration,
				double size_doubt, double most)
{
	double forgiven = log((most + joining->offset) / (joining->carried + joining->offset));
	const struct belief right = { .variance = pow(DOUBT_OF_RIGHT_STATE, 2) +
						  pow(DOUBT_OF_FORGIVEN * forgiven, 2) };
	const struct belief wrong = { .mean = SHARE_UNFORGIVEN * forgiven - EXCESS_OF_WRONG_STATE,
				      .variance = pow(DOUBT_OF_WRONG_STATE, 2) };
	double weight = 1 - calibration->regular_chance;
	struct belief seen[RATE_CNT];

	try_rates(joining, calibration->shift, size_doubt, most, seen);
	for (int step = 0; step < RATE_CNT; step++) {
		add_case(joining, chance_of_step(step) * calibration->right_chance, right,
			 seen[step]);
		add_case(joining, chance_of_step(step) * (1 - calibration->right_chance), wrong,
			 seen[step]);
	}
	joining->carried_weight *= weight / joining->mixture.weight;
	joining->error *= weight / joining->mixture.weight;
	mixture__set_weight(&joining->mixture, weight);
}

/* Where reuse is regular, the carried state has served to calibrate the watches, which decide. */
static void add_regular_reuse(struct joining *joining, const struct calibration *calibration)
{
	struct belief seen[RATE_CNT];
	double chances = 0;

	try_rates(joining, calibration->regular_shift, DOUBT_OF_CALIBRATED_RATE, 1, seen);
	for (int step = 0; step < RATE_CNT; step++)
		chances += chance_of_step(step);
	for (int step = 0; step < RATE_CNT; step++) {
		double weight = calibration->regular_chance * chance_of_step(step) / chances;

		mixture__add(&joining->mixture, (struct mixture_part){ weight, seen[step].mean,
								       sqrt(seen[step].variance) });
		joining->error += weight * seen[step].error;
	}
}

static double ratio_below(const struct joining *joining, double share)
{
	double logarithm = mixture__quantile(&joining->mixture, share);

	return (joining->carried + joining->offset) * exp(logarithm) - joining->offset;
}

/* @most is the highest figure that irregular reuse allows. */
static void join_point(const struct witnesses *witnesses, const struct calibration *calibration,
		       double lines, double most, struct joined_point *point)
{
	double doubt;
	const struct eviction_point centre =
		witnesses__watched_at(witnesses, lines, calibration->shift, &doubt);
	struct joining joining = { .witnesses = witnesses,
				   .lines = lines,
				   .carried = point->carried };

	joining.offset = fmax(fmin(centre.error, most), NEGLIGIBLE_RATIO / 10);
	add_irregular_reuse(&joining, calibration, doubt_of_size(witnesses, &centre), most);
	if (calibration->regular_chance > 0)
		add_regular_reuse(&joining, calibration);

	point->low = fmax(ratio_below(&joining, 0.05), point->known);
	point->ratio = fmax(ratio_below(&joining, 0.5), point->known);
	point->high = fmax(ratio_below(&joining, 0.95), point->known);
	point->carried_share = joining.carried_weight;
	point->error =
		hypot(joining.error * (point->ratio + joining.offset),
		      point->carried_share * UNSTEADY_FORGIVEN_SHARE * (most - point->carried));
}

/* With no second witness, the range is as wide as the carried state has been seen to be wrong. */
static void doubt_point(const struct sample_evidence *evidence, enum mode mode,
			const struct tally *tally, struct joined_point *point)
{
	double unknown = fmax(point->carried - point->known, 0);
	double most_excess = evidence->outlasts_samples ? MAX_EXCESS_IF_OUTLASTED : MAX_EXCESS;

	if (mode == MODE_BURST)
		most_excess = MAX_EXCESS_OF_BURSTS;
	point->ratio = point->carried;
	point->low = point->carried - unknown * (1 - 1 / most_excess);
	point->high = fmax(point->carried + unknown * (MAX_SHORTFALL - 1), uncorrected(tally));
	point->carried_share = 1;
}

void joined_curve__from_snapshot(const struct snapshot *snapshot, struct joined_curve *out)
{
	const struct sample_evidence *evidence = &snapshot->evidence;
	const struct tally *tallies = &snapshot->tallies[snapshot->list->cnt];
	const struct collection *collection = &snapshot->collection;
	const struct result *curve = snapshot__curve(snapshot);
	struct witnesses witnesses = { .carried = out->points };
	bool is_threaded = evidence->means.switch_share > MAX_SINGLE_THREADED_SWITCHES;
	struct calibration calibration;

	out->reach_bytes = 0;
	for (size_t i = 0; i < CURVE_CNT; i++) {
		struct joined_point *point = &out->points[i];

		*point = (struct joined_point){ .carried = fmax(curve[i].estimate.ratio, 0) };
		if (tallies[i].counted_refs > 0)
			point->known = fmin(tallies[i].counts.low / tallies[i].counted_refs,
					    point->carried);
		doubt_point(evidence, snapshot->mode, &tallies[i], point);
	}
	if (!survival__is_usable(&evidence->survival) || evidence->means.first_share <= 0 ||
	    evidence->means.last_share <= 0 || collection->rate_sum <= 0)
		return;

	witnesses.scale =
		collection->first_sum / collection->rate_sum / evidence->means.first_share;
	witnesses.novel_share = novel_share(evidence->means.novelty);
	witnesses.size_doubt = hypot(evidence->rate.doubt, DOUBT_OF_SIZE);
	eviction_curve__from_evidence(evidence, &witnesses.watched);
	calibration = calibrate_watches(&witnesses);
	if (is_threaded)
		calibration.regular_chance = 0;
	for (size_t i = 0; i < CURVE_CNT; i++) {
		double lines = (double)curve_size(i) / DEFAULT_LINE;
		struct joined_point *point = &out->points[i];
		double most = most_misses(evidence->lines, &tallies[i], lines, point->carried);

		join_point(&witnesses, &calibration, lines, most, point);
		point->learnt = fmax(uncorrected(&tallies[i]) - most, 0);
		/* A watch is blind to other threads, and so overlooks some reuses. */
		if (is_threaded)
			point->low =
				point->known + (point->low - point->known) / MAX_EXCESS_OF_THREADS;
		/* A larger LRU cache never misses more. */
		if (i) {
			point->ratio = fmin(point->ratio, point[-1].ratio);
			point->low = fmin(point->low, point->ratio);
		}
		if (lines <= witnesses__reach(&witnesses))
			out->reach_bytes = curve_size(i);
		/* Further on, it falls by the working set's size, which may be far too small. */
		else if (i)
			point->high = fmax(point->high, fmin(point[-1].high, most));
	}
}

/*
 * Where the standard curve has lost some of its unknown misses, the cache loses the same share of
 * its own. Where it has gained some, so does the cache.
 */
static double move(const struct joined_point *point, double ratio, double known, double carried)
{
	double offset = NEGLIGIBLE_RATIO / 10;

	if (ratio >= point->carried)
		return carried + ratio - point->carried;
	return carried - (carried - known) * (point->carried - ratio) /
				 fmax(point->carried - point->known, offset);
}

struct joined_point joined_curve__apply(const struct joined_curve *curve, uint64_t size,
					double known, double carried)
{
	const struct joined_point point = joined_points__at(curve->points, (double)size);
	struct joined_point moved = point;

	moved.known = known;
	moved.carried = carried;
	moved.ratio = move(&point, point.ratio, known, carried);
	moved.low = move(&point, point.low, known, carried);
	moved.high = move(&point, point.high, known, carried);
	return moved;
}
