/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Messages on standard error. They quote names from targets and users, so every byte that could
 * steer a terminal is escaped.
 */
#ifndef USER_MESSAGE_H
#define USER_MESSAGE_H

#include <stdio.h>

/* Writes @text, with \xNN for each byte that is no part of a visible character. */
void put_printable(const char *text, FILE *out);

/* Writes one line, after the program's name. */
void message(const char *format, ...) __attribute__((format(printf, 1, 2)));

/*
 * Collects this thread's messages, until it is known whether they are the ones to show. One may
 * begin and end within another.
 */
struct diversion {
	struct diversion *outer;
	FILE *stream;
	char *text;
	size_t len;
};

void diversion__begin(struct diversion *diversion);
/* Returns the messages, which the caller frees; or NULL if memory was short. */
char *diversion__end(struct diversion *diversion);
void show_diverted(const char *text);

/* Shows a line of progress, which the next one or a message replaces. Use it only on a terminal. */
void show_status_line(const char *text);
void end_status_line(void);

/* Prints why something failed, and gives @err. The callers that pass @err on print nothing more. */
#define fail(err, ...) (message(__VA_ARGS__), (err))

#endif
