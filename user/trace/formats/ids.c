// SPDX-License-Identifier: GPL-2.0
/* The ids format: the name of one object on each line, as a number or as any word. */
#include "scan.h"

/* Fewer lines of text than this are more likely no trace at all. */
#define MIN_TEXT_KEYS 8

enum {
	LEARNT_NUMBERS,
	LEARNT_TEXTS,
};

static const char *parse_ids(struct parser *parser, char *line)
{
	char *key = skip_blanks(line), *end = key + word_len(key);
	bool is_number;
	uint64_t id;

	if (!is_done(end))
		return "a line must have one ID, with no blank in it";
	*end = '\0';
	if (parser->pass == PASS_GUESS && strpbrk(key, ",;|"))
		return "it looks like a row of a table";
	id = key_of(key, &is_number);

	/* Hexadecimal with no 0x may be either, and is as good as text. */
	if (is_number || key[strspn(key, "0123456789abcdefABCDEF")]) {
		if (parser->pass == PASS_LEARN)
			parser->learnt[is_number ? LEARNT_NUMBERS : LEARNT_TEXTS]++;
		else if (!is_number &&
			 parser->learnt[LEARNT_NUMBERS] > 2 * parser->learnt[LEARNT_TEXTS])
			return "the other IDs are numbers, and this is none";
	}
	return parser__add(parser, REF_READ, id, 1);
}

static const char *finish_ids(const struct parser *parser)
{
	bool is_text = parser->learnt[LEARNT_NUMBERS] <= 2 * parser->learnt[LEARNT_TEXTS];

	return parser->pass == PASS_GUESS && is_text && parser->record_cnt < MIN_TEXT_KEYS
		       ? "it has too few keys"
		       : NULL;
}

const struct format ids_format = {
	.name = "ids",
	.names_objects = true,
	.parse_line = parse_ids,
	.finish = finish_ids,
};
