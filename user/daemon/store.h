/* SPDX-License-Identifier: GPL-2.0 */
/* Past windows, in SQLite. One thread may write while others read. */
#ifndef USER_STORE_H
#define USER_STORE_H

#include "window_summary.h"

#define STORE_FILE "history.sqlite"

struct store;

struct store_opts {
	const char *dir; /* NULL: in memory */
	uint64_t retention_ns;
	uint64_t max_bytes;
	bool is_read_only; /* beside a daemon, or without one */
};

/* Zero, or NULL, asks for any. */
struct store_query {
	int64_t id;
	pid_t pid;
	const char *comm;
	double from; /* the windows that overlap this span */
	double to;
	uint64_t step_s; /* for each process, just the last window in so many seconds */
	uint64_t limit; /* the latest so many */
};

/* Fails with a message. */
int store__open(const struct store_opts *opts, struct store **out);
void store__close(struct store *store);

/* Commits all or none, and drops what is too old or too much. Says why it first fails. */
int store__add(struct store *store, const struct window_summary *const *summaries, size_t cnt,
	       double now);
uint64_t store__bytes(struct store *store);

/* Visits the latest first. Returns 0, -ETIMEDOUT, -EIO, or the visitor's error. */
int store__find(struct store *store, const struct store_query *query,
		int (*visit)(void *ctx, const struct window_summary *summary), void *ctx);

#endif
