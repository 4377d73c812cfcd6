/* SPDX-License-Identifier: GPL-2.0 */
/* What the daemon answers to each GET. It knows nothing of connections. */
#ifndef USER_ROUTES_H
#define USER_ROUTES_H

#include <stdio.h>

#include "user/daemon/daemon_state.h"
#include "user/daemon/store.h"

struct request {
	const char *path;
	/* NULL if the query has no such parameter. */
	const char *(*parameter)(void *ctx, const char *name);
	void *ctx;
	/* Returns a copy of the daemon's latest state, to free(); NULL if memory is short. */
	struct daemon_state *(*state)(void *source);
	void *source;
	struct store *store;
	uint64_t dropped_client_cnt;
};

struct answer {
	unsigned int status;
	const char *type;
};

/* Writes the body to @out. */
struct answer request__answer(const struct request *request, FILE *out);

#endif
