/* SPDX-License-Identifier: GPL-2.0 */
/* Makes profiles from the events of a file, as the drain loop does from the ring. */
#ifndef USER_REPLAY_H
#define USER_REPLAY_H

#include "profile.h"
#include "user/trace/source.h"

struct replay_opts {
	struct profile_opts profile;
	struct design design; /* the questions */
	size_t memory_bytes; /* it stops if the program grows past this */
	/* Gets each final snapshot. A negative errno is handed back to the caller. */
	int (*on_snapshot)(void *ctx, const struct snapshot *snapshot);
	void *ctx;
};

/* Reads an open source to its end. Fails with a message. */
int replay(struct source *source, const struct replay_opts *opts);

#endif
