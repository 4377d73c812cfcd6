/* SPDX-License-Identifier: GPL-2.0 */
/* Parses a command's arguments, and says what a mistyped word may have meant. */
#ifndef USER_COMMAND_LINE_H
#define USER_COMMAND_LINE_H

#include <argp.h>

/*
 * Like argp_parse(), except that the command's parser and each of its children, which have no
 * children themselves, all get @input. Fails with a message.
 */
error_t parse_command_line(const struct argp *argp, int argc, char **argv, unsigned int flags,
			   void *input);

/* The known word that is nearest to a mistyped one. Set `typed`, then offer each known word. */
struct guess {
	const char *typed;
	const char *meant; /* NULL: none is near enough */
	unsigned int distance;
};

void guess__consider(struct guess *guess, const char *word);

#endif
