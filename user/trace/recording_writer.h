/* SPDX-License-Identifier: GPL-2.0 */
/* Writes a recording. These return 0 or a negative errno, with no message. */
#ifndef USER_RECORDING_WRITER_H
#define USER_RECORDING_WRITER_H

#include "event.h"

struct recorder;

/* The descriptor stays the caller's. */
int recorder__new(int fd, const struct trace_info *info, struct recorder **out);
void recorder__free(struct recorder *recorder);

/* EVENT_END comes last, and marks the recording as whole. */
int recorder__add(struct recorder *recorder, const struct event *event);

/* Ends a block, so that all so far would outlive a crash. */
int recorder__flush(struct recorder *recorder);

#endif
