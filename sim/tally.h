/* SPDX-License-Identifier: GPL-2.0 */
/* What the runs so far have done to one cache, and the miss ratio that follows from it. */
#ifndef SIM_TALLY_H
#define SIM_TALLY_H

#include <stdint.h>

/* A reference is unknown if the outcome depends on what came before its run. */
struct miss_counts {
	double misses; /* the state carried over from earlier runs decides the unknowns */
	double low; /* they all hit */
	double high; /* they all miss */
};

/* Sums over runs, from which the sampling error of a ratio to references follows. */
struct spread {
	double squares;
	double times_refs;
};

struct tally {
	uint64_t refs; /* one for each line that a reference touches */
	uint64_t runs; /* 0: the input had no gaps, so nothing is unknown */
	struct miss_counts counts;
	double refs_squares;
	struct spread low_spread;
	struct spread high_spread;
	/* Where only one line in `weight` was simulated, in a cache of `kept_lines`. Else 1. */
	uint64_t weight;
	uint64_t kept_lines;
};

/* With no references, `ratio` is NaN and the bounds are 0 and 1. */
struct estimate {
	double misses;
	double ratio;
	double low;
	double high;
};

/* Adds a run, given the totals of references and misses at its end. */
void tally__end_run(struct tally *tally, uint64_t refs, const struct miss_counts *counts);

/* Leaves in @tally what came after @earlier. */
void tally__subtract(struct tally *tally, const struct tally *earlier);

/* Heidelberger and Stone's bounds, widened to 95% confidence for each kind of sampling. */
struct estimate tally__estimate(const struct tally *tally);

#endif
