/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interface of a trace format: a parser of text lines, or of binary records of one size. Each
 * format is a file in formats/, and is listed in detect.c.
 */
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

/* The strength of the evidence that a file has some format, the weakest first. */
enum evidence {
	EVIDENCE_NONE,
	EVIDENCE_HEADER, /* it has a header that the format can read */
	EVIDENCE_REFERENCES, /* it has at least as many references as bad lines */
	EVIDENCE_OWN_HEADER, /* it has a header that only this format has */
};

/* The state of a format while it reads a file, and the references that it has parsed. */
struct parser {
	enum pass pass;
	enum evidence evidence; /* that of a header, for the format to set */
	const char *columns; /* the user's --columns, or NULL */
	uint64_t record_cnt; /* lines or records so far */
	bool names_objects;
	bool wants_threads;
	bool has_threads; /* the file names threads, and they are wanted */
	/*
	 * The format's own notes. `learnt` lasts from PASS_LEARN on; `state` is zeroed for each
	 * pass.
	 */
	uint64_t learnt[2];
	_Alignas(8) char state[FORMAT_STATE_SIZE];
	size_t cnt;
	struct ref refs[PARSER_ROOM + MAX_REFS_PER_RECORD];
	uint64_t delays[PARSER_ROOM + MAX_REFS_PER_RECORD]; /* only if the format has them */
};

/* Each parse function returns a message that says what is wrong, or NULL. */
struct format {
	const char *name;
	bool names_objects;
	bool has_delays; /* it gives the cycles between references */
	bool needs_earlier_lines; /* to read a line, so a file cannot be partitioned */
	const char *caveat; /* a warning for the user, or NULL */

	/* A line has no newline and is not blank. Comments start with #. */
	const char *(*parse_line)(struct parser *parser, char *line);
	const char *(*parse_comment)(struct parser *parser, char *line);
	/*
	 * Optional fast path. Parses lines while they have the usual form, and returns their end.
	 */
	char *(*parse_usual)(struct parser *parser, char *text);
	/* Optional. What is missing at the end, or after PASS_GUESS, why this is a poor guess. */
	const char *(*finish)(const struct parser *parser);

	/* Parses records until it has @cnt or one is wrong, and adds to parser->record_cnt. */
	const char *(*parse_records)(struct parser *parser, const uint8_t *bytes, size_t cnt);
	size_t record_size;
};

/* All formats, then NULL. Two may share a name, and then the file decides between them. */
extern const struct format *const formats[];

extern const struct format din_format, xdin_format, nus_format, ncsu_format, lackey_format;
extern const struct format pinatrace_format, perf_format, drmemtrace_format, ids_format, csv_format;
extern const struct format dinero_bin_format, champsim_format, cloudsuite_format;
extern const struct format oracle_general_format, vscsi1_format, vscsi2_format;

/* Adds a reference. It returns NULL, so that a parse function can end with it. */
static inline const char *parser__add(struct parser *parser, enum ref_kind kind, uint64_t addr,
				      uint64_t size)
{
	parser->refs[parser->cnt++] = (struct ref){ addr, size, kind, 0 };
	return NULL;
}

/* The same, for a format that names the thread. */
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
