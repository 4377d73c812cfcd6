// SPDX-License-Identifier: GPL-2.0
/* The ncsu format, "CPU r|w ADDRESS": multiprocessor traces from a course at NC State. */
#include "scan.h"

static const char *parse_ncsu(struct parser *parser, char *line)
{
	uint64_t cpu, addr;
	int is_write;

	if (!take_field(&line, 10, &cpu))
		return "the CPU must be a number";
	is_write = take_letter(&line, "rw");
	if (is_write < 0)
		return "the operation must be r or w";
	if (!take_field(&line, 16, &addr))
		return BAD_ADDRESS;
	if (!is_done(line))
		return BAD_TAIL;
	return parser__add_for(parser, cpu, is_write ? REF_WRITE : REF_READ, addr, 1);
}

const struct format ncsu_format = { .name = "ncsu", .parse_line = parse_ncsu };
