// SPDX-License-Identifier: GPL-2.0
/*
 * The traps that the timing model expects of the meters, over those that they counted, say how many
 * times slower the thread is than the model. That and the slowness of typical code are two normal
 * beliefs about one logarithm, and Bayes's rule joins them.
 */
#include <math.h>

#include "constants.h"
#include "rate.h"

/* With each meter, the longest so far counts for this much less. */
#define WHOLE_TIME_DECAY 0.999

void meter_sums__add(struct meter_sums *sums, const struct meter_reading *reading,
		     struct sample_weight weight)
{
	double ns = (double)reading->ns, hit_cnt = reading->hit_cnt, expected, counted;

	if (!reading->ns)
		return;
	sums->whole_ns = fmax(sums->whole_ns * WHOLE_TIME_DECAY, ns);
	/* A meter that was soon full must count as long as the others, or busy words would not. */
	if (reading->hit_cnt >= METER_MAX_TRAPS) {
		hit_cnt *= fmin(sums->whole_ns / ns, MAX_METER_EXTENSION);
		ns = sums->whole_ns;
	}
	expected = weight.trust * weight.refs_per_ns * ns * reading->share / BILLIONTHS;
	counted = weight.trust * hit_cnt;

	sums->expected += expected;
	sums->counted += counted;
	sums->assumed += weight.trust * (hit_cnt - reading->hit_cnt);
	sums->expected_squares += expected * expected;
	sums->counted_squares += counted * counted;
	sums->products += expected * counted;
}

void meter_sums__fade(struct meter_sums *sums, double factor)
{
	sums->expected *= factor;
	sums->counted *= factor;
	sums->assumed *= factor;
	sums->expected_squares *= factor * factor;
	sums->counted_squares *= factor * factor;
	sums->products *= factor * factor;
}

/* Of the logarithm of the ratio of the two sums, by the delta method. */
static double variance_of_meters(const struct meter_sums *sums)
{
	double of_expected = sums->expected_squares / pow(sums->expected, 2);
	double of_counted = sums->counted_squares / pow(sums->counted, 2);

	/* A few meters can agree by chance. */
	if (fmax(of_expected, of_counted) > 1.0 / MIN_METERS)
		return INFINITY;
	return of_expected + of_counted - 2 * sums->products / sums->expected / sums->counted +
	       pow(DOUBT_OF_METERS, 2) +
	       pow(DOUBT_OF_ASSUMED_TRAPS * sums->assumed / sums->counted, 2);
}

struct rate_correction meter_sums__correction(const struct meter_sums *sums, double typical)
{
	double prior = pow(DOUBT_OF_MODELLED_RATE, 2), metered_share;

	if (sums->expected <= 0 || sums->counted <= 0)
		return (struct rate_correction){ typical, DOUBT_OF_MODELLED_RATE, false };
	metered_share = prior / (prior + variance_of_meters(sums));
	return (struct rate_correction){
		.slowness = typical * pow(sums->expected / sums->counted / typical, metered_share),
		.doubt = sqrt(prior * (1 - metered_share)),
		.is_metered = metered_share > 0.5,
	};
}
