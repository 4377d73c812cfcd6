// SPDX-License-Identifier: GPL-2.0
/*
 * A Bayesian mixture for each size. Either the carried state is nearly right, or it says next to
 * nothing; and the rate of references is right, or off by one of a few factors. Each pair of these
 * is a normal distribution of the logarithm of the miss ratio, weighted by how well it explains the
 * watches. The estimate is the median of the mixture, which stays on one side of a cliff.
 */
#include <math.h>

#include "constants.h"
#include "eviction_time.h"
#include "join.h"
#include "survival.h"
#include "user/base/base.h"

/* The error of the rate is tried in so many steps either way, of so many standard deviations. */
#define RATE_STEPS 4
#define RATE_STEP 0.6
/* Shifts of the whole curve are tried likewise, in logarithms of the size. */
#define SHIFT_STEPS 16
#define SHIFT_STEP 0.1
#define MAX_LOGARITHM 8
#define LOGARITHM_PRECISION 0.004

/* The logarithm of the truth, less that of the carried state's figure. */
static const struct {
	double mean, doubt;
} priors[] = {
	{ 0, DOUBT_OF_RIGHT_STATE },
	{ -EXCESS_OF_WRONG_STATE, DOUBT_OF_WRONG_STATE },
};

/* The distribution of that logarithm, given the watches. */
struct mixture {
	struct {
		double weight, mean, deviation;
	} parts[(2 * RATE_STEPS + 1) * ARRAY_SIZE(priors)];
	size_t cnt;
	double weight;
	double carried_share; /* times the weight */
};

struct witnesses {
	const struct joined_point *carried; /* the whole curve */
	struct eviction_curve watched;
	double scale; /* from the span of the evidence to that of the tallies */
	double shift; /* the watches give the figure for a size at so many times that size */
	double right_chance; /* that the carried state is right, as the whole curve suggests */
};

/* Between the two points of the standard curve that are nearest to @size. */
static struct joined_point interpolate(const struct joined_point *points, double size)
{
	double index = CURVE_STEPS * log2(size / (double)curve_size(0)), part;
	size_t at = (size_t)fmin(fmax(index - 1, 0), CURVE_CNT - 2);
	const struct joined_point *a, *b;

	while (at < CURVE_CNT - 2 && (double)curve_size(at + 1) <= size)
		at++;
	a = &points[at];
	b = a + 1;
	part = (size - (double)curve_size(at)) / (double)(curve_size(at + 1) - curve_size(at));
	part = fmin(fmax(part, 0), 1);
	return (struct joined_point){
		.known = a->known + part * (b->known - a->known),
		.carried = a->carried + part * (b->carried - a->carried),
		.ratio = a->ratio + part * (b->ratio - a->ratio),
		.low = a->low + part * (b->low - a->low),
		.high = a->high + part * (b->high - a->high),
		.error = a->error + part * (b->error - a->error),
		.carried_share = a->carried_share + part * (b->carried_share - a->carried_share),
	};
}

/*
 * What the watches say of a cache, if their sizes are @shift times too large. Beyond their reach,
 * the curve falls as the carried one does.
 */
static struct eviction_point watched_at(const struct witnesses *witnesses, double lines,
					double shift, double *doubt)
{
	struct eviction_point point = eviction_curve__at(&witnesses->watched, lines * shift);
	double scale = witnesses->scale, reach_lines = point.lines / shift;

	*doubt = DOUBT_OF_WATCHES;
	if (lines * shift > point.lines) {
		double from = interpolate(witnesses->carried, reach_lines * DEFAULT_LINE).carried;
		double to = interpolate(witnesses->carried, lines * DEFAULT_LINE).carried;

		scale *= from > to ? to / from : 1;
		*doubt = hypot(*doubt,
			       DOUBT_BEYOND_WATCHES * sqrt(fmax(log2(lines / reach_lines), 0)));
	}
	point.ratio *= scale;
	point.error *= scale;
	return point;
}

/* The miss ratio of the carried state with no cold-start correction at all. */
static double uncorrected(const struct tally *tally)
{
	return tally->counted_refs > 0 ? tally->counts.misses / tally->counted_refs : 1;
}

/*
 * The most that the point @at of the curve can miss, whatever the clock of the watches says. Reuse
 * that is random or comes in clusters never makes the carried state too low. Only reuse that is
 * regular does, as in a cyclic scan, whose cliff the samples show as a straight slope to the same
 * size.
 */
