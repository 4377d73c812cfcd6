// SPDX-License-Identifier: GPL-2.0
/*
 * Opens a file as a recording or in the format that it detects, and drives that format's parser.
 * For time partitioning, it reads only the whole lines or records of one part of the file.
 */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lines.h"
#include "recording_reader.h"
#include "reader.h"
#include "sim/util/line_map.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"

/* A small file can decompress to terabytes of blank lines, so there is a limit to those. */
#define MAX_BYTES_WITHOUT_REF (64 * MIB)

struct reader {
	struct input input;
	struct trace_info info;
	struct recording_reader *recording; /* NULL for a trace file, which has the rest */
	struct read_opts opts;
	struct line_map devices;
	bool has_given_refs;
	bool has_ended;
	size_t given_cnt; /* references of the parser that the last event gave out */
	uint64_t start; /* the offset of its partition */
	struct parser parser;
};

_Static_assert(PARSER_ROOM + MAX_REFS_PER_RECORD <= MAX_EVENT_REFS, "a batch must fit an event");
_Static_assert(MAX_LINE_LEN + 8 < INPUT_WINDOW, "the longest line must fit the window");

static int open_recording(struct reader *reader)
{
	int err = recording_reader__new(&reader->input, &reader->info, &reader->recording);

	reader->parser.reading =
		(struct trace_reading){ .format = "recording",
					.names_objects = reader->info.names_objects,
					.names_threads = reader->info.has_threads };
	return err;
}

static int open_trace(struct reader *reader)
{
	struct parser *parser = &reader->parser;
	int err;

	parser->opts = &reader->opts;
	parser->devices = reader->opts.devices ? reader->opts.devices : &reader->devices;
	err = detect_format(&reader->input, parser);
	if (err)
		return err;
	reader->info.mode = MODE_TRACE;
	reader->info.names_objects = parser->reading.names_objects;
	reader->info.has_threads = parser->has_threads;
	if (parser->format->caveat && !reader->opts.is_repeated)
		message("%s: warning: %s", reader->input.name, parser->format->caveat);
	return 0;
}

/* Holds --block and --bytes against what the file has. */
static int check_sizes(struct reader *reader)
{
	struct trace_reading *reading = &reader->parser.reading;
	const struct read_opts *opts = &reader->opts;
	const char *name = reader->input.name;
	bool names_objects = reading->names_objects;

	if (opts->block && !reading->block)
		return fail(-EINVAL, "%s: --block cuts requests to a disk, and %s has none", name,
			    reading->format);
	if (opts->wants_sizes && names_objects && !reading->has_sizes)
		return fail(-EINVAL,
			    "%s: --bytes needs the sizes of the objects, and it has none%s", name,
			    reading->has_layout ? "; --columns size= names them" : "");
	reading->weighs_objects = opts->wants_sizes && names_objects;
	if (opts->is_repeated)
		return 0;
	if (opts->wants_sizes && !names_objects)
		message("%s: warning: it has addresses, so sizes are in bytes without --bytes",
			name);
	if (names_objects && reading->has_sizes && !opts->wants_sizes && !opts->block &&
	    !reading->layout.column[ROLE_BLOCKS])
		message("%s: warning: the objects' sizes are ignored, so a cache of 1M holds a million of them; --bytes counts their bytes, and --block cuts them into blocks",
			name);
	return 0;
}

static int begin(struct reader *reader, const char *path, const struct read_opts *opts)
{
	int err = input__open(&reader->input, path);

	reader->opts = *opts;
	if (!err)
		err = is_recording(&reader->input) ? open_recording(reader) : open_trace(reader);
	return err ? err : check_sizes(reader);
}

const char *reader__objection_to_partitions(const struct reader *reader)
{
	if (!input__plain_size(&reader->input) || reader->parser.needs_earlier_lines)
		return "such a file cannot be partitioned; convert it to a recording";
	return NULL;
}

