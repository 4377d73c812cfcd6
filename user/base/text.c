// SPDX-License-Identifier: GPL-2.0
/* Makes names and numbers safe for JSON. Jansson's own check decides what is valid UTF-8. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "text.h"

#define MAX_UTF8_LEN 4

size_t character_len(const char *text)
{
	if (*text > 0)
		return 1;
	for (size_t len = 1; len <= MAX_UTF8_LEN && text[len - 1]; len++) {
		json_t *valid = json_stringn(text, len);

		if (valid) {
			json_decref(valid);
			return len;
		}
	}
	return 0;
}

json_t *name_json(const char *name)
{
	char *text = malloc(strlen(name) * strlen(REPLACEMENT_CHARACTER) + 1), *end = text;
	json_t *json;

	if (!text)
		return NULL;
	for (size_t len; *name; name += len ? len : 1) {
		len = character_len(name);
		end = len ? mempcpy(end, name, len) : stpcpy(end, REPLACEMENT_CHARACTER);
	}
	json = json_stringn(text, end - text);
	free(text);
	return json;
}

json_t *number_json(double value)
{
	return isfinite(value) ? json_real(value) : json_null();
}

const char *text_member(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}

double number_member(const json_t *object, const char *key, double fallback)
{
	const json_t *value = json_object_get(object, key);

	return json_is_number(value) ? json_number_value(value) : fallback;
}

int put_inert_json(const json_t *document, int digits, FILE *out)
{
	char *text = json_dumps(document,
				JSON_ENSURE_ASCII | JSON_COMPACT | JSON_REAL_PRECISION(digits));

	if (!text)
		return -ENOMEM;
	for (const char *rest = text; *rest;) {
		rest += fwrite(rest, 1, strcspn(rest, "<>&"), out);
		if (ferror(out))
			break;
		if (*rest)
			fprintf(out, "\\u%04x", *rest++);
	}
	fputc('\n', out);
	free(text);
	return 0;
}
