/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Runs one step of reading, such as decompressing or parsing, ahead of the next, as a stage of a
 * thread pool. It fills a ring of buffers, which the next step takes in order. Its messages and its
 * failure travel with the buffers, so the user sees them only if the next step gets that far.
 */
#ifndef USER_READ_AHEAD_H
#define USER_READ_AHEAD_H

#include "sim/util/thread_pool.h"

/* A buffer should be filled up to about this, which is enough to be worth a thread's while. */
#define READ_AHEAD_BYTES (256 * 1024)
/* The status after the last buffer. It is positive, since it is not an error. */
#define READ_AHEAD_END 1

struct read_ahead;

struct read_buffer {
	char *start; /* aligned as by malloc() */
	char *end;
};

/*
 * Appends to the empty @buffer, on any thread. Returns 0; or READ_AHEAD_END or a negative errno,
 * which follows what it has appended, and after which it is not called again.
 */
typedef int read_ahead_fill(void *ctx, struct read_buffer *buffer);

/* Starts to fill buffers of @room bytes. Returns NULL if memory is short. */
struct read_ahead *read_ahead__new(struct thread_pool *pool, size_t room, read_ahead_fill *fill,
				   void *ctx);
/* Waits for a call of @fill that is under way. It accepts NULL. */
void read_ahead__free(struct read_ahead *ahead);

/*
 * Gives the next buffer, which may be empty, and lasts until the next call. Returns 0; or from some
 * call on, what ended the filling, and then gives no buffer.
 */
int read_ahead__next(struct read_ahead *ahead, struct read_buffer *out);

#endif
