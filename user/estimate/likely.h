/* SPDX-License-Identifier: GPL-2.0 */
/* The likely range of an estimate: that which holds the truth nine times in ten. */
#ifndef USER_LIKELY_H
#define USER_LIKELY_H

#include "user/profile/snapshot.h"

/* For an input with no gaps, in which only the sampling of lines, sets or time leaves doubt. */
struct likely likely__from_bounds(const struct estimate *estimate);

/* For an estimate from samples or bursts. */
struct likely likely__from_samples(const struct estimate *estimate, const struct tally *tally);

#endif
