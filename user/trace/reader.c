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
#include "user/base/base.h"
#include "user/base/message.h"

/* A small file can decompress to terabytes of blank lines, so there is a limit to those. */
#define MAX_BYTES_WITHOUT_REF (64 * MIB)

struct reader {
	struct input input;
	struct trace_info info;
	struct recording_reader *recording; /* NULL for a trace file, which has the rest */
	const struct format *format;
	size_t given_cnt; /* references of the parser that the last event gave out */
	uint64_t start; /* the offset of its partition */
	struct parser parser;
};

_Static_assert(PARSER_ROOM + MAX_REFS_PER_RECORD <= MAX_EVENT_REFS, "a batch must fit an event");
_Static_assert(MAX_LINE_LEN + 8 < INPUT_WINDOW, "the longest line must fit the window");

static int begin(struct reader *reader, const char *path, const struct read_opts *opts)
{
	int err = input__open(&reader->input, path);

	if (err)
		return err;
	if (is_recording(&reader->input))
		return recording_reader__new(&reader->input, &reader->info, &reader->recording);
	err = detect_format(&reader->input, opts, &reader->parser, &reader->format);
	if (err)
		return err;

	reader->info.mode = MODE_TRACE;
	reader->info.names_objects = reader->parser.names_objects;
	reader->info.has_threads = reader->parser.has_threads;
	if (reader->format->caveat)
		message("%s: warning: %s", reader->input.name, reader->format->caveat);
	return 0;
}

const char *reader__objection_to_partitions(const struct reader *reader)
{
	if (!input__plain_size(&reader->input) ||
	    (reader->format && reader->format->needs_earlier_lines))
		return "such a file cannot be partitioned; convert it to a recording";
	return NULL;
}

/* Returns the start of the record that holds @offset, or of the first line from @offset on. */
static uint64_t boundary_from(const struct reader *reader, uint64_t offset)
{
	uint64_t size = input__plain_size(&reader->input),
		 record_size = reader->format->record_size;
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
	if (reader->format->record_size)
		reader->parser.record_cnt = reader->start / reader->format->record_size;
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
	*out = reader;
	return 0;
}

void reader__free(struct reader *reader)
{
	if (!reader)
		return;
	recording_reader__free(reader->recording);
	input__close(&reader->input);
	free(reader);
}

const struct trace_info *reader__info(const struct reader *reader)
{
	return &reader->info;
}

const struct input *reader__input(const struct reader *reader)
{
	return &reader->input;
}

static int bad_line(const struct reader *reader, const char *flaw)
{
	if (reader->start)
		return fail(-EINVAL, "%s: line %" PRIu64 " from offset %" PRIu64 " on: not %s: %s",
			    reader->input.name, reader->parser.record_cnt, reader->start,
			    reader->format->name, flaw);
	return fail(-EINVAL, "%s:%" PRIu64 ": not %s: %s", reader->input.name,
		    reader->parser.record_cnt, reader->format->name, flaw);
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

		flaw = lines__parse(reader->format, parser, &text);
		input__take(input, text.start - input->start);
		last_ref_offset = parser->cnt > cnt ? input->offset : last_ref_offset;
		if (!flaw && input->offset - last_ref_offset > MAX_BYTES_WITHOUT_REF)
			flaw = "there has been no reference in 64M of text";
		if (flaw || parser->cnt >= PARSER_ROOM)
			break;
		if (input->is_at_end) {
			flaw = reader->format->finish ? reader->format->finish(parser) : NULL;
			break;
		}
		err = input__fill(input);
		if (err)
			return err;
	}
	if (!flaw && parser->names_objects != reader->info.names_objects)
		flaw = "the header is too far from the start of the file";
	if (!flaw && parser->has_threads != reader->info.has_threads)
		flaw = "the first line with a thread is too far from the start of the file";
	return flaw ? bad_line(reader, flaw) : 0;
}

static int read_records(struct reader *reader)
{
	size_t size = reader->format->record_size, cnt;
	struct parser *parser = &reader->parser;
	struct input *input = &reader->input;
	int err = input__len(input) < size ? input__fill(input) : 0;
	const char *flaw = NULL;

	if (err)
		return err;
	while (!flaw && (cnt = input__len(input) / size) && parser->cnt < PARSER_ROOM / 2) {
		cnt = lesser(cnt, PARSER_ROOM / 2 / MAX_REFS_PER_RECORD);
		flaw = reader->format->parse_records(parser, (const uint8_t *)input->start, cnt);
		input__take(input, cnt * size);
	}
	if (!flaw && !parser->cnt && input__len(input))
		flaw = "the file ends in the middle of a record";
	if (flaw)
		return fail(-EINVAL, "%s: at offset %" PRIu64 ": not %s: %s", input->name,
			    parser->record_cnt * size, reader->format->name, flaw);
	return 0;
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
	err = reader->format->record_size ? read_records(reader) : read_lines(reader);
	/* In drmemtrace the next line may add to the last reference, so that one is held back. */
	reader->given_cnt = parser->cnt - (parser->cnt >= PARSER_ROOM);
	*event = (struct event){
		.kind = reader->given_cnt ? EVENT_REFS : EVENT_END,
		.refs = parser->refs,
		.ref_cnt = reader->given_cnt,
		.delays = reader->format->has_delays ? parser->delays : NULL,
	};
	return err;
}
