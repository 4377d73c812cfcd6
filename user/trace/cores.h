/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A file for each core, as one trace. Each core has a clock from 0, on which a reference takes one
 * cycle and a count of cycles takes that many. The earliest goes first, and then the lowest core.
 */
#ifndef USER_CORES_H
#define USER_CORES_H

#include "reader.h"

struct cores;

/* Takes over @first, which is open on the first of @paths. These fail with a message. */
int cores__open(struct reader *first, char *const *paths, size_t cnt, const struct read_opts *opts,
		struct cores **out);
void cores__free(struct cores *cores);

int cores__next(struct cores *cores, struct event *event);

#endif
