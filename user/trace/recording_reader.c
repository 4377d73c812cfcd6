// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

#include "codec.h"
#include "recording_reader.h"
#include "user/base/message.h"

/* Not an error: it is no failure for a recording to be cut short. */
#define CUT_SHORT 1

struct recording_reader {
	struct input *input;
	struct trace_info info;
	ZSTD_DCtx *zstd;
	uint64_t block_cnt;
	uint64_t block_offset;
	uint64_t end_block; /* of its piece */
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

		if (err || !input__len(input))
			return err ? err : CUT_SHORT;
		part = input__len(input) < len - done ? input__len(input) : len - done;
		memcpy((char *)bytes + done, input->start, part);
		input__take(input, part);
	}
	return 0;
}

static int damage(const struct recording_reader *player, const char *what)
{
	return fail(-EINVAL,
		    "%s: the block at offset %" PRIu64
		    " is damaged: %s; what comes before it can be read with head -c %" PRIu64,
		    player->input->name, player->block_offset, what, player->block_offset);
}

/* After a crash, a file may end in zeros where its last pages should be. */
static int damage_or_cut(struct recording_reader *player, bool ends_in_zero, const char *what)
{
	char byte = 0;
	int err = 0;

	while (ends_in_zero && !err && !byte)
		err = read_exactly(player->input, &byte, 1);
	return err ? err : damage(player, what);
}

static bool is_sound(const struct block_header *header)
{
	return header->len == ~header->inverted_len && header->len &&
	       header->len <= ZSTD_COMPRESSBOUND(BLOCK_MAX);
}

static int read_block(struct recording_reader *player)
{
	struct block_header header;
	size_t len;
	int err;

	player->block_offset = player->input->offset;
	err = read_exactly(player->input, &header, sizeof(header));
	if (err)
		return err;
	if (!is_sound(&header))
		return damage_or_cut(player, header.inverted_len >> 24 == 0, "its length is wrong");
	err = read_exactly(player->input, player->frame, header.len);
	if (err)
		return err;

	len = ZSTD_decompressDCtx(player->zstd, player->block, BLOCK_MAX, player->frame,
				  header.len);
	if (ZSTD_isError(len))
		return damage_or_cut(player, !player->frame[header.len - 1],
				     ZSTD_getErrorName(len));
	player->codec.at = player->block;
	player->codec.end = player->block + len;
	if (codec__number(&player->codec, 0, UINT64_MAX) != player->block_cnt++)
		return damage(player, "it is out of order");
	return 0;
}

static int read_start(struct recording_reader *player)
{
	struct recording_header header;
	int err = read_exactly(player->input, &header, sizeof(header));

	if (!err && header.version != RECORDING_VERSION)
		return fail(
			-EINVAL,
			"%s: the recording has format version %u, and this misscurve reads up to %d; use a newer one",
			player->input->name, header.version, RECORDING_VERSION);
	if (!err)
		err = read_block(player);
	if (err == CUT_SHORT)
		return fail(-EINVAL, "%s: the recording was cut short before its first block",
			    player->input->name);
	if (err)
		return err;
	codec__info(&player->codec, &player->info);
	return player->codec.has_failed ? damage(player, "it describes no possible recording") : 0;
}

int recording_reader__new(struct input *input, struct trace_info *info,
			  struct recording_reader **out)
{
	struct recording_reader *player = calloc(1, sizeof(*player));
	int err;

	if (player) {
		player->input = input;
		player->end_block = UINT64_MAX;
		player->codec.is_reading = true;
		player->zstd = ZSTD_createDCtx();
	}
	err = player && player->zstd ? read_start(player) : fail(-ENOMEM, "out of memory");
	if (err) {
		recording_reader__free(player);
		return err;
	}
	*info = player->info;
	*out = player;
	return 0;
}

void recording_reader__free(struct recording_reader *player)
{
	if (player)
		ZSTD_freeDCtx(player->zstd);
	free(player);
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

int recording_reader__narrow(struct recording_reader *player, struct piece_choice piece)
{
	struct block_place start = { player->block_cnt, player->input->offset }, end;
	uint64_t size = input__plain_size(player->input);

	hop_to(player->input, piece_choice__start(piece, size), &start);
	end = start;
	if (++piece.index < piece.cnt) {
		hop_to(player->input, piece_choice__start(piece, size), &end);
		player->end_block = end.number;
	}
	player->block_cnt = start.number;
	return input__narrow(player->input, start.offset,
			     piece.index < piece.cnt ? end.offset : size);
}

static int check_end(struct recording_reader *player)
{
	char byte;
	int err = player->codec.at < player->codec.end ? 0 : read_exactly(player->input, &byte, 1);

	if (err && (err != CUT_SHORT || player->end_block == UINT64_MAX))
		return err == CUT_SHORT ? 0 : err;
	return fail(
		-EINVAL,
		"%s: there is more after the recording's end; give recordings as separate files",
		player->input->name);
}

int recording_reader__next(struct recording_reader *player, struct event *event)
{
	int err = 0;

	while (!err && player->codec.at == player->codec.end) {
		if (player->block_cnt == player->end_block) {
			*event = (struct event){ .kind = EVENT_END };
			return 0;
		}
		err = read_block(player);
	}
	if (err == CUT_SHORT && player->end_block != UINT64_MAX)
		return damage(player, "it ends in zeros");
	if (err == CUT_SHORT) {
		message("%s: warning: the recording was cut short; using its whole blocks, up to offset %" PRIu64,
			player->input->name, player->block_offset);
		*event = (struct event){ .kind = EVENT_END };
	}
	if (err)
		return err == CUT_SHORT ? 0 : err;

	codec__event(&player->codec, event, &player->store);
	if (event->kind == EVENT_END && !player->codec.has_failed)
		return check_end(player);
	if (player->codec.has_failed ||
	    (event->kind >= EVENT_SAMPLE) != (player->info.mode != MODE_TRACE))
		return damage(player, "it holds an event that cannot be");
	return 0;
}
