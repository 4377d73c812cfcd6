/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The miss ratio curve that follows from reuse times, by the average eviction time model (Hu and
 * others, "Kinetic Modeling of Data Eviction in Cache").
 *
 * Let P(t) be the share of references whose reuse time is more than t references. A line that has
 * been idle for t sinks in the LRU stack by one place with each reference that is of this kind. So
 * after T it has sunk by the integral of P from 0 to T, and a cache of that many lines misses P(T).
 */
#ifndef USER_EVICTION_TIME_H
#define USER_EVICTION_TIME_H

#include "evidence.h"

struct eviction_point {
	double lines; /* the size of the cache */
	double ns; /* its eviction time */
	double cold_ns; /* of that, what the thread lost by starting cold */
	double ratio;
	double error; /* the standard error of the ratio */
};

struct eviction_curve {
	struct eviction_point points[TIME_BIN_CNT + 1];
	int cnt;
};

void eviction_curve__from_evidence(const struct sample_evidence *evidence,
				   struct eviction_curve *out);

/* Interpolates. Outside the curve, it gives the nearer end. */
struct eviction_point eviction_curve__at(const struct eviction_curve *curve, double lines);

#endif
