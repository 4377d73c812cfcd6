/* SPDX-License-Identifier: GPL-2.0 */
/* Text for people. Names come from targets and users, so nothing in it may steer a terminal. */
#ifndef USER_MESSAGE_H
#define USER_MESSAGE_H

#include <stdio.h>

/* Writes @text, with \xNN for each byte that is no part of a visible character. */
void put_printable(const char *text, FILE *out);

/* Writes one line to standard error. */
void message(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A line on standard error, a terminal, that the next one or a message replaces. */
void show_status_line(const char *text);
void end_status_line(void);

/* Says why, and gives @err. Whoever gets an error from a function that uses this adds nothing. */
#define fail(err, ...) (message(__VA_ARGS__), (err))

#endif
