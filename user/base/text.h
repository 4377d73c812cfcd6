/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Names from targets are any bytes, and the kernel may have cut one in the middle of a character.
 */
#ifndef USER_TEXT_H
#define USER_TEXT_H

#include <jansson.h>

#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"

/* The length of the UTF-8 character at the start of @text; 0 if there is none. */
size_t character_len(const char *text);

/* Bytes that are no part of a character become U+FFFD. NULL if memory is short. */
json_t *name_json(const char *name);

/* JSON has no NaN, so that becomes null. */
json_t *number_json(double value);

/* "", or @fallback, if there is no such member. */
const char *text_member(const json_t *object, const char *key);
double number_member(const json_t *object, const char *key, double fallback);

/* With <, > and & escaped, no browser can take it for HTML. Returns 0 or -ENOMEM. */
int put_inert_json(const json_t *document, int digits, FILE *out);

#endif
