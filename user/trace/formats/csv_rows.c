// SPDX-License-Identifier: GPL-2.0
/*
 * The csv format: a table of memory references, or of requests for objects. Rows above its header
 * are taken for a title. columns.c decides what each column holds.
 */
#include "columns.h"
#include "scan.h"

#define MAX_TITLE_LINES 50
#define NO_COLUMNS \
	"no header names a key or an address; say which column it is, as in --columns key=2"

enum {
	LEARNT_NUMBERS, /* among the keys */
	LEARNT_HEX_LETTERS, /* in an address without 0x */
};

struct csv {
	char delimiter; /* 0 until the columns are known */
	size_t cell_cnt;
	struct columns columns;
	size_t title_line_cnt;
	uint64_t header_hash;
};

struct row {
	char *cells[MAX_COLUMNS];
	size_t cnt;
};

_Static_assert(sizeof(struct csv) <= FORMAT_STATE_SIZE, "the state must fit");

static char *skip_padding(char *text, char delimiter)
{
	while (is_blank(*text) && *text != delimiter)
		text++;
	return text;
}

/* Returns what follows the closing quote, or NULL if there is none. */
static char *unquote(char *cell)
{
	char *from = cell + 1;

	for (; *from; *cell++ = *from++) {
		if (*from == '"' && *++from != '"') {
			*cell = '\0';
			return from;
		}
	}
	return NULL;
}

static const char *split(char *line, char delimiter, struct row *row)
{
	for (row->cnt = 0; line; row->cnt++) {
		char *cell = skip_padding(line, delimiter), *end;

		if (row->cnt == MAX_COLUMNS)
			return "a row can have 256 columns at most";
		row->cells[row->cnt] = cell;
		if (*cell == '"') {
			end = unquote(cell);
			end = end ? skip_padding(end, delimiter) : NULL;
			if (!end || (*end && *end != delimiter))
				return "a quoted cell must end on its line, before the next delimiter";
			line = *end ? end + 1 : NULL;
			continue;
		}
		end = strchrnul(cell, delimiter);
		line = *end ? end + 1 : NULL;
		while (end > cell && is_blank(end[-1]))
			end--;
		*end = '\0';
	}
	return NULL;
}

/* Returns the enum ref_kind that an operation's name or SCSI command stands for, or -1. */
static int kind_named(char *name)
{
	static const char *const names[] = {
		[REF_READ] = " 0 r rd read l ld load get gets ",
		[REF_WRITE] =
			" 1 w wr write s st store set put add replace cas append prepend incr decr ",
		[REF_FETCH] = " 2 i fetch ifetch instr ",
		[REF_INVALIDATE] = " delete del invalidate ",
	};
	size_t len = strlen(name);
	uint64_t command;

	for (int kind = 0; len && kind <= REF_INVALIDATE; kind++) {
		for (const char *at = names[kind]; at && at[1]; at = strchr(at + 1, ' ')) {
			if (strncasecmp(at + 1, name, len) == 0 && at[1 + len] == ' ')
				return kind;
		}
	}
	return take_number(&name, 16, &command) && !*name ? scsi_kind(command) : -1;
}

/* What a spreadsheet makes of a long number, such as 4.29E+07: its last digits are gone. */
static bool is_rounded(const char *cell)
{
	cell += strspn(cell, "0123456789.,");
	return (*cell == 'e' || *cell == 'E') && cell[1] == '+';
}

static const char *take_key(struct parser *parser, char *cell, uint64_t *key)
{
	bool is_number;

	if (!*cell)
		return "the key is empty";
	if (is_spreadsheet_error(cell))
		return SPREADSHEET_ERROR;
	if (is_rounded(cell))
		return "a spreadsheet has rounded the key; export that column as text";
	*key = key_of(cell, &is_number);
	parser->learnt[LEARNT_NUMBERS] += parser->pass == PASS_LEARN && is_number;
	return NULL;
}

static const char *take_address(struct parser *parser, char *cell, int radix, uint64_t *addr)
{
	if (parser->pass == PASS_LEARN && !has_0x(cell) && strpbrk(cell, "abcdefABCDEF") &&
	    !cell[strspn(cell, "0123456789abcdefABCDEF")])
		parser->learnt[LEARNT_HEX_LETTERS] = true;
	if (!radix)
		radix = parser->learnt[LEARNT_HEX_LETTERS] ? 16 : 10;
	if (take_number(&cell, radix, addr) && !*cell)
		return NULL;
	return radix == 16
		       ? BAD_ADDRESS
		       : "the address must be decimal, like those before; or add radix=16 to --columns";
}

