// SPDX-License-Identifier: GPL-2.0
/*
 * Reads a recording block by block, and tells damage from a cut.
 *
 * A recording that ends early, after a crash or on a full disk, is read up to its last whole block
 * with a warning. Damage anywhere else is an error. Blocks stand alone and carry their lengths, so
 * the start of a time partition is found by hopping from header to header, with nothing
 * decompressed.
 */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

#include "codec.h"
#include "recording_reader.h"
#include "user/base/base.h"
#include "user/base/message.h"

/* The status of a read that met the end of the file. It is positive, since it is not an error. */
#define CUT_SHORT 1

struct recording_reader {
	struct input *input;
	struct trace_info info;
	ZSTD_DCtx *zstd;
	uint64_t block_cnt;
	uint64_t block_offset;
	uint64_t end_block; /* the first after its partition; UINT64_MAX to read to the end */
	struct codec codec;
	struct event_store store;
	uint8_t block[BLOCK_MAX];
	uint8_t frame[ZSTD_COMPRESSBOUND(BLOCK_MAX)];
};

bool is_recording(const struct input *input)
{
	size_t len = sizeof(RECORDING_MAGIC) - 1;

	return input__len(input) >= len && memcmp(input->start, RECORDING_MAGIC, len) == 0;
}

static int read_exactly(struct input *input, void *bytes, size_t len)
{
	for (size_t done = 0, part; done < len; done += part) {
		int err = input__len(input) ? 0 : input__fill(input);

		if (err)
			return err;
		if (!input__len(input))
			return CUT_SHORT;
		part = lesser(input__len(input), len - done);
		memcpy((char *)bytes + done, input->start, part);
		input__take(input, part);
	}
	return 0;
}

static int damage(const struct recording_reader *reader, const char *what)
{
	return fail(-EINVAL,
		    "%s: the block at offset %" PRIu64
		    " is damaged: %s; what comes before it can be read with head -c %" PRIu64,
		    reader->input->name, reader->block_offset, what, reader->block_offset);
}

/*
 * After a crash, a file may end in zeros where its last pages should be. So a bad block counts as a
 * cut if it ends in a zero and nothing but zeros follows.
 */
static int damage_or_cut(struct recording_reader *reader, bool ends_in_zero, const char *what)
{
	char byte = 0;
	int err = 0;

	while (ends_in_zero && !err && !byte)
		err = read_exactly(reader->input, &byte, 1);
	return err ? err : damage(reader, what);
}

static bool is_sound(const struct block_header *header)
{
	return header->len == ~header->inverted_len && header->len &&
	       header->len <= ZSTD_COMPRESSBOUND(BLOCK_MAX);
}

static int read_block(struct recording_reader *reader)
{
	struct block_header header;
	size_t len;
	int err;

	reader->block_offset = reader->input->offset;
	err = read_exactly(reader->input, &header, sizeof(header));
	if (err)
		return err;
	if (!is_sound(&header))
		return damage_or_cut(reader, header.inverted_len >> 24 == 0, "its length is wrong");
	err = read_exactly(reader->input, reader->frame, header.len);
	if (err)
		return err;

	len = ZSTD_decompressDCtx(reader->zstd, reader->block, BLOCK_MAX, reader->frame,
				  header.len);
	if (ZSTD_isError(len))
		return damage_or_cut(reader, !reader->frame[header.len - 1],
				     ZSTD_getErrorName(len));
	reader->codec.at = reader->block;
	reader->codec.end = reader->block + len;
	if (codec__number(&reader->codec, 0, UINT64_MAX) != reader->block_cnt++)
		return damage(reader, "it is out of order");
	return 0;
}

static int read_start(struct recording_reader *reader)
{
	struct recording_header header;
	int err = read_exactly(reader->input, &header, sizeof(header));

	if (!err && (!header.version || header.version > RECORDING_VERSION))
		return fail(
			-EINVAL,
			"%s: the recording has format version %u, and this misscurve reads up to %d; use a newer one",
			reader->input->name, header.version, RECORDING_VERSION);
	if (!err)
		err = read_block(reader);
	if (err == CUT_SHORT)
		return fail(-EINVAL, "%s: the recording was cut short before its first block",
			    reader->input->name);
	if (err)
		return err;
	reader->codec.version = header.version;
	codec__info(&reader->codec, &reader->info);
	return reader->codec.has_failed ? damage(reader, "it describes no possible recording") : 0;
}