/* Returns the start of the record that holds @offset, or of the first line from @offset on. */
static uint64_t boundary_from(const struct reader *reader, uint64_t offset)
{
	uint64_t size = input__plain_size(&reader->input),
		 record_size = reader->parser.format->record_size;
	char bytes[4096];

	if (!offset || offset == size)
		return offset;
	if (record_size)
		return offset / record_size * record_size;
	for (offset--; offset < size; offset += sizeof(bytes)) {
		size_t len = size - offset < sizeof(bytes) ? size - offset : sizeof(bytes);
		const char *end = input__peek(&reader->input, offset, bytes, len)
					  ? memchr(bytes, '\n', len)
					  : NULL;

		if (end)
			return offset + (end - bytes) + 1;
	}
	return size;
}

static int narrow(struct reader *reader, struct partition_choice partition)
{
	uint64_t size = input__plain_size(&reader->input);

	if (reader->recording)
		return recording_reader__narrow(reader->recording, partition);
	reader->start = boundary_from(reader, partition_choice__start(partition, size));
	if (reader->parser.format->record_size)
		reader->parser.record_cnt = reader->start / reader->parser.format->record_size;
	partition.index++;
	return input__narrow(&reader->input, reader->start,
			     boundary_from(reader, partition_choice__start(partition, size)));
}

int reader__open(const char *path, const struct read_opts *opts, struct reader **out)
{
	struct reader *reader = calloc(1, sizeof(*reader));
	int err = reader ? begin(reader, path, opts) : fail(-ENOMEM, "out of memory");

	if (!err && opts->partition.cnt)
		err = narrow(reader, opts->partition);
	if (err) {
		reader__free(reader);
		return err;
	}
	input__read_ahead(&reader->input, opts->pool);
	*out = reader;
	return 0;
}

void reader__free(struct reader *reader)
{
	if (!reader)
		return;
	recording_reader__free(reader->recording);
	input__close(&reader->input);
	line_map__fini(&reader->devices);
	free(reader);
}

const struct trace_info *reader__info(const struct reader *reader)
{
	return &reader->info;
}

const struct trace_reading *reader__reading(const struct reader *reader)
{
	return &reader->parser.reading;
}

const struct input *reader__input(const struct reader *reader)
{
	return &reader->input;
}

static int bad_line(const struct reader *reader, const char *flaw)
{
	const struct parser *parser = &reader->parser;
	const char *format = parser->reading.format, *name = reader->input.name;
	const struct label verdict =
		format == columns_format.name ? label("bad row") : label("not %s", format);
	const char *hint = parser->format->dialect && !reader->opts.format
				   ? "; if it has another layout, give --columns"
				   : "";

	if (reader->start)
		return fail(-EINVAL, "%s: line %" PRIu64 " from offset %" PRIu64 " on: %s: %s",
			    name, parser->record_cnt, reader->start, verdict.text, flaw);
	return fail(-EINVAL, "%s:%" PRIu64 ": %s: %s%s", name, parser->record_cnt, verdict.text,
		    flaw, hint);
}

static int read_lines(struct reader *reader)
{
	struct parser *parser = &reader->parser;
	struct input *input = &reader->input;
	const char *flaw;

	for (uint64_t last_ref_offset = input->offset;;) {
		struct text text = { input->start, input->end, input->is_at_end };
		size_t cnt = parser->cnt;
		int err;

		flaw = lines__parse(parser, &text);
		input__take(input, text.start - input->start);
		last_ref_offset = parser->cnt > cnt ? input->offset : last_ref_offset;
		if (!flaw && input->offset - last_ref_offset > MAX_BYTES_WITHOUT_REF)
			flaw = "there has been no reference in 64M of text";
		if (flaw || parser__is_full(parser))
			break;
		if (input->is_at_end) {
			flaw = reader->parser.format->finish ? reader->parser.format->finish(parser)
							     : NULL;
			break;
		}
		err = input__fill(input);
		if (err)
			return err;
	}
	if (!flaw && parser->has_threads != reader->info.has_threads)
		flaw = "the first line with a thread is too far from the start of the file";
	return flaw ? bad_line(reader, flaw) : 0;
}

