/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The contents of a recording, as docs/recordings.md describes them. One piece of code both writes
 * and reads each thing, so that the two cannot come apart.
 */
#ifndef USER_CODEC_H
#define USER_CODEC_H

#include "event.h"

#define RECORDING_MAGIC "\x89MCURVE\n"
#define RECORDING_VERSION 1
/* A block is closed once it has this much, and no event is larger. */
#define BLOCK_FULL (MAX_MAPPINGS_LEN + 4096)
#define BLOCK_MAX (2 * BLOCK_FULL)

struct recording_header {
	char magic[sizeof(RECORDING_MAGIC) - 1];
	uint32_t version;
};

/* A zstd frame with a checksum follows it. */
struct block_header {
	uint32_t len;
	uint32_t inverted_len;
};

struct codec {
	uint8_t *at;
	uint8_t *end;
	bool is_reading;
	bool has_failed; /* for want of room or of bytes, or on a value that cannot be */
	/* As codec__info() found them: */
	enum mode mode;
	bool has_threads;
};

/* Where an event that is read keeps what it points to. */
struct event_store {
	struct ref refs[MAX_EVENT_REFS];
	struct dropped dropped;
	struct sample_record sample;
	struct status status;
	struct symbol symbol;
};

uint64_t codec__number(struct codec *codec, uint64_t value, uint64_t most);
void codec__info(struct codec *codec, struct trace_info *info);
/* For writing, @store is scratch space. */
void codec__event(struct codec *codec, struct event *event, struct event_store *store);

#endif
