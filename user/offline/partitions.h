/* SPDX-License-Identifier: GPL-2.0 */
/* Time partitioning of a file: its partitions are simulated at the same time, and then joined. */
#ifndef USER_PARTITIONS_H
#define USER_PARTITIONS_H

#include "replay.h"

/*
 * The work of one worker. If some caches cannot be partitioned, there is one more job than there
 * are partitions: the "rest", which simulates those caches over the whole file.
 */
struct partition_job {
	unsigned int index;
	unsigned int partition_cnt;
	const bool *is_cancelled; /* may be NULL; it is read atomically */

	int err; /* -ENOTSUP: the trace has maintenance operations, and cannot be partitioned */
	struct parcel parcel;
	char *messages; /* held back, for the caller to show and free() */
};

/* Returns why the input cannot be partitioned, or NULL if it can. */
const char *partitions__objection(const struct source *source, const struct replay_opts *opts);
bool partitions__need_rest(const struct replay_opts *opts);

/* Runs @job on the calling thread, with a reader of its own for the file of @source. */
void partition_job__run(struct partition_job *job, const struct source *source,
			const struct replay_opts *opts);

/* Warns of @objection, and then does what replay() does. */
int partitions__take_whole(struct source *source, const struct replay_opts *opts,
			   const char *objection);

/* As replay(), on opts->profile.jobs threads. */
int partitions__replay(struct source *source, const struct replay_opts *opts);

#define OBJECTION_MAINTENANCE "it deletes lines or copies them back"

#endif
