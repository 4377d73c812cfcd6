/* SPDX-License-Identifier: GPL-2.0 */
/* What the samples and watches of some span add up to. Zeroed, it is empty. */
#ifndef USER_REUSE_SUMS_H
#define USER_REUSE_SUMS_H

#include "rate.h"
#include "survival.h"
#include "weights.h"

struct reuse_sums {
	double trust;
	double wait_share; /* times the trust */
	double weight;
	struct sample_means means; /* each times its weight; `refs_per_ns` is not used */
	struct life_table of_lines;
	struct life_table of_likely_words;
	struct meter_sums meters;
};

void reuse_sums__add_sample(struct reuse_sums *sums, const struct sample_means *means,
			    struct sample_weight weight);
/* @weight is that of the watch's sample. */
void reuse_sums__add_watch(struct reuse_sums *sums, const struct watch *watch,
			   struct sample_weight weight);
/* Multiplies the weight of everything so far. */
void reuse_sums__fade(struct reuse_sums *sums, double factor);

/* Sets the means, survival and rate. @is_counted says that the weights come from a counter. */
void reuse_sums__read(const struct reuse_sums *sums, bool is_counted, struct sample_evidence *out);

/* Has the program changed? @recent covers the end of what @longer does. */
bool reuse_sums__differ(const struct reuse_sums *recent, const struct reuse_sums *longer);

#endif
