// SPDX-License-Identifier: GPL-2.0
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
