/* SPDX-License-Identifier: GPL-2.0 */
/* Copies of events that outlast the reader's next, packed one after another into a buffer. */
#ifndef USER_EVENT_COPY_H
#define USER_EVENT_COPY_H

#include "event.h"
#include "read_ahead.h"

/* No copy is larger. */
#define MAX_EVENT_COPY (MAX_MAPPINGS_LEN + 4096)

/* Appends @event and all that it points to, but for the delays. */
void event__put(const struct event *event, struct read_buffer *buffer);
/* Takes the first event from @buffer, which must have one. It points into the buffer. */
void event__take(struct event *event, struct read_buffer *buffer);

#endif
