// SPDX-License-Identifier: GPL-2.0
/*
 * The drmemtrace format: the text of DynamoRIO's "view" tool, in the three layouts that it has had.
 */
#include "scan.h"

struct drmemtrace {
	bool is_in_encoding; /* the last instruction's bytes may go on */
	uint64_t thread; /* of this line */
};

static bool is_decoration(char *line)
{
	static const char *const starts[] = { "output format", "<-",  "<record",
					      "<...>",	       "---", "view tool results" };
	uint64_t cnt;

	for (size_t i = 0; i < sizeof(starts) / sizeof(starts[0]); i++) {
		if (take_text(&line, starts[i]))
			return true;
	}
	return take_number(&line, 10, &cnt) && take_text(&line, ":") && take_text(&line, "total");
}

/* "RECORD INSTR: TID", "RECORD: TTID" or "TTID". */
static bool take_heading(char **line, uint64_t *thread)
{
	uint64_t number;

	if (take_number(line, 10, &number)) {
		take_number(line, 10, &number);
		if (!take_text(line, ":"))
			return false;
	}
	take_text(line, "t");
	return take_field(line, 10, thread);
}

/* The old layout has no size for an instruction, but shows its bytes, a blank between each two. */
static uint64_t count_encoding(char *line)
{
	uint64_t size = 0;

	line = skip_blanks(line);
	for (size_t len; (len = strspn(line, "0123456789abcdefABCDEF")) && len % 2 == 0;
	     line += len + 1) {
		if (!ends_word(line + len) || (size && len != 2))
			break;
		size += len / 2;
		if (!line[len])
			break;
	}
	return size;
}

static const char *parse_access(struct parser *parser, enum ref_kind kind, char *line)
{
	const struct drmemtrace *state = (void *)parser->state;
	uint64_t size, addr;

	if (!take_size(&line, 10, &size) || !take_text(&line, "byte(s)") || !take_text(&line, "@"))
		return BAD_SIZE ", and \"byte(s) @\" must follow";
	return take_field(&line, 16, &addr)
		       ? parser__add_for(parser, state->thread, kind, addr, size)
		       : BAD_ADDRESS;
}

static const char *parse_drmemtrace(struct parser *parser, char *line)
{
	struct drmemtrace *state = (void *)parser->state;
	bool was_in_encoding = state->is_in_encoding;
	uint64_t addr, size;

	state->is_in_encoding = false;
	if (is_decoration(line))
		return NULL;
	if (!take_heading(&line, &state->thread))
		return "the line must start with its record's number or its thread";
	if (take_text(&line, "<marker"))
		return NULL;
	if (take_text(&line, "read"))
		return parse_access(parser, REF_READ, line);
	if (take_text(&line, "write"))
		return parse_access(parser, REF_WRITE, line);
	if (take_text(&line, "ifetch"))
		return parse_access(parser, REF_FETCH, line);

	if (word_len(skip_blanks(line)) > 2 && take_field(&line, 16, &addr)) {
		size = count_encoding(line);
		state->is_in_encoding = size;
		return size ? parser__add_for(parser, state->thread, REF_FETCH, addr, size)
			    : "the instruction has no bytes";
	}
	size = count_encoding(line);
	if (!size || !was_in_encoding)
		return "the record must be a read, a write, an ifetch or a marker";
	parser->refs[parser->cnt - 1].size += size;
	return NULL;
}

const struct format drmemtrace_format = { .name = "drmemtrace",
					  .needs_earlier_lines = true,
					  .parse_line = parse_drmemtrace };