int recording_reader__new(struct input *input, struct trace_info *info,
			  struct recording_reader **out)
{
	struct recording_reader *reader = calloc(1, sizeof(*reader));
	int err;

	if (reader) {
		reader->input = input;
		reader->end_block = UINT64_MAX;
		reader->codec.is_reading = true;
		reader->zstd = ZSTD_createDCtx();
	}
	err = reader && reader->zstd ? read_start(reader) : fail(-ENOMEM, "out of memory");
	if (err) {
		recording_reader__free(reader);
		return err;
	}
	*info = reader->info;
	*out = reader;
	return 0;
}

void recording_reader__free(struct recording_reader *reader)
{
	if (reader)
		ZSTD_freeDCtx(reader->zstd);
	free(reader);
}

struct block_place {
	uint64_t number;
	uint64_t offset;
};

/* Hops along the headers to the first block from @offset on, but never past the last sound one. */
static void hop_to(const struct input *input, uint64_t offset, struct block_place *place)
{
	struct block_header header, next;

	if (!input__peek(input, place->offset, &header, sizeof(header)))
		return;
	for (; place->offset < offset && is_sound(&header); header = next) {
		uint64_t next_offset = place->offset + sizeof(header) + header.len;

		if (!input__peek(input, next_offset, &next, sizeof(next)) || !is_sound(&next))
			return;
		*place = (struct block_place){ place->number + 1, next_offset };
	}
}

int recording_reader__narrow(struct recording_reader *reader, struct partition_choice partition)
{
	struct block_place start = { reader->block_cnt, reader->input->offset }, end;
	uint64_t size = input__plain_size(reader->input);

	hop_to(reader->input, partition_choice__start(partition, size), &start);
	end = start;
	if (++partition.index < partition.cnt) {
		hop_to(reader->input, partition_choice__start(partition, size), &end);
		reader->end_block = end.number;
	}
	reader->block_cnt = start.number;
	return input__narrow(reader->input, start.offset,
			     partition.index < partition.cnt ? end.offset : size);
}

/* After EVENT_END, the file must end too. */
static int check_end(struct recording_reader *reader)
{
	bool is_last_partition = reader->end_block == UINT64_MAX;
	char byte;

	if (reader->codec.at == reader->codec.end) {
		int err = read_exactly(reader->input, &byte, 1);

		if (err < 0)
			return err;
		if (err == CUT_SHORT && is_last_partition)
			return 0;
	}
	return fail(
		-EINVAL,
		"%s: there is more after the recording's end; give recordings as separate files",
		reader->input->name);
}

int recording_reader__next(struct recording_reader *reader, struct event *event)
{
	int err = 0;

	while (!err && reader->codec.at == reader->codec.end) {
		if (reader->block_cnt == reader->end_block) {
			*event = (struct event){ .kind = EVENT_END };
			return 0;
		}
		err = read_block(reader);
	}
	if (err == CUT_SHORT && reader->end_block != UINT64_MAX)
		return damage(reader, "it ends in zeros");
	if (err == CUT_SHORT) {
		message("%s: warning: the recording was cut short; using its whole blocks, up to offset %" PRIu64,
			reader->input->name, reader->block_offset);
		*event = (struct event){ .kind = EVENT_END };
		return 0;
	}
	if (err)
		return err;

	codec__event(&reader->codec, event, &reader->store);
	if (event->kind == EVENT_END && !reader->codec.has_failed)
		return check_end(reader);
	if (reader->codec.has_failed ||
	    (event->kind >= EVENT_SAMPLE) != (reader->info.mode != MODE_TRACE))
		return damage(reader, "it holds an invalid event");
	return 0;
}
