// SPDX-License-Identifier: GPL-2.0
/* Dinero's two text formats. Anything may follow the fields. */
#include "scan.h"

/* In a guess, a further number suggests a table of some other kind. */
static const char *check_tail(const struct parser *parser, char *line)
{
	uint64_t number;

	return parser->pass == PASS_GUESS && take_field(&line, 10, &number) ? BAD_TAIL : NULL;
}

static const char *parse_din(struct parser *parser, char *line)
{
	uint64_t label, addr;

	if (!take_field(&line, 16, &label) || label >= DINERO_LABEL_CNT)
		return "the label must be a digit from 0 to 5";
	if (!take_field(&line, 16, &addr))
		return BAD_ADDRESS;
	parser__add(parser, dinero_kinds[label], addr / DINERO_WORD * DINERO_WORD, DINERO_WORD);
	return check_tail(parser, line);
}

static const char *parse_xdin(struct parser *parser, char *line)
{
	int label = take_letter(&line, DINERO_LETTERS);
	uint64_t addr, size;

	if (label < 0)
		return "the kind must be one of the letters r, w, i, m, c and v";
	if (!take_field(&line, 16, &addr))
		return BAD_ADDRESS;
	if (!take_field(&line, 16, &size) || size > MAX_REF_SIZE ||
	    (!size && dinero_kinds[label] < REF_FIRST_ORDER))
		return "the size must be hexadecimal, from 1 to ffff";
	parser__add(parser, dinero_kinds[label], addr, size);
	return check_tail(parser, line);
}

const struct format din_format = { .name = "din", .parse_line = parse_din };
const struct format xdin_format = { .name = "xdin", .parse_line = parse_xdin };
