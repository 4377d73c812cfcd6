/* SPDX-License-Identifier: GPL-2.0 */
/* Several files as one trace, with progress shown on a terminal. These fail with a message. */
#ifndef USER_SOURCE_H
#define USER_SOURCE_H

#include "cores.h"

struct source {
	char *const *paths;
	size_t path_cnt;
	struct read_opts opts;
	bool takes_cores; /* several files without threads are one for each core */

	struct trace_info info; /* once it is open */
	struct reader *reader;
	struct cores *cores; /* in its place */
	size_t opened_cnt;
	uint64_t ref_cnt;
	uint64_t next_progress_ns; /* 0: there is no terminal */
};

/* The first four members must be set, and the others zero. */
int source__open(struct source *source);
void source__close(struct source *source);

/* Of an open source: why it cannot be read in pieces, or NULL; and its size, if it can. */
const char *source__objection_to_partitions(const struct source *source);
uint64_t source__file_size(const struct source *source);

int source__next(struct source *source, struct event *event);

#endif
