// SPDX-License-Identifier: GPL-2.0
/*
 * Finds the final results in a stream of JSON values. They may be one to a line, indented, or in an
 * array. Only one value is parsed at a time, so a long stream of intervals takes little memory.
 */
#include <errno.h>
#include <string.h>

#include "json_reader.h"
#include "user/base/base.h"
#include "user/base/message.h"

/* Parsed, a value takes up to thirty times its text. */
#define MAX_VALUE_BYTES (32 * MIB)
/* What may lie between two values: blanks, DOS's end of file, and the bytes of byte-order marks. */
#define FILLER " \t\r\n\x1a\xef\xbb\xbf\xfe\xff"

struct json_reader {
	struct input *input;
	uint64_t value_offset;
	uint64_t line;
	int err;
};

/* strchr() also matches a zero byte, so the zeros of UTF-16 count as filler here. */
bool is_json(const struct input *input)
{
	const char *at = input->start;

	while (at < input->end && strchr(FILLER, *at))
		at++;
	if (at == input->end || (*at != '{' && *at != '['))
		return false;
	while (++at < input->end && strchr(FILLER, *at))
		;
	return at == input->end || strchr("\"{}]", *at);
}

static bool has_more(struct json_reader *reader)
{
	if (!reader->err && !input__len(reader->input))
		reader->err = input__fill(reader->input);
	return !reader->err && input__len(reader->input);
}

/* Feeds jansson. It stops wherever a value may end, so that nothing of the next is lost. */
static size_t give_text(void *buffer, size_t room, void *ctx)
{
	struct json_reader *reader = ctx;
	struct input *input = reader->input;
	char *text = buffer;
	size_t len = 0;

	if (input->offset - reader->value_offset > MAX_VALUE_BYTES)
		reader->err = fail(-E2BIG, "%s: a result is longer than %s; make it with --top",
				   input->name, size_label(MAX_VALUE_BYTES).text);
	while (len < room && has_more(reader)) {
		char byte = text[len++] = *input->start;

		input__take(input, 1);
		reader->line += byte == '\n';
		if (byte == '}' || byte == ']')
			break;
	}
	return len;
}

static bool finds_value(struct json_reader *reader)
{
	struct input *input = reader->input;

	reader->value_offset = input->offset;
	while (has_more(reader) && *input->start && strchr(FILLER, *input->start) &&
	       input->offset - reader->value_offset <= MAX_VALUE_BYTES) {
		reader->line += *input->start == '\n';
		input__take(input, 1);
	}
	return has_more(reader);
}

static void offer(json_t *value, struct saved *saved, struct saved_choice *choice)
{
	if (json_is_true(json_object_get(value, "final")))
		saved__offer(saved, choice, value);
}

int json_reader__read(struct input *input, struct saved *saved, struct saved_choice *choice)
{
	struct json_reader reader = { .input = input, .line = 1, .err = input__begin_text(input) };

	while (finds_value(&reader)) {
		uint64_t first_line = reader.line;
		json_error_t error;
		json_t *value =
			json_load_callback(give_text, &reader, JSON_DISABLE_EOF_CHECK, &error);

		if (!value && !reader.err)
			reader.err = fail(-EINVAL, "%s:%ju: not JSON: %s", input->name,
					  (uintmax_t)(first_line + error.line - 1), error.text);
		offer(value, saved, choice);
		for (size_t i = 0; i < json_array_size(value); i++)
			offer(json_array_get(value, i), saved, choice);
		json_decref(value);
	}
	return reader.err;
}
