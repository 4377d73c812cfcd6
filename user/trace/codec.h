/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The layout of a recording, which docs/recordings.md describes.
 *
 * A recording is a header and then blocks, each a zstd frame that holds whole events. One function
 * both writes and reads each kind of event, as `is_reading` says, so that the writer and the reader
 * cannot drift apart.
 */
#ifndef USER_CODEC_H
#define USER_CODEC_H

#include "event.h"

#define RECORDING_MAGIC "\x89MCURVE\n"
/* A recording is written in the lowest version that has what it needs, which more readers know. */
#define RECORDING_VERSION 4
#define VERSION_WITH_WATCHES 2
#define VERSION_WITH_STACKS 3
#define VERSION_WITH_METERS 4
/* A block is closed once it holds this much. No event is larger, so BLOCK_MAX always suffices. */
#define BLOCK_FULL (MAX_MAPPINGS_LEN + 4096)
#define BLOCK_MAX (2 * BLOCK_FULL)

struct recording_header {
	char magic[sizeof(RECORDING_MAGIC) - 1];
	uint32_t version;
};

/* Heads a zstd frame of `len` bytes. The inverted copy shows damage without reading the frame. */
struct block_header {
	uint32_t len;
	uint32_t inverted_len;
};

/* A cursor in an uncompressed block. */
struct codec {
	uint8_t *at;
	uint8_t *end;
	bool is_reading;
	bool has_failed; /* the block ended too soon, or a value was out of range */
	uint32_t version;
	/* These come from codec__info(), and decide which fields later events have. */
	enum mode mode;
	bool has_threads;
	bool has_stacks;
};

/* Where an event that is read keeps what it points to. */
struct event_store {
	struct ref refs[MAX_EVENT_REFS];
	struct dropped dropped;
	struct sample_record sample;
	struct status status;
	struct symbol symbol;
	struct watch watch;
	uint32_t stacks[SAMPLE_MAX_REFS];
};

/*
 * Writes @value, or reads a number, and returns it. One above @most sets `has_failed`, and gives 0.
 */
uint64_t codec__number(struct codec *codec, uint64_t value, uint64_t most);
/* Writes or reads the description of the recording, which is the content of block 0. */
void codec__info(struct codec *codec, struct trace_info *info);
/*
 * Writes or reads one event. One that is read points into @store and into the block. For writing,
 * @store is scratch space.
 */
void codec__event(struct codec *codec, struct event *event, struct event_store *store);

#endif
