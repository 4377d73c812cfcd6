// SPDX-License-Identifier: GPL-2.0
/*
 * Turns the times of watches into references, and integrates the survival of lines over those.
 *
 * A thread that goes on after the probe and the traps is cold: the CPU's nearest caches, its TLB
 * and its predictors have lost what they knew, and large programs run ten times slower for a while.
 * So time passes for each reference, and also for each line that is touched for the first time
 * since the watch began. The cost of such a line is not assumed, but found where samples and
 * watches overlap: the samples say after how many references a given share of the lines has come
 * back, and the watches say after how many nanoseconds.
 */
#include <math.h>

#include "constants.h"
#include "eviction_time.h"
#include "weights.h"

/* The cost of a cold line is tried in so many steps either way, of so many standard deviations. */
#define COST_STEPS 12
#define COST_STEP 0.25
/* After so many periods, fewer than 1% of shuffled lines are still away. */
#define SHUFFLED_PERIODS 5
#define FAR_RATIO_PASSES 3

static double bin_end_ns(int at)
{
	return FIRST_BIN_NS * exp2((double)at / TIME_BINS_PER_DOUBLING);
}

/* What even a tight loop loses on a line, while the second-level cache refills. */
static double refill_line_ns(const struct sample_means *means)
{
	return STREAMED_LINE_NS * means->streamed_share +
	       SCATTERED_LINE_NS * (1 - means->streamed_share);
}

/* Interpolates the share of lines that are still away at @ns, and sets @error to its error. */
static double share_away(const struct survival *survival, double ns, double *error)
{
	double bin = TIME_BINS_PER_DOUBLING * log2(ns / FIRST_BIN_NS), part;
	int at = (int)fmin(fmax(bin, 0), survival->bin_cnt - 1);
	int next = at + 1 < survival->bin_cnt ? at + 1 : at;

	*error = survival->errors[at];
	if (bin < 0)
		return 1 + (survival->shares[0] - 1) * ns / FIRST_BIN_NS;
	part = fmin(bin - at, 1);
	return survival->shares[at] + part * (survival->shares[next] - survival->shares[at]);
}

/*
 * The cost of a cold line, at which the watches have seen as many lines come back by the end of the
 * overlap as the samples have. Where few come back around that time, many costs fit. So this is a
 * mean over all costs, weighted by their fit and by how usual they are.
 */
static double cold_line_ns(const struct sample_evidence *evidence, double warm_ns, double share)
{
	double usual_ns = refill_line_ns(&evidence->means) * FIRST_LINE_SHARE +
			  NOVEL_LINE_NS * novel_share(evidence->means.novelty);
	double weights = 0, sum = 0;

	for (int step = -COST_STEPS; step <= COST_STEPS; step++) {
		double deviations = step * COST_STEP, logarithm = deviations * DOUBT_OF_COLD_LINE;
		double cold_ns = usual_ns * exp(logarithm) * evidence->means.overlap_lines;
		double error, away = share_away(&evidence->survival, warm_ns + cold_ns, &error);
		double misfit = (away - share) / hypot(error, DOUBT_OF_OVERLAP * share);
		/* The tail is heavy, since something else may be wrong with the overlap. */
		double weight = exp(-deviations * deviations / 2) / pow(1 + misfit * misfit / 4, 2);

		weights += weight;
		sum += weight * logarithm;
	}
	return usual_ns * (weights > 0 ? exp(sum / weights) : 1);
}

/* Where the samples hand over to the watches. Sets @line_ns to the cost of a cold line. */
static struct eviction_point find_start(const struct sample_evidence *evidence, double *line_ns)
{
	const struct sample_means *means = &evidence->means;
	double warm_ns = means->overlap_refs / means->refs_per_ns;
	double ratio = fmin(means->overlap_share, means->last_share);

	*line_ns = cold_line_ns(evidence, warm_ns, ratio / means->last_share);
	return (struct eviction_point){
		.lines = means->overlap_lines,
		.refs = means->overlap_refs,
		.ns = warm_ns + *line_ns * means->overlap_lines,
		.cold_ns = *line_ns * means->overlap_lines,
		.ratio = ratio,
	};
}

