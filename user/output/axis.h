/* SPDX-License-Identifier: GPL-2.0 */
/* The height of the axis on which a miss ratio curve is drawn. charts.js has the same rule. */
#ifndef USER_AXIS_H
#define USER_AXIS_H

#include <math.h>

#include "user/profile/snapshot.h"

#define MIN_AXIS_HEIGHT 0.0001
/* A likely range may stretch the axis to this many times the curve's peak. The rest is cut off. */
#define MAX_AXIS_STRETCH 1.5

static inline double axis_height(const struct result *points, size_t cnt)
{
	double peak = 0, range_peak = 0;

	for (size_t i = 0; i < cnt; i++) {
		peak = fmax(peak, points[i].estimate.ratio);
		range_peak = fmax(range_peak, points[i].likely.high);
	}
	return fmax(fmax(peak, MIN_AXIS_HEIGHT), fmin(range_peak, MAX_AXIS_STRETCH * peak));
}

#endif
