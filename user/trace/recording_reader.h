/* SPDX-License-Identifier: GPL-2.0 */
/* Reads a recording. These fail with a message. */
#ifndef USER_RECORDING_READER_H
#define USER_RECORDING_READER_H

#include "event.h"
#include "input.h"

struct recording_reader;

bool is_recording(const struct input *input);

int recording_reader__new(struct input *input, struct trace_info *info,
			  struct recording_reader **out);
void recording_reader__free(struct recording_reader *reader);

/* Before the first event: leaves it only the blocks of that piece. */
int recording_reader__narrow(struct recording_reader *reader, struct partition_choice partition);

/* A recording that was cut short ends after its last whole block, with a warning. */
int recording_reader__next(struct recording_reader *reader, struct event *event);

#endif
