/* SPDX-License-Identifier: GPL-2.0 */
/* One trace file or recording, as events. These fail with a message that names the place. */
#ifndef USER_READER_H
#define USER_READER_H

#include "detect.h"
#include "event.h"

struct reader;

int reader__open(const char *path, const struct read_opts *opts, struct reader **out);
void reader__free(struct reader *reader);

const struct trace_info *reader__info(const struct reader *reader);
const struct input *reader__input(const struct reader *reader);
/* Why it could not be opened a piece at a time, or NULL. */
const char *reader__objection_to_partitions(const struct reader *reader);

int reader__next(struct reader *reader, struct event *event);

#endif
