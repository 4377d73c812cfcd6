/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Puts text and numbers into JSON, and takes them out. A name from a target may be any bytes, and
 * the kernel may have cut it in the middle of a character.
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

/* These return a member of @object; or "" or @fallback if it is missing or of another type. */
const char *text_member(const json_t *object, const char *key);
double number_member(const json_t *object, const char *key, double fallback);

/*
 * Writes @document with <, > and & escaped, so that it cannot pass for HTML. Returns 0 or -ENOMEM.
 */
int put_inert_json(const json_t *document, int digits, FILE *out);

#endif