static const char *parse_row(struct parser *parser, const struct row *row)
{
	const struct csv *csv = (void *)parser->state;
	const int *column = csv->columns.of_role;
	char *size_cell = column[ROLE_SIZE] ? row->cells[column[ROLE_SIZE] - 1] : NULL;
	int kind = column[ROLE_OP] ? kind_named(row->cells[column[ROLE_OP] - 1]) : REF_READ;
	char *thread_cell = column[ROLE_THREAD] && parser->wants_threads
				    ? row->cells[column[ROLE_THREAD] - 1]
				    : NULL;
	uint64_t addr = 0, size = 1, thread;
	const char *flaw;

	if (kind < 0)
		return "the operation is not one that is known; to ignore it, add op=none to --columns";
	if (column[ROLE_KEY])
		flaw = take_key(parser, row->cells[column[ROLE_KEY] - 1], &addr);
	else if (size_cell && (!take_size(&size_cell, 10, &size) || *size_cell))
		flaw = BAD_SIZE;
	else
		flaw = take_address(parser, row->cells[column[ROLE_ADDRESS] - 1],
				    csv->columns.radix, &addr);
	if (flaw)
		return flaw;
	if (!thread_cell)
		return parser__add(parser, kind, addr, size);
	if (!take_number(&thread_cell, 10, &thread) || *thread_cell)
		return "the thread must be a number; to ignore it, add thread=none to --columns";
	return parser__add_for(parser, thread, kind, addr, size);
}

/* Returns the delimiter that is most common outside quotes. */
static char likeliest_delimiter(const char *line)
{
	static const char delimiters[] = ",;\t|";
	size_t cnts[sizeof(delimiters)] = { 0 }, best = 0;

	for (bool is_quoted = false; *line; line++) {
		is_quoted ^= *line == '"';
		if (!is_quoted && strchr(delimiters, *line))
			cnts[strchr(delimiters, *line) - delimiters]++;
	}
	for (size_t i = 0; i < sizeof(delimiters); i++)
		best = cnts[i] > cnts[best] ? i : best;
	return delimiters[best];
}

/* When the columns are given by number, a header shows only by having text where numbers belong. */
static bool is_unusual_header(struct parser *parser, const struct row *row)
{
	const struct csv *csv = (void *)parser->state;
	char *cell =
		row->cells[csv->columns.of_role[ROLE_KEY] + csv->columns.of_role[ROLE_ADDRESS] - 1];
	uint64_t number;

	return (csv->columns.of_role[ROLE_ADDRESS] || parser->learnt[LEARNT_NUMBERS]) &&
	       !(take_number(&cell, 16, &number) && !*cell);
}

static const char *find_columns(struct parser *parser, char *line, bool is_comment)
{
	struct csv *csv = (void *)parser->state;
	char delimiter = likeliest_delimiter(line);
	struct row row;

	csv->header_hash = hash_of(skip_blanks(line));
	if (split(line, delimiter, &row) ||
	    !columns__find(&csv->columns, parser->columns, row.cells, row.cnt) ||
	    (is_comment && (!csv->columns.is_header || row.cnt < 2)))
		return !is_comment && ++csv->title_line_cnt > MAX_TITLE_LINES ? NO_COLUMNS : NULL;

	csv->delimiter = delimiter;
	csv->cell_cnt = row.cnt;
	parser->evidence = csv->columns.is_header && row.cnt > 1 ? EVIDENCE_HEADER : EVIDENCE_NONE;
	parser->names_objects = csv->columns.of_role[ROLE_KEY];
	return csv->columns.is_header || is_unusual_header(parser, &row) ? NULL
									 : parse_row(parser, &row);
}

static const char *parse_csv(struct parser *parser, char *line)
{
	const struct csv *csv = (void *)parser->state;
	size_t filled_cnt = 0;
	const char *flaw;
	struct row row;

	if (!csv->delimiter)
		return find_columns(parser, line, false);
	/* Files that were joined repeat their header. */
	if (csv->columns.is_header && csv->cell_cnt > 1 &&
	    hash_of(skip_blanks(line)) == csv->header_hash)
		return NULL;
	flaw = split(line, csv->delimiter, &row);
	if (flaw)
		return flaw;

	for (size_t i = 0; i < row.cnt; i++)
		filled_cnt = *row.cells[i] ? i + 1 : filled_cnt;
	if (!filled_cnt)
		return NULL;
	for (int role = 0; role < ROLE_CNT; role++) {
		if ((size_t)csv->columns.of_role[role] > row.cnt &&
		    (role != ROLE_THREAD || parser->wants_threads))
			return "the row has too few columns";
	}
	if (filled_cnt > csv->cell_cnt)
		return "the row has more columns than the first";

	return parse_row(parser, &row);
}

/* Some tools write the header as a comment. */
static const char *parse_csv_comment(struct parser *parser, char *line)
{
	const struct csv *csv = (void *)parser->state;

	return csv->delimiter ? NULL : find_columns(parser, skip_blanks(line) + 1, true);
}

static const char *finish_csv(const struct parser *parser)
{
	const struct csv *csv = (const void *)parser->state;

	return !csv->delimiter && csv->title_line_cnt ? NO_COLUMNS : NULL;
}

const struct format csv_format = {
	.name = "csv",
	.needs_earlier_lines = true,
	.parse_line = parse_csv,
	.parse_comment = parse_csv_comment,
	.finish = finish_csv,
};
