// SPDX-License-Identifier: GPL-2.0
/*
 * The perf format: the text of "perf mem report -D", which has a header, and of "perf script",
 * which has none. The user chooses the fields of the latter, so the address is found by what
 * precedes it.
 */
#include "scan.h"

#define HEX_COLUMN_WIDTH 16
#define MAX_ID_DIGITS 7
/* A command's name may have blanks, but has no more words than this. */
#define MAX_LEADING_WORDS 12
#define MEM_OP_STORE 0x04
#define MEM_OP_EXEC 0x10

struct perf {
	/* Counted from 1; 0 without a header. */
	int address_column;
	int source_column;
	int bare_layout; /* 1 + the words before the address, in lines with no time or event */
};

static const char *parse_header(struct parser *parser, char *line)
{
	struct perf *state = (void *)parser->state;

	if (!take_text(&line, "#") || !take_text(&line, "pid"))
		return NULL;
	for (int column = 1; line; column++) {
		char *name = strsep(&line, ",");

		if (take_text(&name, "addr"))
			state->address_column = column;
		else if (take_text(&name, "dsrc"))
			state->source_column = column;
	}
	if (state->address_column && state->source_column)
		parser->evidence = EVIDENCE_OWN_HEADER;
	return NULL;
}

/* @source is perf's data source, whose low bits are the operation. */
static enum ref_kind kind_of(uint64_t source)
{
	if (source & MEM_OP_STORE)
		return REF_WRITE;
	return source & MEM_OP_EXEC ? REF_FETCH : REF_READ;
}

static const char *parse_report_row(struct parser *parser, char *line)
{
	const struct perf *state = (void *)parser->state;
	uint64_t value = 0, addr = 0, source = 0;
	bool is_padded = false;

	for (int column = 1; column <= state->address_column || column <= state->source_column;
	     column++) {
		line = skip_blanks(line);
		/* Without -x, perf pads the first row, and puts 016 before its address. */
		if (column == state->address_column && is_padded &&
		    strncasecmp(line, "0x016", 5) == 0)
			line += 5;
		is_padded =
			word_len(line) == HEX_COLUMN_WIDTH + 2 && strncasecmp(line, "0x0", 3) == 0;
		if (!take_number(&line, 16, &value) || !(ends_word(line) || strchr(",;", *line)))
			return "a column that the header names is missing, or is no number";
		line += *line != '\0';
		addr = column == state->address_column ? value : addr;
		source = column == state->source_column ? value : source;
	}
	return parser__add(parser, kind_of(source), addr, 1);
}

/* PID, PID/TID or [CPU]. An address that happens to be decimal is padded to a wider column. */
static bool is_id(const char *padding, const char *word)
{
	size_t len = word_len(word);

	if (len != strspn(word, "0123456789/[]"))
		return false;
	return len != strspn(word, "0123456789") ||
	       (len <= MAX_ID_DIGITS && word + len - padding < HEX_COLUMN_WIDTH);
}

/*
 * Moves @line to the address. That follows the last "mark", a time or an event that ends in a
 * colon; or without one, the last ID. Returns the number of words skipped.
 */
static int skip_to_address(char **line, bool *has_mark)
{
	char *padding = *line;
	int skipped = 0;

	for (int cnt = 1; cnt <= MAX_LEADING_WORDS; cnt++) {
		char *word = skip_blanks(padding), *end = word + word_len(word);
		bool is_mark = end > word && end[-1] == ':';
		/* A count of events may stand between the time and the event. */
		bool is_count = *has_mark && word_len(skip_blanks(end)) > 1 &&
				skip_blanks(end)[word_len(skip_blanks(end)) - 1] == ':';

		if (end > word && (is_mark || is_count || (!*has_mark && is_id(padding, word)))) {
			*has_mark |= is_mark;
			*line = end;
			skipped = cnt;
		} else if (skipped || end == word) {
			break;
		}
		padding = end;
	}
	return skipped;
}

static const char *parse_script_line(struct parser *parser, char *line)
{
	struct perf *state = (void *)parser->state;
	bool has_mark = false,
	     is_store = strcasestr(line, "|OP STORE") || strcasestr(line, "-stores");
	int skipped = skip_to_address(&line, &has_mark);
	const char *padding = line;
	uint64_t addr;

	if (!take_field(&line, 16, &addr))
		return "there is no address; perf script needs addr among its -F fields";
	if (parser->pass == PASS_GUESS && line - padding < HEX_COLUMN_WIDTH)
		return "the address is not padded as perf pads it";
	if (!has_mark && state->bare_layout && state->bare_layout != 1 + skipped)
		return "cannot tell the address from a thread ID; keep perf's spacing, or add event to -F";
	state->bare_layout = has_mark ? 0 : 1 + skipped;
	return parser__add(parser, is_store ? REF_WRITE : REF_READ, addr, 1);
}

static const char *parse_perf(struct parser *parser, char *line)
{
	const struct perf *state = (void *)parser->state;

	return state->address_column ? parse_report_row(parser, line)
				     : parse_script_line(parser, line);
}

const struct format perf_format = {
	.name = "perf",
	.needs_earlier_lines = true,
	.caveat =
		"perf's samples lack the references between them, so the program's own miss ratios are likely far lower",
	.parse_line = parse_perf,
	.parse_comment = parse_header,
};
