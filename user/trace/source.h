/* SPDX-License-Identifier: GPL-2.0 */
/* Several files as one trace, with progress shown on a terminal. These fail with a message. */
#ifndef USER_SOURCE_H
#define USER_SOURCE_H

#include "reader.h"

struct source {
	char *const *paths;
	size_t path_cnt;
	struct read_opts opts;

	struct trace_info info; /* once it is open */
	struct reader *reader;
	size_t opened_cnt;
	uint64_t ref_cnt;
	uint64_t next_progress_ns; /* 0: there is no terminal */
};

/* The first three members must be set, and the others zero. */
int source__open(struct source *source);
void source__close(struct source *source);

int source__next(struct source *source, struct event *event);

#endif
