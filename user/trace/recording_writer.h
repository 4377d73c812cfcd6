/* SPDX-License-Identifier: GPL-2.0 */
/* Writes a recording. The functions return 0 or a negative errno, and print nothing. */
#ifndef USER_RECORDING_WRITER_H
#define USER_RECORDING_WRITER_H

#include "event.h"

struct recording_writer;

/* Writes the header and block 0. The caller still owns @fd, and closes it. */
int recording_writer__new(int fd, const struct trace_info *info, struct recording_writer **out);
void recording_writer__free(struct recording_writer *writer);

/* Adds an event to the open block. EVENT_END must come last, and marks the recording as whole. */
int recording_writer__add(struct recording_writer *writer, const struct event *event);

/* Writes out the open block, so that the events so far would outlive a crash of this process. */
int recording_writer__flush(struct recording_writer *writer);

#endif
