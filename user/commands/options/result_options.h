/* SPDX-License-Identifier: GPL-2.0 */
/* What report and diff share: where a result comes from, and where their work goes. */
#ifndef USER_RESULT_OPTIONS_H
#define USER_RESULT_OPTIONS_H

#include <stdio.h>

#include "user/commands/simulation.h"
#include "user/report/saved.h"

struct result_options {
	struct simulation simulation;
	struct saved_choice choice;
	const char *output_path; /* NULL: standard output */
};

/* Its input is a zeroed struct result_options. It takes the command's arguments. */
extern const struct argp result_argp;

/* These return an exit status, and fail with a message. */

/* Reads the JSON in the first of @paths, or else simulates them all. */
int result_options__load(const struct result_options *opts, char *const *paths, size_t path_cnt,
			 struct saved *out);

/* Nothing is written unless @make, which fails with a message, succeeds. */
int result_options__write(const struct result_options *opts, int (*make)(void *ctx, FILE *out),
			  void *ctx);

/* In either case. */
bool result_options__output_ends_in(const struct result_options *opts, const char *ending);

#endif
