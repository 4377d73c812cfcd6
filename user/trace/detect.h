/* SPDX-License-Identifier: GPL-2.0 */
/* Finds a file's format, by letting each format try the start of it. */
#ifndef USER_DETECT_H
#define USER_DETECT_H

#include "format.h"
#include "input.h"

struct read_opts {
	const char *format; /* NULL: any */
	const char *columns; /* for CSV; may be NULL */
	bool wants_threads;
	struct partition_choice partition;
};

/* The first of that name, or NULL. */
const struct format *format_named(const char *name);
/* All of them, between commas. */
const char *format_names(void);

/* Readies @parser to read the input from its start. Fails with a message. */
int detect_format(struct input *input, const struct read_opts *opts, struct parser *parser,
		  const struct format **out);

#endif