static int read_records(struct reader *reader)
{
	struct parser *parser = &reader->parser;
	struct input *input = &reader->input;
	const char *flaw = parser->resume ? parser->resume(parser) : NULL;
	size_t size = parser->format->record_size;
	uint64_t first_offset = input->offset;

	while (!flaw && parser->cnt < PARSER_ROOM / 2) {
		int err = input__len(input) < size ? input__fill(input) : 0;
		uint64_t first = parser->record_cnt;
		size_t cnt =
			lesser(input__len(input) / size, PARSER_ROOM / 2 / MAX_REFS_PER_RECORD);

		if (err)
			return err;
		if (!cnt) {
			flaw = input__len(input) ? "the file ends in the middle of a record" : NULL;
			break;
		}
		flaw = parser->format->parse_records(parser, (const uint8_t *)input->start, cnt);
		input__take(input, (parser->record_cnt - first) * size);
		if (!parser->cnt && input->offset - first_offset > MAX_BYTES_WITHOUT_REF)
			flaw = "there has been no reference in 64M of records";
	}
	if (flaw)
		return fail(-EINVAL, "%s: at offset %" PRIu64 ": not %s: %s", input->name,
			    parser->record_cnt * size, parser->reading.format, flaw);
	return 0;
}

void warn_of_omissions(const char *name, const char *verb, const uint64_t omitted[OMISSION_CNT])
{
	static const char *const kinds[OMISSION_CNT] = {
		[OMITTED_EMPTY] = "requests of size 0",
		[OMITTED_NO_OPERATION] = "requests with no operation",
		[OMITTED_NO_ADDRESS] = "samples with no address of data",
		[OMITTED_HINT] = "prefetches and flushes of code",
	};

	for (enum omission why = 0; why < OMISSION_CNT; why++) {
		if (omitted[why])
			message("%s: warning: %s are left out, and %s %" PRIu64, name, kinds[why],
				verb, omitted[why]);
	}
}

static const char *why_no_refs(const struct parser *parser)
{
	if (!parser->record_cnt)
		return "it is empty";
	if (parser->reading.layout.header_line)
		return "there is no row to count below its header";
	if (parser->comment_cnt && !parser->omitted[OMITTED_NO_ADDRESS])
		return "its lines start with #, which makes them comments";
	return "none of its lines or records is one";
}

static void end_reading(struct reader *reader)
{
	reader->has_ended = true;
	if (reader->opts.omitted)
		memcpy(reader->opts.omitted, reader->parser.omitted,
		       sizeof(reader->parser.omitted));
	else
		warn_of_omissions(reader->input.name,
				  reader->opts.partition.cnt ? "one partition has" : "it has",
				  reader->parser.omitted);
	if (reader->parser.deletion_cnt && !reader->opts.partition.cnt)
		message("%s: a deletion removes its object and counts as no request, and it has %" PRIu64
			"; --columns op=none counts every row",
			reader->input.name, reader->parser.deletion_cnt);
	if (!reader->has_given_refs && !reader->opts.partition.cnt)
		message("%s: warning: it has no references: %s", reader->input.name,
			why_no_refs(&reader->parser));
}

int reader__next(struct reader *reader, struct event *event)
{
	struct parser *parser = &reader->parser;
	int err;

	if (reader->recording)
		return recording_reader__next(reader->recording, event);

	parser->cnt -= reader->given_cnt;
	if (parser->cnt) {
		parser->refs[0] = parser->refs[reader->given_cnt];
		parser->delays[0] = parser->delays[reader->given_cnt];
	}
	err = reader->parser.format->record_size ? read_records(reader) : read_lines(reader);
	/* In drmemtrace the next line may add to the last reference, so that one is held back. */
	reader->given_cnt = parser->cnt - parser__is_full(parser);
	reader->has_given_refs |= reader->given_cnt > 0;
	if (!err && !reader->given_cnt && !reader->has_ended)
		end_reading(reader);
	*event = (struct event){
		.kind = reader->given_cnt ? EVENT_REFS : EVENT_END,
		.refs = parser->refs,
		.ref_cnt = reader->given_cnt,
		.delays = reader->parser.format->has_delays ? parser->delays : NULL,
	};
	return err;
}