/* What a reference beyond the point @last loses to the cold start, if @ratio are to new lines. */
static double cold_ns_per_ref(const struct eviction_point *last, double ratio, double far_ratio,
			      double first_line_ns, const struct sample_means *means)
{
	/* Further lines are colder, as the probe has not read them; but few were ever hot. */
	double line_ns = first_line_ns * COLD_LINE_GROWTH * exp(-last->lines / HOT_LINES) +
			 refill_line_ns(means);
	double code_ns = first_line_ns * COLD_CODE_SHARE * exp(-last->refs / COLD_CODE_REFS);

	return fmax(ratio - far_ratio, 0) * line_ns + means->novelty * code_ns;
}

/* A share @far_ratio of the references miss in the core's own caches even when those are warm. */
static void integrate(const struct sample_evidence *evidence, double far_ratio,
		      struct eviction_curve *out)
{
	const struct survival *survival = &evidence->survival;
	const struct sample_means *means = &evidence->means;
	struct eviction_point *last = out->points;
	double first_line_ns;

	*last = find_start(evidence, &first_line_ns);
	for (int at = 0; at < survival->bin_cnt; at++) {
		struct eviction_point next = {
			.ns = bin_end_ns(at),
			.ratio = fmin(means->last_share * survival->shares[at], last->ratio),
			.error = means->last_share * survival->errors[at],
		};
		double ratio = (next.ratio + last->ratio) / 2, cold_ns, ref_cnt;

		if (next.ns <= last->ns)
			continue;
		cold_ns = cold_ns_per_ref(last, ratio, far_ratio, first_line_ns, means);
		ref_cnt = (next.ns - last->ns) / (1 / means->refs_per_ns + cold_ns);
		next.lines = last->lines + ref_cnt * ratio;
		next.refs = last->refs + ref_cnt;
		next.cold_ns = last->cold_ns + ref_cnt * cold_ns;
		*++last = next;
	}
	out->cnt = (int)(last - out->points) + 1;
}

/*
 * That share comes from the curve itself, and is approached from 0. From above, a loop that is slow
 * for being cold would pass for one that is large.
 */
void eviction_curve__from_evidence(const struct sample_evidence *evidence,
				   struct eviction_curve *out)
{
	integrate(evidence, 0, out);
	for (int pass = 0; pass < FAR_RATIO_PASSES; pass++)
		integrate(evidence, eviction_curve__at(out, NEAR_LINES).ratio, out);
}

struct eviction_point eviction_curve__at(const struct eviction_curve *curve, double lines)
{
	const struct eviction_point *after = curve->points, *before;
	double part;

	if (lines <= after->lines)
		return *after;
	while (after < curve->points + curve->cnt && after->lines < lines)
		after++;
	before = after - 1;
	if (after == curve->points + curve->cnt)
		return *before;

	part = (lines - before->lines) / (after->lines - before->lines);
	return (struct eviction_point){
		.lines = lines,
		.refs = before->refs + part * (after->refs - before->refs),
		.ns = before->ns + part * (after->ns - before->ns),
		.cold_ns = before->cold_ns + part * (after->cold_ns - before->cold_ns),
		.ratio = before->ratio + part * (after->ratio - before->ratio),
		.error = before->error + part * (after->error - before->error),
	};
}

bool eviction_curve__is_complete(const struct eviction_curve *curve)
{
	return curve->points[curve->cnt - 1].ratio < MAX_SHARE_LEFT * curve->points->ratio;
}

/*
 * The lines that come back between two points have a period of T references. Met at random, a share
 * exp(-t / T) of them is still away after t. The last point's lines are taken never to come back.
 */
void eviction_curve__shuffle(const struct eviction_curve *curve, struct eviction_curve *out)
{
	const struct eviction_point *first = curve->points, *last = first + curve->cnt - 1;

	*out = *curve;
	/* Shuffled, the lines take longer to come back than the slowest of them did. */
	while (eviction_curve__is_complete(curve) && out->cnt <= TIME_BIN_CNT &&
	       out->points[out->cnt - 1].refs < SHUFFLED_PERIODS * last->refs) {
		out->points[out->cnt] = out->points[out->cnt - 1];
		out->points[out->cnt++].refs *= exp2(1.0 / TIME_BINS_PER_DOUBLING);
	}
	for (struct eviction_point *point = out->points; point < out->points + out->cnt; point++) {
		double refs = point->refs - first->refs;

		point->ratio = last->ratio;
		point->lines = first->lines + last->ratio * refs;
		for (const struct eviction_point *from = first; from < last; from++) {
			double period = (from[0].refs + from[1].refs) / 2 - first->refs;
			double back = from[0].ratio - from[1].ratio, away = exp(-refs / period);

			point->ratio += back * away;
			point->lines += back * period * (1 - away);
		}
	}
}
