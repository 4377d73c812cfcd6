/* SPDX-License-Identifier: GPL-2.0 */
/* Finds a file's format, by letting each format try the start of it. */
#ifndef USER_DETECT_H
#define USER_DETECT_H

#include "format.h"
#include "input.h"

struct read_opts {
	const char *format; /* NULL: any */
	const char *columns; /* for CSV; may be NULL */
	bool wants_threads; /* otherwise every reference gets thread 0 */
	struct partition_choice partition; /* the part of the file to read */
};

/* Returns the first format of that name, or NULL. */
const struct format *format_named(const char *name);
/* Returns the names of all formats, separated by commas, in a static buffer. */
const char *format_names(void);

/* Sets @out, and readies @parser to read the input from its start. Prints why it fails. */
int detect_format(struct input *input, const struct read_opts *opts, struct parser *parser,
		  const struct format **out);

#endif
