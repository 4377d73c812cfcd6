// SPDX-License-Identifier: GPL-2.0
/* The ring of buffers for reading ahead. Step n of its stage fills slot n, modulo their number. */
#include <stdlib.h>

#include "read_ahead.h"
#include "user/base/message.h"

#define SLOT_CNT 8

struct slot {
	struct read_buffer buffer;
	int status;
	char *messages;
};

struct read_ahead {
	struct stage stage;
	read_ahead_fill *fill;
	void *ctx;
	bool has_ended; /* the stage's */
	uint64_t given_cnt;
	struct slot slots[SLOT_CNT];
};

static int fill_slot(struct stage *stage, uint64_t index)
{
	struct read_ahead *ahead = stage->ctx;
	struct slot *slot = &ahead->slots[index % SLOT_CNT];
	struct diversion diversion;

	if (ahead->has_ended)
		return 0;
	slot->buffer.end = slot->buffer.start;
	diversion__begin(&diversion);
	slot->status = ahead->fill(ahead->ctx, &slot->buffer);
	slot->messages = diversion__end(&diversion);
	ahead->has_ended = slot->status;
	return 0;
}

struct read_ahead *read_ahead__new(struct thread_pool *pool, size_t room, read_ahead_fill *fill,
				   void *ctx)
{
	struct read_ahead *ahead = calloc(1, sizeof(*ahead));

	if (!ahead)
		return NULL;
	ahead->stage = (struct stage){ .pool = pool, .step = fill_slot, .ctx = ahead };
	ahead->fill = fill;
	ahead->ctx = ctx;
	for (int i = 0; i < SLOT_CNT; i++) {
		ahead->slots[i].buffer.start = malloc(room);
		if (!ahead->slots[i].buffer.start) {
			read_ahead__free(ahead);
			return NULL;
		}
	}
	stage__allow(&ahead->stage, SLOT_CNT);
	return ahead;
}

void read_ahead__free(struct read_ahead *ahead)
{
	if (!ahead)
		return;
	stage__cancel(&ahead->stage);
	for (int i = 0; i < SLOT_CNT; i++) {
		free(ahead->slots[i].buffer.start);
		free(ahead->slots[i].messages);
	}
	free(ahead);
}

/* Shows what followed the contents of the slot that was given last, and returns its status. */
static int release(struct slot *slot)
{
	if (slot->messages && *slot->messages)
		show_diverted(slot->messages);
	free(slot->messages);
	slot->messages = NULL;
	return slot->status;
}

int read_ahead__next(struct read_ahead *ahead, struct read_buffer *out)
{
	uint64_t index = ahead->given_cnt;
	int status = index ? release(&ahead->slots[(index - 1) % SLOT_CNT]) : 0;

	if (status)
		return status;
	stage__allow(&ahead->stage, index + SLOT_CNT);
	stage__await(&ahead->stage, ++ahead->given_cnt);
	*out = ahead->slots[index % SLOT_CNT].buffer;
	return 0;
}
