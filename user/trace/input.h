/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The bytes of a file or a pipe, decompressed and transcoded as needed, seen through a sliding
 * window. Each function that can fail prints why, and returns a negative errno.
 */
#ifndef USER_INPUT_H
#define USER_INPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The most that can be looked at before any is taken. */
#define INPUT_WINDOW (128 * 1024)
/* So many bytes past the end of the window may be read and written. */
#define INPUT_SLACK 32

struct thread_pool;
struct transcoder;
struct unpacker;

struct input {
	const char *name; /* for messages */
	char *start; /* of the bytes not yet taken */
	char *end;
	bool is_at_end; /* no more will come */
	uint64_t offset; /* of `start`, in the unpacked bytes */
	struct unpacker *unpacker;
	struct transcoder *transcoder; /* NULL unless it is text in UTF-16 or UTF-32 */
	char *buffer;
};

/*
 * Partition `index` of a file that is split into `cnt` of about one size. With no `cnt`, all of it.
 */
struct partition_choice {
	unsigned int index;
	unsigned int cnt;
};

/* Returns the offset at which the partition would begin, if a file could be split anywhere. */
uint64_t partition_choice__start(struct partition_choice partition, uint64_t size);

/* Opens @path, or standard input for "-", and fills the window. Close it even after a failure. */
int input__open(struct input *input, const char *path);
void input__close(struct input *input);

/* Reads until the window is full or the file ends. */
int input__fill(struct input *input);

/* If the input is long, and packed or a pipe, unpacks it ahead on @pool, which may be NULL. */
void input__read_ahead(struct input *input, struct thread_pool *pool);

/* Does it start with the byte-order mark of UTF-16 or UTF-32? */
bool input__is_marked_as_text(const struct input *input);

/* If the text is marked or looks like UTF-16 or UTF-32, turns it into UTF-8 from here on. */
int input__begin_text(struct input *input);

/*
 * Returns the size of a named file whose bytes are read as they are, and 0 for any other input.
 * Only such a file allows the next two calls.
 */
uint64_t input__plain_size(const struct input *input);
/*
 * Reads bytes at @offset without moving the window. Returns false, silently, if some are missing.
 */
bool input__peek(const struct input *input, uint64_t offset, void *bytes, size_t len);
/* Limits the input to the bytes from @start up to @end, and refills the window. */
int input__narrow(struct input *input, uint64_t start, uint64_t end);

/* The share of the file that has been read, or -1 if its size is unknown. */
double input__progress(const struct input *input);

static inline size_t input__len(const struct input *input)
{
	return input->end - input->start;
}

static inline void input__take(struct input *input, size_t len)
{
	input->start += len;
	input->offset += len;
}

#endif
