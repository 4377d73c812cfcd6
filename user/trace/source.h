/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The input of `sim` and `convert`: several files as one trace, one after another or one for each
 * core. It shows its progress on a terminal. Each function that can fail prints why.
 */
#ifndef USER_SOURCE_H
#define USER_SOURCE_H

#include "cores.h"
#include "read_ahead.h"
#include "sim/util/line_map.h"

struct source {
	char *const *paths;
	size_t path_cnt;
	struct read_opts opts;
	bool takes_cores; /* several files without threads are one for each core */

	struct trace_info info; /* once it is open */
	struct trace_reading reading; /* of the first file */
	uint64_t ref_cnt; /* given so far */
	uint64_t idle_score;
	uint64_t next_progress_ns; /* 0: there is no terminal */
	struct read_ahead *read_ahead; /* NULL, or what alone uses the members after `unread` */
	struct read_buffer unread; /* events from that */

	struct line_map devices;
	struct reader *reader;
	struct cores *cores; /* instead of `reader`, for a file for each core */
	size_t opened_cnt;
	int percent_read; /* atomic; -1 if the size is unknown */
};

/* The first four members must be set, and the others zero. */
int source__open(struct source *source);
void source__close(struct source *source);

/* Returns why an open source cannot be read in time partitions, or NULL if it can. */
const char *source__objection_to_partitions(const struct source *source);
/* Returns the size of its file, or 0 if that is not a plain one. */
uint64_t source__file_size(const struct source *source);

/* With a pool in `opts`, it reads ahead if threads are idle. Events then have no delays. */
int source__next(struct source *source, struct event *event);

#endif
