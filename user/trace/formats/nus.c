// SPDX-License-Identifier: GPL-2.0
/*
 * The nus format, "LABEL 0xVALUE": the trace of one core, from a course at the National University
 * of Singapore. Labels 0 and 1 read and write an address. Label 2 counts the cycles of other work,
 * by which cores.c orders the references of several files.
 */
#include "scan.h"

#define NUS_COMPUTE 2
/* No program has code below this address, and nearly all counts of cycles are below it. */
#define LOWEST_CODE 0x10000

static const char *parse_nus(struct parser *parser, char *line)
{
	uint64_t *delay = (void *)parser->state, label, value;

	if (!take_field(&line, 10, &label) || label > NUS_COMPUTE)
		return "the label must be 0, 1 or 2";
	if ((parser->pass == PASS_GUESS && !has_0x(skip_blanks(line))) ||
	    !take_field(&line, 16, &value))
		return BAD_ADDRESS;
	if (!is_done(line))
		return BAD_TAIL;
	if (label != NUS_COMPUTE) {
		parser->delays[parser->cnt] = *delay;
		*delay = 0;
		return parser__add(parser, label ? REF_WRITE : REF_READ, value, 1);
	}
	if (__builtin_add_overflow(*delay, value, delay))
		*delay = UINT64_MAX;
	parser->learnt[0] |= value < LOWEST_CODE;
	return NULL;
}

/* These lines are valid din too. Without a count of cycles among them, din is the safe reading. */
static const char *finish_nus(const struct parser *parser)
{
	return parser->pass == PASS_GUESS && !parser->learnt[0] ? "it counts no cycles" : NULL;
}

const struct format nus_format = {
	.name = "nus", .has_delays = true, .parse_line = parse_nus, .finish = finish_nus
};
