/* SPDX-License-Identifier: GPL-2.0 */
/* Writes a recording. These return 0 or a negative errno, with no message. */
#ifndef USER_RECORDING_WRITER_H
#define USER_RECORDING_WRITER_H

#include "event.h"

struct recording_writer;

/* The descriptor stays the caller's. */
int recording_writer__new(int fd, const struct trace_info *info, struct recording_writer **out);
void recording_writer__free(struct recording_writer *writer);

/* EVENT_END comes last, and marks the recording as whole. */
int recording_writer__add(struct recording_writer *writer, const struct event *event);

/* Ends a block, so that all so far would outlive a crash. */
int recording_writer__flush(struct recording_writer *writer);

#endif
