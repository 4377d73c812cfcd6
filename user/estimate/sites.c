// SPDX-License-Identifier: GPL-2.0
/* Shares the estimate of the whole among the sites. */
#include <math.h>

#include "estimate.h"
#include "likely.h"

/*
 * The estimate of the whole decides how many of the misses that no sample is sure of are real. Each
 * site has that share of its own, so the sites add up to the whole.
 */
static double fit(double sure, double all, double all_sites_sure, double all_sites_all,
		  double estimate)
{
	double doubtful = all_sites_all - all_sites_sure;
	double part = doubtful > 0 ? fmin(fmax((estimate - all_sites_sure) / doubtful, 0), 1) : 0;
	double sum = all_sites_sure + part * doubtful;

	return sum > 0 ? (sure + part * (all - sure)) * estimate / sum : 0;
}

void estimate_site(const struct snapshot *snapshot, const struct site_sums *sums,
		   const struct site_sums *total, struct site *site)
{
	const struct result *first = snapshot->results, *curve = snapshot__curve(snapshot);
	double scale = (double)first->refs / total->refs;
	struct tally tally = snapshot->tallies[0];
	struct estimate bounds;

	tally.counts = sums->counts;
	tally.low_spread = sums->low_spread;
	tally.high_spread = sums->high_spread;
	tally.weight = 1;
	bounds = tally__estimate(&tally);

	site->refs = sums->refs * scale;
	site->misses = scale * fit(sums->counts.low, sums->counts.misses, total->counts.low,
				   total->counts.misses, first->estimate.ratio * total->refs);
	site->misses = fmin(site->misses, site->refs);
	site->low = fmin(bounds.low * (double)first->refs, site->misses);
	site->high = fmax(fmin(bounds.high * (double)first->refs, site->refs), site->misses);
	site->likely = likely__from_samples(
		&(struct estimate){ site->misses, site->misses, site->low, site->high }, &tally);
	site->converged_cnt = 0;
	while (site->converged_cnt < SITE_CURVE_CNT &&
	       curve[site->converged_cnt * CURVE_STEPS].is_resolved)
		site->converged_cnt++;
	for (size_t i = 0; i < SITE_CURVE_CNT; i++) {
		double misses = sums->curve[i];

		if (first->cache.line == curve->cache.line)
			misses = fit(sums->sure_curve[i], misses, total->sure_curve[i],
				     total->curve[i],
				     curve[i * CURVE_STEPS].estimate.ratio * total->refs);
		site->curve[i] = fmin(misses * scale, i ? site->curve[i - 1] : site->refs);
	}
}
