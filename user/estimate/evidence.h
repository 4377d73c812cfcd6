/* SPDX-License-Identifier: GPL-2.0 */
/* What the estimator has learnt of a process, beyond what the engines have tallied. */
#ifndef USER_EVIDENCE_H
#define USER_EVIDENCE_H

#include <math.h>
#include <stdbool.h>

/* Reuse times are counted in bins. The first ends at 1 us, and the last at about a second. */
#define FIRST_BIN_NS 1000
#define TIME_BINS_PER_DOUBLING 3
#define TIME_BIN_CNT 61

/* The working set, in lines of the default size. */
struct line_cnts {
	double seen; /* by the engines, since they were last emptied */
	double all; /* with those that no sample has met yet */
	double hot; /* of those seen, the ones that are far more frequent than the rest */
	double hot_share_met; /* of those, by one sample; 0 for bursts */
	double share_met; /* of all, by any sample that the count goes by */
};

/* How far the working set is a guess: from 0, once samples have met all of it, to 1. */
static inline double line_cnts__doubt(struct line_cnts lines)
{
	return lines.seen > 0 ? fmin(lines.all / lines.seen - 1, 1) : 1;
}

/* Of the lines that samples leave, the share that is still away at the end of each bin. */
struct survival {
	float shares[TIME_BIN_CNT];
	float errors[TIME_BIN_CNT]; /* standard errors */
	int bin_cnt; /* that the watches reach */
	float watch_cnt; /* of equal weight, that would tell as much */
};

/* Means over the samples, by their weights. */
struct sample_means {
	double refs_per_ns;
	double novelty; /* see weights.h */
	double streamed_share; /* see visits.h */
	double first_share; /* of the references, those that are the first to their line */
	double last_share; /* those that are the last, and that a watch could be chosen from */
	double switch_share; /* of the samples, those of another thread than the one before */
	/* At a reuse time that both samples and watches see: */
	double overlap_refs; /* its length */
	double overlap_lines; /* the different lines in so many references */
	double overlap_share; /* the share of references whose reuse time is longer */
};

/* What has been made of the timing model's rate of references. Zeroed, nothing has. */
struct rate_correction {
	double slowness; /* the thread takes so many times the modelled time */
	double doubt; /* the standard deviation of its logarithm */
	bool is_metered; /* meters had more say in it than typical code did */
};

static inline double rate_correction__apply(struct rate_correction rate, double modelled)
{
	return rate.slowness > 0 ? modelled / rate.slowness : modelled;
}

/* It is plain data, and no sum: a span that is made of intervals takes that of the last. */
struct sample_evidence {
	struct line_cnts lines;
	/* Much of the reuse that even a first-level cache catches takes longer than a sample. */
	bool outlasts_samples;
	struct sample_means means;
	struct survival survival;
	struct rate_correction rate; /* which the means have had */
};

#endif
