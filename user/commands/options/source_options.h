/* SPDX-License-Identifier: GPL-2.0 */
/* The files that a command reads, and how. */
#ifndef USER_SOURCE_OPTIONS_H
#define USER_SOURCE_OPTIONS_H

#include <argp.h>

#include "user/trace/source.h"

struct source_options {
	struct source source;
	enum ref_choice refs;
	bool is_optional; /* the command may be given no file */
};

/* Its input is a zeroed struct source_options. It takes the command's arguments. */
extern const struct argp source_argp;

/* The place of @arg among @names, or -1 with a message. A NULL name is passed over. */
int take_choice(const char *option, const char *arg, const char *const *names, int cnt);

/* For --refs. Fails with a message. */
error_t take_ref_choice(const char *arg, enum ref_choice *out);

/* For N in "one in N": gives its logarithm. Fails with a message. */
error_t take_sample_rate(const char *option, const char *arg, unsigned int *shift);

#endif
