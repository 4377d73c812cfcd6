// SPDX-License-Identifier: GPL-2.0
/*
 * Pin's pinatrace, as people have edited it:
 *
 *	PC: R|W ADDRESS [SIZE [VALUE]] [; TID: THREAD]
 *	R|W ADDRESS		in decimal, unless it has 0x
 */
#include "scan.h"

static const char *parse_pinatrace(struct parser *parser, char *line)
{
	uint64_t ignored, thread, addr, size = 1;
	bool has_pc = take_number(&line, 16, &ignored);
	int is_write;

	if (has_pc && !take_text(&line, ":"))
		return "a colon must follow the instruction's address";
	is_write = take_letter(&line, "rw");
	if (is_write < 0)
		return "the kind must be R or W";
	if (!take_number(&line, has_pc ? 16 : 10, &addr) || !(ends_word(line) || *line == ';'))
		return has_pc ? BAD_ADDRESS : "the address must be decimal, or start with 0x";

	if (take_text(&line, ";")) {
		if (!take_text(&line, "tid") || !take_text(&line, ":") ||
		    !take_field(&line, 10, &thread))
			return "after the semicolon must come TID: and a number";
		if (!is_done(line))
			return BAD_TAIL;
		return parser__add_for(parser, thread, is_write ? REF_WRITE : REF_READ, addr, size);
	}
	if (parser->has_threads)
		return "the line lacks the thread that the others have";
	if (has_pc && !is_done(line)) {
		if (!take_size(&line, 10, &size))
			return BAD_SIZE;
		line += strlen(line);
	}
	if (!is_done(line))
		return BAD_TAIL;
	return parser__add(parser, is_write ? REF_WRITE : REF_READ, addr, size);
}

const struct format pinatrace_format = { .name = "pinatrace", .parse_line = parse_pinatrace };