static double most_misses(const struct tally *tallies, size_t at, bool has_cliff)
{
	size_t smaller = at - CURVE_STEPS / 2;

	if (!has_cliff || at < CURVE_STEPS / 2)
		return uncorrected(&tallies[at]);
	return uncorrected(&tallies[smaller]) / (1 - share(curve_size(smaller), curve_size(at)));
}

/* Adds the case that the watches put the logarithm at @seen, with that @variance. */
static void mix(struct mixture *mixture, double right_chance, double chance, double seen,
		double variance)
{
	for (size_t i = 0; i < ARRAY_SIZE(priors); i++) {
		double prior = priors[i].doubt * priors[i].doubt, both = prior + variance;
		double gap = seen - priors[i].mean, mean = priors[i].mean + gap * prior / both;
		double weight = chance * (i ? 1 - right_chance : right_chance) *
				exp(-gap * gap / (2 * both)) / sqrt(both);

		mixture->parts[mixture->cnt].weight = weight;
		mixture->parts[mixture->cnt].mean = mean;
		mixture->parts[mixture->cnt++].deviation = sqrt(prior * variance / both);
		mixture->weight += weight;
		mixture->carried_share += weight * variance / both;
	}
}

/* By bisection. For speed, a parabola of the same variance stands in for each normal curve. */
static double quantile(const struct mixture *mixture, double share)
{
	double low = -MAX_LOGARITHM, high = MAX_LOGARITHM;

	while (high - low > LOGARITHM_PRECISION) {
		double middle = (low + high) / 2, below = 0;

		for (size_t i = 0; i < mixture->cnt; i++) {
			double x = (middle - mixture->parts[i].mean) /
				   (sqrt(5) * mixture->parts[i].deviation);

			if (x > -1)
				below += mixture->parts[i].weight *
					 (x < 1 ? (2 + 3 * x - x * x * x) / 4 : 1);
		}
		if (below < share * mixture->weight)
			low = middle;
		else
			high = middle;
	}
	return (low + high) / 2;
}

/* Of the size to which an eviction time belongs. */
static double doubt_of_size(const struct eviction_point *point)
{
	double cold_share = point->cold_ns / point->ns;

	return hypot(DOUBT_OF_RATE * (1 - cold_share) + DOUBT_OF_COLD_START * cold_share,
		     fmin(DOUBT_OF_START_NS / point->ns, MAX_START_DOUBT));
}

/*
 * How well the carried state explains the watches if their sizes are @shift times too large: the
 * ratio of that likelihood to the one of a state that is wrong. Neighbouring sizes share most of
 * their watches, so only the worst misfit counts, against the chance of two fits as close as the
 * mean.
 */
static double fit_of(const struct witnesses *witnesses, double reach_lines, double shift)
{
	double worst = 0, variances = 0, cnt = 0;

	for (size_t i = 0; i < CURVE_CNT; i += CURVE_STEPS / 2) {
		double lines = (double)curve_size(i) / DEFAULT_LINE, doubt, offset, gap, variance;
		double carried = witnesses->carried[i].carried;
		struct eviction_point watched;

		if (lines < FIRST_LEVEL_LINES || lines > reach_lines)
			continue;
		watched = watched_at(witnesses, lines, shift, &doubt);
		/* The foot of a cliff moves much with the least shift, so it counts little. */
		offset = fmax(watched.error,
			      FOOT_SHARE * witnesses->carried[i - CURVE_STEPS].carried) +
			 NEGLIGIBLE_RATIO / 10;
		gap = log((watched.ratio + offset) / (carried + offset));
		variance = pow(watched.error / (watched.ratio + offset), 2) + doubt * doubt;
		worst = fmax(worst, gap * gap / variance);
		variances += variance;
		cnt++;
	}
	if (!cnt)
		return 1;
	return exp(-worst / 2) *
	       (1 + DOUBT_OF_WRONG_STATE * DOUBT_OF_WRONG_STATE * cnt / variances);
}

/*
 * A wrong rate of references shifts the watches' curve, but leaves its shape. If some shift lays it
 * on the carried state's curve at every size, that is most likely right, and tells the true rate.
 */
