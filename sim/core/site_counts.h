/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Charges each reference, and what it does in one cache, to a site: a small number that the caller
 * gives it. Each site also gets a curve, of the fully associative LRU caches that all sites share.
 */
#ifndef SIM_SITE_COUNTS_H
#define SIM_SITE_COUNTS_H

#include "misscurve/coherence/protocol.h"
#include "misscurve/study.h"

/* The curve doubles from this many lines. */
#define SITE_MIN_LINES 64ULL
#define SITE_CURVE_CNT 15

/* Sums, in which each reference counts by its weight. */
struct site_sums {
	double refs;
	struct miss_counts counts;
	struct spread low_spread; /* as in a tally, against the references of all sites */
	struct spread high_spread;
	double curve[SITE_CURVE_CNT]; /* misses */
	double sure_curve[SITE_CURVE_CNT]; /* those that depend on no earlier run */
};

struct site_counts_opts {
	struct cache cache;
	enum ref_choice refs;
	uint64_t warmup;
	/* With one, each thread has such a cache, and there are no curves. */
	enum protocol protocol;
};

struct site_counts;

/* What can fail returns 0 or a negative errno. */
int site_counts__new(const struct site_counts_opts *opts, struct site_counts **out);
void site_counts__free(struct site_counts *blame);

/* An order fails with -ENOTSUP, and under a protocol a 65th thread with -ERANGE. */
int site_counts__feed(struct site_counts *blame, const struct ref *refs, const uint32_t *sites,
		      size_t cnt);
void site_counts__gap(struct site_counts *blame);
/* Of the references from here to the next gap. With 0, they only warm the caches. */
void site_counts__set_weight(struct site_counts *blame, double weight);

/* One more than the highest site so far. */
size_t site_counts__site_cnt(const struct site_counts *blame);
struct site_sums site_counts__sums(const struct site_counts *blame, uint32_t site);

void site_sums__add(struct site_sums *sums, const struct site_sums *other, double sign);

#endif
