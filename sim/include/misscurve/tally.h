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

void spread__add_run(struct spread *spread, double misses, double refs);
void spread__add(struct spread *spread, const struct spread *other, double sign);

/* The finer counts of an LRU or FIFO cache. */
enum ledger_entry {
	LEDGER_READS,
	LEDGER_WRITES,
	LEDGER_FETCHES,
	LEDGER_READ_MISSES,
	LEDGER_WRITE_MISSES,
	LEDGER_FETCH_MISSES,
	LEDGER_EVICTIONS,
	LEDGER_BYTES_FROM_MEMORY,
	LEDGER_WRITEBACKS, /* dirty lines evicted or copied back */
	LEDGER_WRITES_AVOIDED, /* by a later write to the dirty line, or by its deletion */
	LEDGER_BYTES_TO_MEMORY, /* with the lines that are dirty at the end */
	LEDGER_DIRTY_AT_END,
	LEDGER_CNT,
};

/* From here on, the entries depend on which lines are dirty. */
#define LEDGER_FIRST_DIRTY LEDGER_WRITEBACKS

struct tally {
	uint64_t refs; /* one for each line that a reference touches */
	uint64_t runs; /* 0: the input had no gaps, so nothing is unknown */
	/* From here to the spreads, each run counts by its weight. */
	double counted_refs;
	struct miss_counts counts;
	double forgiven; /* of the unknown misses, those that are thought to be hits after all */
	double undecided; /* of the misses, those that the repair of the pieces might take back */
	double refs_squares;
	struct spread low_spread;
	struct spread high_spread;
	/* Where only one line in `weight` was simulated, in a cache of `kept_lines`. Else 1. */
	uint64_t weight;
	uint64_t kept_lines;
	/* If that sample was taken in parts: the 95% error of the misses. Else 0. */
	double error_across_parts;
	double variance_across_windows; /* of the misses, if they are from windows; else 0 */
	unsigned int ledger_cnt; /* how many of the entries hold */
	uint64_t ledger[LEDGER_CNT];
};

/* With no references, `ratio` is NaN and the bounds are 0 and 1. */
struct estimate {
	double misses;
	double ratio;
	double low;
	double high;
};

/* Adds a run's own references and misses, each of which counts @weight times. */
void tally__add_run(struct tally *tally, uint64_t refs, const struct miss_counts *counts,
		    double weight);

/* Adds that of a second cache, which took other references of the same runs. */
void tally__add(struct tally *tally, const struct tally *other);

/* From the misses of @cnt parts of a sample, each scaled to the whole: their sum and squares. */
double error_across_parts(unsigned int cnt, double sum, double squares);

const char *ledger_entry__name(enum ledger_entry entry);

/* Leaves in @tally what came after @earlier. The ledger is not touched. */
void tally__subtract(struct tally *tally, const struct tally *earlier);

/* Heidelberger and Stone's bounds, widened to 95% confidence for each kind of sampling. */
struct estimate tally__estimate(const struct tally *tally);

#endif
