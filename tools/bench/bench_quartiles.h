/* SPDX-License-Identifier: GPL-2.0 */
/* The median and quartiles of repeated measurements, which a few noisy rounds do not move. */
#ifndef TOOLS_BENCH_QUARTILES_H
#define TOOLS_BENCH_QUARTILES_H

#include <stdlib.h>

struct quartiles {
	double low, median, high;
};

static inline int compare_doubles(const void *left, const void *right)
{
	const double *a = left, *b = right;

	return (*a > *b) - (*a < *b);
}

/* Sorts @values in place. */
static inline struct quartiles quartiles_of(double *values, size_t cnt)
{
	qsort(values, cnt, sizeof(*values), compare_doubles);
	return (struct quartiles){ values[cnt / 4], values[cnt / 2], values[cnt - 1 - cnt / 4] };
}

#endif
