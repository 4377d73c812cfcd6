// SPDX-License-Identifier: GPL-2.0
/* Weighted sums of the samples' means, beside the life tables of the watches. */
#include <math.h>

#include "constants.h"
#include "reuse_sums.h"

static void add_means(struct sample_means *sum, const struct sample_means *means, double weight)
{
	sum->novelty += weight * means->novelty;
	sum->streamed_share += weight * means->streamed_share;
	sum->first_share += weight * means->first_share;
	sum->last_share += weight * means->last_share;
	sum->switch_share += weight * means->switch_share;
	sum->overlap_refs += weight * means->overlap_refs;
	sum->overlap_lines += weight * means->overlap_lines;
	sum->overlap_share += weight * means->overlap_share;
}

void reuse_sums__add_sample(struct reuse_sums *sums, const struct sample_means *means,
			    struct sample_weight weight)
{
	sums->trust += weight.trust;
	sums->wait_share += weight.trust * weight.wait_share;
	sums->weight += weight.trust * weight.refs_per_ns;
	add_means(&sums->means, means, weight.trust * weight.refs_per_ns);
}

void reuse_sums__add_watch(struct reuse_sums *sums, const struct watch *watch,
			   struct sample_weight weight)
{
	double stands_for = weight.refs_per_ns * weight.trust * watch->share / MILLIONTHS;

	life_table__add(&sums->of_lines, watch->of_line, stands_for);
	life_table__add(&sums->of_likely_words, watch->of_likely_words, stands_for);
	meter_sums__add(&sums->meters, &watch->meter, weight);
}

void reuse_sums__fade(struct reuse_sums *sums, double factor)
{
	const struct sample_means means = sums->means;

	sums->trust *= factor;
	sums->wait_share *= factor;
	sums->weight *= factor;
	add_means(&sums->means, &means, factor - 1);
	life_table__fade(&sums->of_lines, factor);
	life_table__fade(&sums->of_likely_words, factor);
	meter_sums__fade(&sums->meters, factor);
}

void reuse_sums__read(const struct reuse_sums *sums, bool is_counted, struct sample_evidence *out)
{
	struct sample_means *means = &out->means;

	survival__from_tables(&sums->of_lines, &sums->of_likely_words, &out->survival);
	*means = (struct sample_means){ 0 };
	out->rate = (struct rate_correction){ 0 };
	if (sums->weight <= 0)
		return;

	add_means(means, &sums->means, 1 / sums->weight);
	/* Ticks are uniform in time, so the mean of the samples' rates is that of the process. */
	means->refs_per_ns = sums->weight / sums->trust;
	if (!is_counted)
		out->rate = meter_sums__correction(
			&sums->meters, slowness(sums->wait_share / sums->trust, means->novelty));
	means->refs_per_ns = rate_correction__apply(out->rate, means->refs_per_ns);
}

static bool is_change(double recent, double longer, double error)
{
	return fabs(recent - longer) > fmax(MIN_CHANGE * longer, CHANGE_ERRORS * error);
}

/* Few watches that stay away understate their own error, so it is scaled up from that of many. */
bool reuse_sums__differ(const struct reuse_sums *recent, const struct reuse_sums *longer)
{
	struct sample_evidence now, before;
	double error_scale;

	reuse_sums__read(recent, true, &now);
	reuse_sums__read(longer, true, &before);
	if (is_change(now.means.last_share, before.means.last_share, 0))
		return true;
	if (!survival__is_usable(&now.survival))
		return false;

	error_scale = sqrt((double)before.survival.watch_cnt / now.survival.watch_cnt);
	for (int at = 0; at < now.survival.bin_cnt && at < before.survival.bin_cnt; at++) {
		double error =
			fmax(now.survival.errors[at], error_scale * before.survival.errors[at]);

		if (is_change(now.survival.shares[at], before.survival.shares[at], error))
			return true;
	}
	return false;
}
