/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads one trace file or recording as events. Each function that can fail prints why, with the
 * place in the file, and returns a negative errno.
 */
#ifndef USER_READER_H
#define USER_READER_H

#include "detect.h"
#include "event.h"

struct reader;

int reader__open(const char *path, const struct read_opts *opts, struct reader **out);
void reader__free(struct reader *reader);

const struct trace_info *reader__info(const struct reader *reader);
/* Says how the file is being read. */
const struct trace_reading *reader__reading(const struct reader *reader);
const struct input *reader__input(const struct reader *reader);
/* Returns why the file cannot be read one time partition at a time, or NULL if it can. */
const char *reader__objection_to_partitions(const struct reader *reader);

/* Gives the next event. The last is EVENT_END. */
int reader__next(struct reader *reader, struct event *event);

/* Says how many records of the file @name were no references. @verb is such as "it has". */
void warn_of_omissions(const char *name, const char *verb, const uint64_t omitted[OMISSION_CNT]);

#endif
