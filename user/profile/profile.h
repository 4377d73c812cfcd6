/* SPDX-License-Identifier: GPL-2.0 */
/* The engines and the counts of one program image in one process. */
#ifndef USER_PROFILE_H
#define USER_PROFILE_H

#include "snapshot.h"

struct profile;

enum span {
	SPAN_WHOLE,
	SPAN_INTERVAL, /* since the last snapshot of this kind */
};

/* Fails, with a message, if the engines could not hold @list. */
int profile__check(const struct cache_list *list);

/* Returns 0 or -ENOMEM, as do the others that can fail. */
int profile__new(const struct cache_list *list, pid_t pid, const char *comm, struct profile **out);
void profile__free(struct profile *profile);

/* Adds to @engine_ns the CPU time that it took. */
int profile__add_run(struct profile *profile, const struct run_header *header,
		     const struct run_ref *refs, uint64_t *engine_ns);
/* Adds the ticks between two readings of the probe's counts. */
void profile__add_ticks(struct profile *profile, const struct tick_counts *now,
			const struct tick_counts *before);

bool profile__has_runs(const struct profile *profile);
int profile__snapshot(struct profile *profile, enum span span, struct snapshot *out);

#endif