static void compare_shapes(struct witnesses *witnesses, double reach_lines)
{
	double best_fit = 0, best_logarithm = 0, odds;

	for (int step = -SHIFT_STEPS; step <= SHIFT_STEPS; step++) {
		double logarithm = step * SHIFT_STEP;
		double fit = fit_of(witnesses, reach_lines, exp(logarithm)) *
			     exp(-pow(logarithm / DOUBT_OF_SHIFT, 2) / 2);

		if (fit > best_fit) {
			best_fit = fit;
			best_logarithm = logarithm;
		}
	}
	/* Even where the whole does not fit, the carried state may be right at some sizes. */
	odds = best_fit * CHANCE_OF_RIGHT_STATE / (1 - CHANCE_OF_RIGHT_STATE);
	witnesses->right_chance =
		fmin(fmax(odds / (1 + odds), CHANCE_OF_RIGHT_STATE), MAX_CHANCE_OF_RIGHT_STATE);
	witnesses->shift = exp(best_logarithm * odds / (1 + odds));
}

static void join_point(const struct witnesses *witnesses, double lines, double most,
		       struct joined_point *point)
{
	double doubt, last_seen = 0;
	const struct eviction_point centre = watched_at(witnesses, lines, witnesses->shift, &doubt);
	/* Added before logarithms are taken, so that 0 has one, and small errors stay additive. */
	double offset = fmax(fmin(centre.error, most), NEGLIGIBLE_RATIO / 10);
	double carried = point->carried + offset, size_doubt = doubt_of_size(&centre);
	struct mixture mixture = { 0 };

	for (int step = -RATE_STEPS; step <= RATE_STEPS; step++) {
		double deviations = step * RATE_STEP;
		const struct eviction_point watched = watched_at(
			witnesses, lines, witnesses->shift * exp(deviations * size_doubt), &doubt);
		double seen = log((fmin(watched.ratio, most) + offset) / carried);
		double error = fmin(watched.error / (watched.ratio + offset), 1);
		/* At a cliff, one step stands for all the heights on the way down. */
		double fall = step > -RATE_STEPS ? last_seen - seen : 0;

		mix(&mixture, witnesses->right_chance, exp(-deviations * deviations / 2), seen,
		    error * error + doubt * doubt + fall * fall / 4);
		last_seen = seen;
	}
	point->low = fmax(carried * exp(quantile(&mixture, 0.05)) - offset, point->known);
	point->ratio = fmax(carried * exp(quantile(&mixture, 0.5)) - offset, point->known);
	point->high = fmax(carried * exp(quantile(&mixture, 0.95)) - offset, point->known);
	point->carried_share = mixture.carried_share / mixture.weight;
	point->error = (1 - point->carried_share) * fmin(centre.error, most);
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
	bool has_cliff = survival__has_cliff(&evidence->survival);
	double reach_lines;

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
	eviction_curve__from_evidence(evidence, &witnesses.watched);
	reach_lines = witnesses.watched.points[witnesses.watched.cnt - 1].lines;
	compare_shapes(&witnesses, reach_lines);
	for (size_t i = 0; i < CURVE_CNT; i++) {
		double lines = (double)curve_size(i) / DEFAULT_LINE;
		struct joined_point *point = &out->points[i];

		/* A watch is blind to other threads, so it can only lower the figure. */
		if (is_threaded) {
			join_point(&witnesses, lines, point->carried, point);
			point->low =
				point->known + (point->low - point->known) / MAX_EXCESS_OF_THREADS;
		} else {
			join_point(&witnesses, lines, most_misses(tallies, i, has_cliff), point);
		}
		/* A larger LRU cache never misses more. */
		if (i) {
			point->ratio = fmin(point->ratio, point[-1].ratio);
			point->low = fmin(point->low, point->ratio);
		}
		if (lines <= reach_lines)
			out->reach_bytes = curve_size(i);
		/* Further on, it falls by the working set's size, which may be far too small. */
		else if (i)
			point->high =
				fmax(point->high, fmin(point[-1].high, uncorrected(&tallies[i])));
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
	const struct joined_point point = interpolate(curve->points, (double)size);
	struct joined_point moved = point;

	moved.known = known;
	moved.carried = carried;
	moved.ratio = move(&point, point.ratio, known, carried);
	moved.low = move(&point, point.low, known, carried);
	moved.high = move(&point, point.high, known, carried);
	return moved;
}
