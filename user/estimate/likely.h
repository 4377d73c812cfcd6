/* SPDX-License-Identifier: GPL-2.0 */
/* The likely range of an estimate: that which holds the truth nine times in ten. */
#ifndef USER_LIKELY_H
#define USER_LIKELY_H

#include "join.h"

/* For an input with no gaps, in which only the sampling of lines, sets or time leaves doubt. */
struct likely likely__from_bounds(const struct estimate *estimate);

/*
 * The standard error of @misses in a ratio estimator whose units are samples, as a share of them.
 */
double likely__error_across_samples(const struct tally *tally, const struct spread *spread,
				    double misses);

/* For samples or bursts: the range of the join, widened by the errors that both witnesses share. */
struct likely likely__from_samples(const struct snapshot *snapshot, const struct tally *tally,
				   const struct joined_point *point);

#endif
