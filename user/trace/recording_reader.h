/* SPDX-License-Identifier: GPL-2.0 */
/* Reads a recording. These fail with a message. */
#ifndef USER_RECORDING_READER_H
#define USER_RECORDING_READER_H

#include "event.h"
#include "input.h"

struct player;

bool is_recording(const struct input *input);

int player__new(struct input *input, struct trace_info *info, struct player **out);
void player__free(struct player *player);

/* Before the first event: leaves it only the blocks of that piece. */
int player__narrow(struct player *player, struct piece_choice piece);

/* A recording that was cut short ends after its last whole block, with a warning. */
int player__next(struct player *player, struct event *event);

#endif
