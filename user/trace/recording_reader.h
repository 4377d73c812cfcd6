/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads the events of a recording. Each function that can fail prints why, and returns a negative
 * errno.
 */
#ifndef USER_RECORDING_READER_H
#define USER_RECORDING_READER_H

#include "event.h"
#include "input.h"

struct recording_reader;

/* Does the input start with a recording's magic number? */
bool is_recording(const struct input *input);

/* Reads the header and block 0, which fills @info. @input must outlive the reader. */
int recording_reader__new(struct input *input, struct trace_info *info,
			  struct recording_reader **out);
void recording_reader__free(struct recording_reader *reader);

/* Limits the reader to the blocks of one partition. Call it before the first event. */
int recording_reader__narrow(struct recording_reader *reader, struct partition_choice partition);

/* A recording that was cut short ends after its last whole block, with a warning. */
int recording_reader__next(struct recording_reader *reader, struct event *event);

#endif
