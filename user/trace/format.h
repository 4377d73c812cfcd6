/* SPDX-License-Identifier: GPL-2.0 */
/* What a format of trace file is: a parser of lines, or of records of one size. */
#ifndef USER_FORMAT_H
#define USER_FORMAT_H

#include <stddef.h>

#include "misscurve/ref.h"

#define MAX_REF_SIZE 65535
#define MAX_REFS_PER_RECORD 9
#define PARSER_ROOM 4096
#define FORMAT_STATE_SIZE 256

/* The start of a file is parsed up to three times. */
enum pass {
	PASS_LEARN, /* a format may note what the lines have in common */
	PASS_GUESS, /* is it this format? What is valid but unusual counts against it */
	PASS_READ,
};

/* How much speaks for a format, the least first. */
enum evidence {
	EVIDENCE_NONE,
	EVIDENCE_HEADER, /* one that it can read */
	EVIDENCE_REFERENCES, /* more of them than of bad lines */
	EVIDENCE_OWN_HEADER, /* one that only this format has */
};

struct parser {
	enum pass pass;
	enum evidence evidence; /* that of a header, for the format to set */
	const char *columns; /* the user's --columns, or NULL */
	uint64_t record_cnt; /* before this one */
	bool names_objects;
	bool wants_threads;
	bool has_threads; /* and they are wanted */
	/* What the format has learnt. The rest is zero at the start of each pass. */
	uint64_t learnt[2];
	_Alignas(8) char state[FORMAT_STATE_SIZE];
	size_t cnt;
	struct ref refs[PARSER_ROOM + MAX_REFS_PER_RECORD];
	uint64_t delays[PARSER_ROOM + MAX_REFS_PER_RECORD]; /* only if the format has them */
};

/* The parsers return what is wrong, or NULL. */
struct format {
	const char *name;
	bool names_objects;
	bool has_delays;
	bool needs_earlier_lines; /* to read a line, so that a file cannot be cut */
	const char *caveat; /* told to the user */

	/* A line has no newline and is not blank. Comments start with #. */
	const char *(*parse_line)(struct parser *parser, char *line);
	const char *(*parse_comment)(struct parser *parser, char *line);
	/* Optional. Quickly takes the lines of the usual form that come first, and says how far. */
	char *(*parse_usual)(struct parser *parser, char *text);
	/* Optional. What is missing at the end, or after PASS_GUESS, why this is a poor guess. */
	const char *(*finish)(const struct parser *parser);

	/* Parses records until it has @cnt or one is wrong, and adds to parser->record_cnt. */
	const char *(*parse_records)(struct parser *parser, const uint8_t *bytes, size_t cnt);
	size_t record_size;
};

/* It ends with NULL. Formats may share a name, and then the file decides between them. */
extern const struct format *const formats[];

extern const struct format din_format, xdin_format, nus_format, ncsu_format, lackey_format;
extern const struct format pinatrace_format, perf_format, drmemtrace_format, ids_format, csv_format;
extern const struct format dinero_bin_format, champsim_format, cloudsuite_format;
extern const struct format oracle_general_format, vscsi1_format, vscsi2_format;

/* Returns NULL, so that a parser can end with it. */
static inline const char *parser__add(struct parser *parser, enum ref_kind kind, uint64_t addr,
				      uint64_t size)
{
	parser->refs[parser->cnt++] = (struct ref){ addr, size, kind, 0 };
	return NULL;
}

static inline const char *parser__add_for(struct parser *parser, uint64_t thread,
					  enum ref_kind kind, uint64_t addr, uint64_t size)
{
	if (!parser->wants_threads)
		return parser__add(parser, kind, addr, size);
	if (thread > REF_MAX_THREAD)
		return "a thread or CPU must be a number up to 16777215";
	parser->has_threads = true;
	parser->refs[parser->cnt++] = (struct ref){ addr, size, kind, thread };
	return NULL;
}

#endif
