// SPDX-License-Identifier: GPL-2.0
/* The lackey format, "KIND ADDRESS,SIZE": that of Valgrind's lackey, and of CS:APP's cache lab. */
#include "scan.h"

enum {
	LACKEY_INSTRUCTION,
	LACKEY_LOAD,
	LACKEY_STORE,
	LACKEY_MODIFY,
};

/* Valgrind's own messages start with its PID between two pairs of signs. */
static bool is_message(char *line)
{
	uint64_t pid;

	return (take_text(&line, "==") || take_text(&line, "--")) && take_number(&line, 10, &pid) &&
	       (take_text(&line, "==") || take_text(&line, "--"));
}

static const char *parse_lackey(struct parser *parser, char *line)
{
	int kind = take_letter(&line, "ilsm");
	uint64_t addr, size;

	if (kind < 0)
		return is_message(line) ? NULL : "the kind must be I, L, S or M";
	if (!take_number(&line, 16, &addr) || *(line = skip_blanks(line)) != ',')
		return BAD_ADDRESS ", and a comma must follow";
	line++;
	if (!take_size(&line, 10, &size))
		return BAD_SIZE;
	if (!is_done(line))
		return BAD_TAIL;

	if (kind != LACKEY_STORE)
		parser__add(parser, kind == LACKEY_INSTRUCTION ? REF_FETCH : REF_READ, addr, size);
	return kind >= LACKEY_STORE ? parser__add(parser, REF_WRITE, addr, size) : NULL;
}

const struct format lackey_format = { .name = "lackey", .parse_line = parse_lackey };
