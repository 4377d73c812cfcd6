/* SPDX-License-Identifier: GPL-2.0 */
/* The rate of references: what the timing model says of it, corrected by what meters have counted.
 */
#ifndef USER_RATE_H
#define USER_RATE_H

#include "evidence.h"
#include "meter.h"
#include "weights.h"

/* Over all meters, in traps. Zeroed, it is empty. */
struct meter_sums {
	double expected; /* at the rate that the timing model gives */
	double counted;
	double assumed; /* of those, the ones that full meters had no time for */
	double expected_squares, counted_squares, products;
	double whole_ns; /* how long a meter has lately run if nothing ended it early */
};

/* @weight is that of the meter's sample. */
void meter_sums__add(struct meter_sums *sums, const struct meter_reading *reading,
		     struct sample_weight weight);
/* Multiplies the weight of every meter so far. */
void meter_sums__fade(struct meter_sums *sums, double factor);

/* @typical is the slowness of code like the process's, which stands where meters say little. */
struct rate_correction meter_sums__correction(const struct meter_sums *sums, double typical);

#endif
