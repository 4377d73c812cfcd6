/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Parses and formats counts, sizes, durations and percentages as people write them. A parser must
 * be able to take the whole text, and returns 0 or -EINVAL.
 */
#ifndef USER_UNITS_H
#define USER_UNITS_H

#include <stdint.h>

/* A short text that is returned by value, and so needs no freeing. A longer one is cut. */
struct label {
	char text[64];
};

struct label label(const char *format, ...) __attribute__((format(printf, 1, 2)));

int parse_count(const char *text, uint64_t *out);
/* 1000, 10k, 1.5M: in powers of ten */
int parse_big_count(const char *text, uint64_t *out);
/* 64, 32K, 1.5MiB */
int parse_size(const char *text, uint64_t *bytes);
/* 250us, 10s, 1.5m; a bare number is seconds */
int parse_duration(const char *text, uint64_t *ns);
/* 5%, or 5, gives 0.05 */
int parse_percent(const char *text, double *fraction);

/* Exact, in a form that parse_size() takes. */
struct label size_label(uint64_t bytes);
/* Rounded: 702, 18.3k, 1.83M */
struct label count_label(uint64_t cnt);
struct label percent_label(double fraction);

#endif
