// SPDX-License-Identifier: GPL-2.0
/*
 * The manual's worked example.
 *
 *	matrix rows|columns [SIZE]
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_SIZE 1024

static double a[MAX_SIZE * MAX_SIZE], b[MAX_SIZE * MAX_SIZE], c[MAX_SIZE * MAX_SIZE];

static void multiply_by_columns(size_t n)
{
	for (size_t i = 0; i < n; i++)
		for (size_t j = 0; j < n; j++)
			for (size_t k = 0; k < n; k++)
				c[i * n + j] += a[i * n + k] * b[k * n + j];
}

static void multiply_by_rows(size_t n)
{
	for (size_t i = 0; i < n; i++)
		for (size_t k = 0; k < n; k++)
			for (size_t j = 0; j < n; j++)
				c[i * n + j] += a[i * n + k] * b[k * n + j];
}

int main(int argc, char **argv)
{
	size_t n = argc > 2 ? strtoul(argv[2], NULL, 10) : 256;
	void (*volatile multiply)(size_t) = multiply_by_columns;

	if (argc < 2 || !n || n > MAX_SIZE)
		return EXIT_FAILURE;
	for (size_t i = 0; i < n * n; i++) {
		a[i] = (double)(i % 7);
		b[i] = (double)(i % 5);
	}
	if (strcmp(argv[1], "rows") == 0)
		multiply = multiply_by_rows;
	multiply(n);
	printf("%.0f\n", c[n * n - 1]);
	return EXIT_SUCCESS;
}
