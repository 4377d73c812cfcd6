/* SPDX-License-Identifier: GPL-2.0 */
/* Text for people. Names come from targets and users, so nothing in it may steer a terminal. */
#ifndef USER_MESSAGE_H
#define USER_MESSAGE_H

#include <stdio.h>

/* Writes @text, with \xNN for each byte that is no part of a visible character. */
void put_printable(const char *text, FILE *out);

/* Writes one line to standard error. */
void message(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Keeps this thread's messages back, until it is known whether they are the ones to show. */
struct diversion {
	FILE *stream;
	char *text;
	size_t len;
};

void diversion__begin(struct diversion *diversion);
/* Returns them, to free(); perhaps NULL. */
char *diversion__end(struct diversion *diversion);
void show_diverted(const char *text);

/* A line on standard error, a terminal, that the next one or a message replaces. */
void show_status_line(const char *text);
void end_status_line(void);

/* Says why, and gives @err. Whoever gets an error from a function that uses this adds nothing. */
#define fail(err, ...) (message(__VA_ARGS__), (err))

#endif
