/* SPDX-License-Identifier: GPL-2.0 */
/* The curve of the carried state and that of the watches, side by side. */
#ifndef USER_WITNESSES_H
#define USER_WITNESSES_H

#include "eviction_time.h"
#include "join.h"

struct witnesses {
	const struct joined_point *carried; /* the standard curve */
	struct eviction_curve watched;
	double scale; /* from the span of the evidence to that of the tallies */
	double novel_share; /* see weights.h */
	double size_doubt; /* of the watches' sizes, once the thread is warm */
};

/* Interpolates between the two points of the standard curve that are nearest to @size. */
struct joined_point joined_points__at(const struct joined_point *points, double size);

/*
 * What the watches say of a cache of @lines, if their sizes are @shift times too large. Sets @doubt
 * to that of the model.
 */
struct eviction_point witnesses__watched_at(const struct witnesses *witnesses, double lines,
					    double shift, double *doubt);

/* The largest cache, in lines, for which there are enough watches. */
static inline double witnesses__reach(const struct witnesses *witnesses)
{
	return witnesses->watched.points[witnesses->watched.cnt - 1].lines;
}

#endif
