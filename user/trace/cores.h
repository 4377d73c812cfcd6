/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Merges several trace files, one for each core, into one trace.
 *
 * Each core has a clock that starts at 0. A reference takes one cycle, and a count of cycles in the
 * file takes that many. The earliest reference goes first, and among equals that of the lowest
 * core.
 */
#ifndef USER_CORES_H
#define USER_CORES_H

#include "reader.h"

struct cores;

/*
 * Takes over @first, a reader that is open on @paths[0], even if it fails. This and cores__next()
 * print why they fail.
 */
int cores__open(struct reader *first, char *const *paths, size_t cnt, const struct read_opts *opts,
		struct cores **out);
void cores__free(struct cores *cores);

/* Gives the next references, with each one's core as its thread; then EVENT_END. */
int cores__next(struct cores *cores, struct event *event);

#endif
