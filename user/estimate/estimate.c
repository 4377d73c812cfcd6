// SPDX-License-Identifier: GPL-2.0
/* Turns each cache's tally into its result, and holds the results against each other. */
#include "constants.h"
#include "curve.h"
#include "estimate.h"
#include "likely.h"

static void find_converged(struct snapshot *snapshot)
{
	const struct cache_list *list = snapshot->list;
	const struct result *curve = snapshot__curve(snapshot);
	bool has_gaps = mode__has_gaps(snapshot->mode);

	snapshot->resolved_bytes = 0;
	for (size_t i = 0; !has_gaps && i < list->cnt + list->curve_cnt; i++) {
		if (list->caches[i].size > snapshot->resolved_bytes)
			snapshot->resolved_bytes = list->caches[i].size;
	}
	if (has_gaps)
		snapshot->resolved_bytes = curve__converged_bytes(
			curve, &snapshot->tallies[list->cnt], snapshot->evidence.lines);
	for (size_t i = 0; i < list->total_cnt; i++)
		snapshot->results[i].is_resolved =
			!has_gaps ||
			curve__resolves(snapshot->resolved_bytes, curve[CURVE_CNT - 1].cache.size,
					list->caches[i].size);
	if (list->curve_cnt)
		snapshot->knee_cnt = curve__knees(curve, snapshot->resolved_bytes, snapshot->knees);
}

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

static bool are_samples_short(const struct snapshot *snapshot)
{
	const struct collection *collection = &snapshot->collection;

	return snapshot->evidence.outlasts_samples ||
	       collection->trusted_runs < MIN_TRUSTED_SHARE * (double)collection->runs;
}

void estimate_results(struct snapshot *snapshot)
{
	const struct line_cnts lines = snapshot->evidence.lines;
	const struct tally *tallies = snapshot->tallies;
	bool has_gaps = mode__has_gaps(snapshot->mode);
	struct result *results = snapshot->results;

	for (size_t i = 0; i < snapshot->list->total_cnt; i++) {
		results[i].estimate = tally__estimate(&tallies[i]);
		results[i].is_approximate = tallies[i].weight > 1 || tallies[i].undecided > 0 ||
					    tallies[i].variance_across_windows != 0;
	}
	if (has_gaps)
		smooth(snapshot);
	for (size_t i = 0; i < snapshot->list->total_cnt; i++)
		results[i].likely =
			has_gaps ? likely__from_samples(&results[i].estimate, &tallies[i])
				 : likely__from_bounds(&results[i].estimate);

	snapshot->are_runs_short = snapshot->mode == MODE_SAMPLED && are_samples_short(snapshot);
	snapshot->knows_working_set = tallies[0].runs >= MIN_SAMPLES_TO_CONVERGE &&
				      lines.seen >= MIN_SHARE_SEEN * lines.all;
	find_converged(snapshot);
}
