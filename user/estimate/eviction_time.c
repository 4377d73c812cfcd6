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

static double bin_end_ns(int at)
{
	return FIRST_BIN_NS * exp2((double)at / TIME_BINS_PER_DOUBLING);
}

/* The earliest time by which the survival may have fallen to @share, given its error. */
static double time_to_fall_to(const struct survival *survival, double share)
{
	double before = 1, before_ns = 0;

	for (int at = 0; at < survival->bin_cnt && before > share; at++) {
		double after = survival->shares[at] - survival->errors[at];

		if (after <= share)
			return before_ns +
			       (bin_end_ns(at) - before_ns) * (before - share) / (before - after);
		before = after;
		before_ns = bin_end_ns(at);
	}
	return before_ns;
}

/* Where the samples hand over to the watches. Sets @line_ns to the cost of a cold line. */
static struct eviction_point find_start(const struct sample_evidence *evidence, double *line_ns)
{
	const struct sample_means *means = &evidence->means;
	double warm_ns = means->overlap_refs / means->refs_per_ns;
	double ratio = fmin(means->overlap_share, means->last_share);
	double ns = time_to_fall_to(&evidence->survival, ratio / means->last_share);

	/* Where next to nothing comes back within a sample, that time says nothing. */
	if (ratio > (1 - MIN_OVERLAP_FALL) * means->last_share)
		ns = 0;
	*line_ns = fmin(fmax(ns - warm_ns, 0) / means->overlap_lines, MAX_COLD_LINE_NS);
	return (struct eviction_point){
		.lines = means->overlap_lines,
		.ns = warm_ns + *line_ns * means->overlap_lines,
		.cold_ns = *line_ns * means->overlap_lines,
		.ratio = ratio,
	};
}

void eviction_curve__from_evidence(const struct sample_evidence *evidence,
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
		double ratio = (next.ratio + last->ratio) / 2, line_ns, ref_cnt;

		if (next.ns <= last->ns)
			continue;
		/*
		 * Further lines are colder, as the probe has not read them; but few were ever hot.
		 */
		line_ns = first_line_ns * COLD_LINE_GROWTH * exp(-last->lines / HOT_LINES) +
			  REFILL_LINE_NS * exp(-last->lines / REFILLED_LINES);
		ref_cnt = (next.ns - last->ns) / (1 / means->refs_per_ns + ratio * line_ns);
		next.lines = last->lines + ref_cnt * ratio;
		next.cold_ns = last->cold_ns + ref_cnt * ratio * line_ns;
		*++last = next;
	}
	out->cnt = (int)(last - out->points) + 1;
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
		.ns = before->ns + part * (after->ns - before->ns),
		.cold_ns = before->cold_ns + part * (after->cold_ns - before->cold_ns),
		.ratio = before->ratio + part * (after->ratio - before->ratio),
		.error = before->error + part * (after->error - before->error),
	};
}
