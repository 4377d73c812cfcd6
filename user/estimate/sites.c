// SPDX-License-Identifier: GPL-2.0
/* Shares the estimate of the whole among the sites. */
#include <math.h>

#include "constants.h"
#include "estimate.h"
#include "likely.h"
#include "working_set.h"

/* The misses of the curve's largest cache are those of lines that no earlier sample had met. */
static double new_lines_of(const struct site_sums *sums)
{
	return sums->curve[SITE_CURVE_CNT - 1];
}

/* The references to lines that an earlier sample had met, but not yet the same one. */
static double returns_of(const struct site_sums *sums)
{
	return fmax(sums->counts.high - new_lines_of(sums), 0);
}

/* Over all sites, for the cache at @index of the snapshot's list. */
static double hot_misses_in(const struct snapshot *snapshot, const struct site_sums *total,
			    size_t index)
{
	const struct cache *cache = &snapshot->list->caches[index];
	double lines = (double)cache->size / DEFAULT_LINE;

	return fmin(line_cnts__share_hot_held(snapshot->evidence.lines, lines) *
			    new_lines_of(total),
		    snapshot->tallies[index].forgiven);
}

struct hot_misses find_hot_misses(const struct snapshot *snapshot, const struct site_sums *total)
{
	double returns = returns_of(total);
	struct hot_misses hot = { 0 };

	if (returns <= 0)
		return hot;
	hot.in_first_cache = hot_misses_in(snapshot, total, 0) / returns;
	for (size_t i = 0; i < SITE_CURVE_CNT; i++)
		hot.on_curve[i] =
			hot_misses_in(snapshot, total, snapshot->list->cnt + i * CURVE_STEPS) /
			returns;
	return hot;
}

/* The sites that go on returning to hot lines are also those that met them first. */
void forgive_site(const struct hot_misses *hot, struct site_sums *sums)
{
	double returns = returns_of(sums), most = new_lines_of(sums);

	sums->counts.misses = fmax(sums->counts.misses - fmin(returns * hot->in_first_cache, most),
				   sums->counts.low);
	for (size_t i = 0; i < SITE_CURVE_CNT; i++)
		sums->curve[i] = fmax(sums->curve[i] - fmin(returns * hot->on_curve[i], most),
				      sums->sure_curve[i]);
}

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

/*
 * An @estimate above the carried state's goes to references that have hit there, the unknown ones
 * first. Scaling the misses up could give a site more of them than it has references.
 */
static double misses_of(const struct site_sums *sums, const struct site_sums *total,
			double estimate)
{
	const struct miss_counts *own = &sums->counts, *all = &total->counts;

	if (estimate <= all->misses)
		return fit(own->low, own->misses, all->low, all->misses, estimate);
	if (estimate <= all->high)
		return fit(own->misses, own->high, all->misses, all->high, estimate);
	return fit(own->high, sums->refs, all->high, total->refs, estimate);
}

/* Of the misses that no sample is sure of, the site's share; 0 if there are none. */
static double share_of_doubtful(double sure, double all, double all_sites_sure,
				double all_sites_all)
{
	return all_sites_all > all_sites_sure ? (all - sure) / (all_sites_all - all_sites_sure) : 0;
}

/*
 * The site has the whole's doubt, and its own sampling error. Besides, the more of the carried
 * state's misses were taken back, the less is known of whose they were.
 */
static struct likely likely_misses(const struct snapshot *snapshot, const struct tally *tally,
				   const struct site_sums *total, const struct site *site)
{
	const struct result *whole = snapshot->results;
	double ratio = whole->estimate.ratio, kept, own, doubt, factor, error;

	if (!(ratio > 0))
		return (struct likely){ 0, site->misses, 0 };
	kept = fmin(ratio * total->refs / total->counts.misses, 1);
	own = site->misses / whole->estimate.misses;
	error = likely__error_across_samples(tally, &tally->high_spread, tally->counts.high);
	doubt = (1 - own) * hypot(error, DOUBT_OF_SITE_SHARES * sqrt(-log(kept)));
	factor = exp(NORMAL_90 * doubt);
	return (struct likely){
		.low = site->misses * (1 - hypot(1 - whole->likely.low / ratio, 1 - 1 / factor)),
		.high = site->misses * (1 + hypot(whole->likely.high / ratio - 1, factor - 1)),
		.error = site->misses * hypot(whole->likely.error / ratio, (1 - own) * error),
	};
}

static void estimate_curve(const struct snapshot *snapshot, const struct site_sums *sums,
			   const struct site_sums *total, struct site *site)
{
	double scale = (double)snapshot->results->refs / total->refs;

	site->converged_cnt = 0;
	for (size_t i = 0; i < SITE_CURVE_CNT; i++) {
		const struct result *whole = &snapshot__curve(snapshot)[i * CURVE_STEPS];
		double misses = sums->curve[i], width;

		if (snapshot->results->cache.line == whole->cache.line)
			misses = fit(sums->sure_curve[i], misses, total->sure_curve[i],
				     total->curve[i], whole->estimate.ratio * total->refs);
		site->curve[i] = fmin(misses * scale, i ? site->curve[i - 1] : site->refs);

		/*
		 * A doubt that is negligible for the whole may be all of a small site's references.
		 */
		width = (whole->likely.high - whole->likely.low) * total->refs *
			share_of_doubtful(sums->sure_curve[i], sums->curve[i], total->sure_curve[i],
					  total->curve[i]);
		if (site->converged_cnt == i && whole->is_converged &&
		    width <= fmax(MAX_SITE_WIDTH * misses, NEGLIGIBLE_SITE_RATIO * sums->refs))
			site->converged_cnt++;
	}
}

void estimate_site(const struct snapshot *snapshot, const struct site_sums *sums,
		   const struct site_sums *total, struct site *site)
{
	const struct result *first = snapshot->results;
	double scale = (double)first->refs / total->refs;
	struct tally tally = snapshot->tallies[0];
	struct estimate bounds;

	tally.counts = sums->counts;
	tally.low_spread = sums->low_spread;
	tally.high_spread = sums->high_spread;
	tally.weight = 1;
	bounds = tally__estimate(&tally);

	site->refs = sums->refs * scale;
	site->misses = scale * misses_of(sums, total, first->estimate.ratio * total->refs);
	site->misses = fmin(site->misses, site->refs);
	site->low = fmin(bounds.low * (double)first->refs, site->misses);
	site->high = fmax(fmin(bounds.high * (double)first->refs, site->refs), site->misses);
	site->likely = likely_misses(snapshot, &tally, total, site);
	site->likely.low = fmax(site->likely.low, site->low);
	site->likely.high = fmin(site->likely.high, site->high);
	estimate_curve(snapshot, sums, total, site);
}
