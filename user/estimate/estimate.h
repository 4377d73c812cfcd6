/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The way out of the estimator: from a snapshot's tallies and evidence to the figures that people
 * see. It keeps no state, so tallies may be added up first, as the daemon's windows are.
 */
#ifndef USER_ESTIMATE_H
#define USER_ESTIMATE_H

#include "user/profile/snapshot.h"

/* Gives each result its miss ratio, bounds and likely range, and says how far to trust them. */
void estimate_results(struct snapshot *snapshot);

/* The first misses of hot lines, for each return to a line that an earlier sample had met. */
struct hot_misses {
	double in_first_cache;
	double on_curve[SITE_CURVE_CNT];
};

/* After that, for a snapshot with gaps. @total is the sum of all sites. */
struct hot_misses find_hot_misses(const struct snapshot *snapshot, const struct site_sums *total);

/* Takes its share of those from the sums of a site. */
void forgive_site(const struct hot_misses *hot, struct site_sums *sums);

/* The figures of a site, from its sums and all sites' sum, both as forgive_site() leaves them. */
void estimate_site(const struct snapshot *snapshot, const struct site_sums *sums,
		   const struct site_sums *total, struct site *site);

#endif
