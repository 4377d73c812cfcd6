/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The bytes of a file or a pipe, out of any compression and archive that they are in. Each function
 * that can fail prints why, and returns a negative errno.
 */
#ifndef USER_UNPACK_H
#define USER_UNPACK_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct thread_pool;
struct unpacker;

/* Opens @path, or standard input for "-". It keeps @name, for messages. */
int unpacker__open(const char *path, const char *name, struct unpacker **out);
void unpacker__free(struct unpacker *unpacker);

/*
 * Returns how many bytes it read. It gives 0 only once every checksum has been found right, and
 * nothing is left after the last stream.
 */
ssize_t unpacker__read(struct unpacker *unpacker, void *bytes, size_t room);

/* From now on, reads and unpacks ahead on @pool, if there is the memory. Not for a plain file. */
void unpacker__read_ahead(struct unpacker *unpacker, struct thread_pool *pool);

/* Returns the size of a named file that is not packed, or else 0. The next two need such a file. */
uint64_t unpacker__plain_size(const struct unpacker *unpacker);
/* Reads at @offset, and moves nothing. Returns false, silently, if some bytes are missing. */
bool unpacker__peek(const struct unpacker *unpacker, uint64_t offset, void *bytes, size_t len);
/* Makes the next read begin at @start, and the file end at @end. */
int unpacker__narrow(struct unpacker *unpacker, uint64_t start, uint64_t end);

/* The share of the file that has been read, or -1 if its size is unknown. */
double unpacker__progress(const struct unpacker *unpacker);

#endif
