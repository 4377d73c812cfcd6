// SPDX-License-Identifier: GPL-2.0
/* A copy is a header with the event, and then whatever an event of that kind points to. */
#include <string.h>

#include "event_copy.h"

struct header {
	struct event event;
	char *next;
};

_Static_assert(MAX_EVENT_REFS * sizeof(struct ref) <= MAX_MAPPINGS_LEN &&
		       sizeof(struct sample_record) <= MAX_MAPPINGS_LEN,
	       "mappings must be the largest event");

/* Returns where it has put the bytes. It pads them to a whole word. */
static void *put(struct read_buffer *buffer, const void *bytes, size_t len)
{
	void *copy = memcpy(buffer->end, bytes, len);

	buffer->end += (len + sizeof(uint64_t) - 1) / sizeof(uint64_t) * sizeof(uint64_t);
	return copy;
}

static const char *put_text(struct read_buffer *buffer, const char *text)
{
	return put(buffer, text, strlen(text) + 1);
}

static const struct symbol *put_symbol(struct read_buffer *buffer, const struct symbol *symbol)
{
	struct symbol *copy = put(buffer, symbol, sizeof(*symbol));

	copy->place.name = put_text(buffer, symbol->place.name);
	copy->place.module = put_text(buffer, symbol->place.module);
	copy->place.file = put_text(buffer, symbol->place.file);
	return copy;
}

void event__put(const struct event *event, struct read_buffer *buffer)
{
	struct header *header = put(buffer, &(struct header){ .event = *event }, sizeof(*header));
	struct event *copy = &header->event;

	copy->delays = NULL;
	switch (event->kind) {
	case EVENT_REFS:
		copy->refs = put(buffer, event->refs, event->ref_cnt * sizeof(*event->refs));
		break;
	case EVENT_DROPPED:
		copy->dropped = put(buffer, event->dropped, sizeof(*event->dropped));
		break;
	case EVENT_SAMPLE:
		copy->sample = put(buffer, event->sample, sizeof(*event->sample));
		copy->sample_refs = put(buffer, event->sample_refs,
					event->sample->ref_cnt * sizeof(*event->sample_refs));
		break;
	case EVENT_STATUS:
		copy->status = put(buffer, event->status, sizeof(*event->status));
		break;
	case EVENT_MAPPINGS:
		copy->mappings = put(buffer, event->mappings, event->mappings_len);
		break;
	case EVENT_SYMBOL:
		copy->symbol = put_symbol(buffer, event->symbol);
		break;
	case EVENT_WATCH:
		copy->watch = put(buffer, event->watch, sizeof(*event->watch));
		break;
	case EVENT_STACKS:
		copy->stacks =
			put(buffer, event->stacks, event->stack_cnt * sizeof(*event->stacks));
		break;
	case EVENT_END:
		break;
	}
	header->next = buffer->end;
}

void event__take(struct event *event, struct read_buffer *buffer)
{
	const struct header *header = (const void *)buffer->start;

	*event = header->event;
	buffer->start = header->next;
}
