/* SPDX-License-Identifier: GPL-2.0 */
/* Time partitioning of a file: its pieces are simulated side by side, and then joined. */
#ifndef USER_PARTITIONS_H
#define USER_PARTITIONS_H

#include "replay.h"

/* The job after the last piece reads the whole file, for the caches that cannot be cut. */
struct partition_job {
	unsigned int index;
	unsigned int partition_cnt;
	const bool *is_cancelled; /* may be NULL; it is read atomically */

	int err; /* -ENOTSUP: the trace has orders, and so has to be taken whole */
	struct parcel parcel;
	char *messages; /* to free(); they are not shown */
};

/* Why the input has to be taken whole, or NULL. */
const char *partitions__objection(const struct source *source, const struct replay_opts *opts);
bool partitions__need_rest(const struct replay_opts *opts);

/* It opens the file anew. */
void partition_job__run(struct partition_job *job, const struct source *source,
			const struct replay_opts *opts);

/* Says why, and does what replay() does. */
int partitions__take_whole(struct source *source, const struct replay_opts *opts,
			   const char *objection);

/* As replay(), on opts->profile.jobs threads. */
int partitions__replay(struct source *source, const struct replay_opts *opts);

#define OBJECTION_MAINTENANCE "it deletes lines or copies them back"

#endif
