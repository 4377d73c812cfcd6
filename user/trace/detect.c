// SPDX-License-Identifier: GPL-2.0
/*
 * Detects the format of a trace file.
 *
 * Every format parses a copy of the input's first window, twice: once to learn what the lines have
 * in common, and once to judge them. The strongest evidence wins, and among equals the fewest bad
 * lines. A tie between two formats is an error, since a wrong guess would give wrong counts. Binary
 * formats are tried first, because text may have to be transcoded.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "detect.h"
#include "lines.h"
#include "user/base/message.h"

const struct format *const formats[] = {
	&din_format,
	&xdin_format,
	&dinero_bin_format,
	&lackey_format,
	&pinatrace_format,
	&champsim_format,
	&cloudsuite_format,
	&perf_format,
	&drmemtrace_format,
	&ids_format,
	&csv_format,
	&oracle_general_format,
	&vscsi1_format,
	&vscsi2_format,
	&ncsu_format,
	&nus_format,
	NULL,
};

/* How well one format fits the start of the file. */
struct trial {
	enum evidence evidence;
	uint64_t flaw_cnt;
};

/* The formats that fit best so far. */
struct ranking {
	const struct format *best;
	const struct format *equal; /* another that fits as well as the best, or NULL */
	struct trial trial;
};

const struct format *format_named(const char *name)
{
	size_t i = 0;

	while (formats[i] && strcmp(formats[i]->name, name) != 0)
		i++;
	return formats[i];
}

const char *format_names(void)
{
	static char names[256];
	char *end = names;

	for (size_t i = 0; formats[i]; i++) {
		if (!i || strcmp(formats[i - 1]->name, formats[i]->name) != 0)
			end = stpcpy(stpcpy(end, i ? ", " : ""), formats[i]->name);
	}
	return names;
}

static void begin_pass(struct parser *parser, const struct format *format, enum pass pass)
{
	if (pass == PASS_LEARN) {
		memset(parser->learnt, 0, sizeof(parser->learnt));
		parser->names_objects = format->names_objects;
		parser->has_threads = false;
	}
	memset(parser->state, 0, sizeof(parser->state));
	parser->pass = pass;
	parser->evidence = EVIDENCE_NONE;
	parser->record_cnt = parser->cnt = 0;
}

/* A few bad lines do not rule a format out, so that the user can be told which they are. */
static struct trial try_lines(const struct input *input, const struct format *format,
			      struct parser *parser, char *copy)
{
	struct text text = { memcpy(copy, input->start, input__len(input)),
			     copy + input__len(input), input->is_at_end };
	struct trial trial = { 0 };

	for (const char *start = NULL; start != text.start && parser->cnt < PARSER_ROOM;) {
		start = text.start;
		trial.flaw_cnt += lines__parse(format, parser, &text) != NULL;
	}
	trial.evidence = parser->evidence;
	if (trial.evidence < EVIDENCE_REFERENCES && parser->cnt && parser->cnt >= trial.flaw_cnt &&
	    !(format->finish && format->finish(parser)))
		trial.evidence = EVIDENCE_REFERENCES;
	return trial;
}

static struct trial try_records(const struct input *input, const struct format *format,
				struct parser *parser)
{
	size_t cnt = input__len(input) / format->record_size,
	       most = PARSER_ROOM / MAX_REFS_PER_RECORD;
	bool is_cut = input->is_at_end && input__len(input) % format->record_size;

	if (format->parse_records(parser, (const uint8_t *)input->start, cnt < most ? cnt : most))
		return (struct trial){ 0 };
	return (struct trial){ cnt ? EVIDENCE_REFERENCES : EVIDENCE_NONE, is_cut };
}

static struct trial try_format(const struct input *input, const struct format *format,
			       struct parser *parser, enum pass pass, char *copy)
{
	begin_pass(parser, format, pass);
	return format->record_size ? try_records(input, format, parser)
				   : try_lines(input, format, parser, copy);
}

/* Tries either the binary formats or the text ones; with @name, only those of that name. */
static struct ranking rank(const struct input *input, const char *name, bool wants_records,
			   struct parser *parser, char *copy)
{
	struct ranking ranking = { 0 };

	for (size_t i = 0; formats[i]; i++) {
		struct trial trial;

		if ((formats[i]->record_size > 0) != wants_records ||
		    (name && strcmp(name, formats[i]->name) != 0))
			continue;
		try_format(input, formats[i], parser, PASS_LEARN, copy);
		trial = try_format(input, formats[i], parser, PASS_GUESS, copy);
		if (!trial.evidence || trial.evidence < ranking.trial.evidence)
			continue;
		if (trial.evidence > ranking.trial.evidence ||
		    trial.flaw_cnt < ranking.trial.flaw_cnt)
			ranking = (struct ranking){ formats[i], NULL, trial };
		else if (ranking.best && trial.flaw_cnt == ranking.trial.flaw_cnt &&
			 strcmp(formats[i]->name, ranking.best->name) != 0)
			ranking.equal = formats[i];
	}
	return ranking;
}

static int choose(struct input *input, const char *name, struct parser *parser, char *copy,
		  const struct format **out)
{
	const struct format *named = name ? format_named(name) : NULL;
	struct ranking ranking = { 0 };

	if (named || !input__is_marked_as_text(input))
		ranking = rank(input, name, true, parser, copy);
	if (!ranking.best && !(named && named->record_size)) {
		int err = input__begin_text(input);

		if (err)
			return err;
		if (!named)
			ranking = rank(input, NULL, false, parser, copy);
	}
	*out = ranking.best ? ranking.best : named;
	if (*out && !ranking.equal)
		return 0;

	if (ranking.best && ranking.equal)
		return fail(-EINVAL, "%s: this could be %s or %s; say which with --format",
			    input->name, ranking.best->name, ranking.equal->name);
	if (input__len(input) > MAX_LINE_LEN && strcspn(input->start, "\r\n") > MAX_LINE_LEN)
		return fail(-EINVAL, "%s:1: the line is longer than %d bytes", input->name,
			    MAX_LINE_LEN);
	if (!input__len(input))
		return fail(-EINVAL, "%s: it is empty", input->name);
	return fail(-EINVAL, "%s: cannot tell its format; give --format, one of %s", input->name,
		    format_names());
}

int detect_format(struct input *input, const struct read_opts *opts, struct parser *parser,
		  const struct format **out)
{
	const char *name = opts->columns && !opts->format ? csv_format.name : opts->format;
	char *copy = calloc(1, INPUT_WINDOW + INPUT_SLACK);
	int err;

	if (!copy)
		return fail(-ENOMEM, "out of memory");
	parser->columns = opts->columns;
	parser->wants_threads = opts->wants_threads;
	err = choose(input, name, parser, copy, out);
	if (!err) {
		try_format(input, *out, parser, PASS_LEARN, copy);
		begin_pass(parser, *out, PASS_READ);
	}
	free(copy);
	return err;
}
