/* SPDX-License-Identifier: GPL-2.0 */
/* Parses a command's arguments, and says what a mistyped word may have meant. */
#ifndef USER_COMMAND_LINE_H
#define USER_COMMAND_LINE_H

#include <argp.h>

/* As argp_parse(). It fails with a message. */
error_t parse_command_line(const struct argp *argp, int argc, char **argv, unsigned int flags,
			   void *input);

/* Keeps the likeliest of the words that it is shown. It starts with only `typed` set. */
struct guess {
	const char *typed;
	const char *meant; /* NULL: none is near enough */
	unsigned int distance;
};

void guess__consider(struct guess *guess, const char *word);

#endif
