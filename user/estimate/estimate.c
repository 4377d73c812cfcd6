// SPDX-License-Identifier: GPL-2.0
/* Turns each cache's tally into its result, and holds the results against each other. */
#include <math.h>

#include "constants.h"
#include "curve.h"
#include "estimate.h"
#include "likely.h"
#include "user/base/base.h"

/* A cache that the user named gets the figures of its twin in the standard curve. */
static void smooth(struct snapshot *snapshot)
{
	struct result *curve = &snapshot->results[snapshot->list->cnt];

	curve__smooth(curve);
	for (struct result *result = snapshot->results; result < curve; result++) {
		for (size_t i = 0; result->is_approximate && i < CURVE_CNT; i++) {
			if (cache__equal(&result->cache, &curve[i].cache))
				result->estimate = curve[i].estimate;
		}
	}
}

static void hold_in_bounds(struct result *result)
{
	struct estimate *estimate = &result->estimate;

	result->likely.low = fmin(fmax(result->likely.low, estimate->low), estimate->ratio);
	result->likely.high = fmax(fmin(result->likely.high, estimate->high), estimate->ratio);
}

static void apply_join(const struct snapshot *snapshot, const struct joined_curve *curve,
		       const struct tally *tally, struct result *result)
{
	struct estimate *estimate = &result->estimate;
	struct joined_point point;

	if (isnan(estimate->ratio) || !tally->runs)
		return;
	point = joined_curve__apply(curve, result->cache.size,
				    fmin(tally->counts.low / tally->counted_refs, estimate->ratio),
				    estimate->ratio);
	point.ratio = fmin(point.ratio, estimate->high);
	if (point.ratio != estimate->ratio) {
		estimate->ratio = point.ratio;
		estimate->misses = point.ratio * (double)result->refs;
		estimate->low = fmin(estimate->low, point.ratio);
	}
	result->likely = likely__from_samples(snapshot, tally, &point);
	hold_in_bounds(result);
}

static void estimate_from_samples(struct snapshot *snapshot)
{
	const struct collection *collection = &snapshot->collection;
	const struct sample_evidence *evidence = &snapshot->evidence;
	const struct tally *tallies = snapshot->tallies;
	struct joined_curve curve;

	smooth(snapshot);
	joined_curve__from_snapshot(snapshot, &curve);
	for (size_t i = 0; i < snapshot->list->total_cnt; i++)
		apply_join(snapshot, &curve, &tallies[i], &snapshot->results[i]);

	snapshot->converged_bytes =
		greater(curve.reach_bytes,
			curve__converged_bytes(snapshot__curve(snapshot),
					       &tallies[snapshot->list->cnt], evidence->lines));
	snapshot->are_samples_short =
		snapshot->mode == MODE_SAMPLED &&
		((evidence->outlasts_samples && !curve.reach_bytes) ||
		 collection->trusted_samples < MIN_TRUSTED_SHARE * (double)collection->samples);
	snapshot->knows_working_set = tallies[0].runs >= MIN_SAMPLES_TO_CONVERGE &&
				      evidence->lines.share_met >= MIN_SHARE_SEEN;
}

void estimate_results(struct snapshot *snapshot)
{
	const struct result *curve = snapshot__curve(snapshot);
	const struct cache_list *list = snapshot->list;
	bool has_gaps = mode__has_gaps(snapshot->mode);

	snapshot->converged_bytes = 0;
	snapshot->are_samples_short = snapshot->knows_working_set = false;
	for (size_t i = 0; i < list->total_cnt; i++) {
		const struct tally *tally = &snapshot->tallies[i];
		struct result *result = &snapshot->results[i];

		result->estimate = tally__estimate(tally);
		result->likely = likely__from_bounds(&result->estimate);
		result->is_approximate = tally->weight > 1 || tally->undecided > 0 ||
					 tally->variance_across_windows != 0;
		if (i < list->cnt + list->curve_cnt)
			snapshot->converged_bytes =
				greater(snapshot->converged_bytes, result->cache.size);
	}
	if (has_gaps)
		estimate_from_samples(snapshot);

	for (size_t i = 0; i < list->total_cnt; i++)
		snapshot->results[i].is_converged =
			!has_gaps ||
			curve__has_converged(snapshot->converged_bytes, curve_size(CURVE_CNT - 1),
					     list->caches[i].size);
	if (list->curve_cnt)
		snapshot->knee_cnt =
			curve__knees(curve, snapshot->converged_bytes, snapshot->knees);
}
