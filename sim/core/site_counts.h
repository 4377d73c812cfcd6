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
#define BLAME_MIN_LINES 64ULL
#define BLAME_CURVE_CNT 15

/* Sums, in which each reference counts by its weight. */
struct blame_sums {
	double refs;
	struct miss_counts counts;
	struct spread low_spread; /* as in a tally, against the references of all sites */
	struct spread high_spread;
	double curve[BLAME_CURVE_CNT]; /* misses */
	double sure_curve[BLAME_CURVE_CNT]; /* those that depend on no earlier run */
};

struct blame_opts {
	struct cache cache;
	enum ref_choice refs;
	uint64_t warmup;
	/* With one, each thread has such a cache, and there are no curves. */
	enum protocol protocol;
};

struct blame;

/* What can fail returns 0 or a negative errno. */
int blame__new(const struct blame_opts *opts, struct blame **out);
void blame__free(struct blame *blame);

/* An order fails with -ENOTSUP, and under a protocol a 65th thread with -ERANGE. */
int blame__feed(struct blame *blame, const struct ref *refs, const uint32_t *sites, size_t cnt);
void blame__gap(struct blame *blame);
/* Of the references from here to the next gap. With 0, they only warm the caches. */
void blame__set_weight(struct blame *blame, double weight);

/* One more than the highest site so far. */
size_t blame__site_cnt(const struct blame *blame);
struct blame_sums blame__sums(const struct blame *blame, uint32_t site);

void blame_sums__add(struct blame_sums *sums, const struct blame_sums *other, double sign);

#endif
