/* SPDX-License-Identifier: GPL-2.0 */
/* Makes profiles from the events of a file, as the live profiler does from the ring buffer. */
#ifndef USER_REPLAY_H
#define USER_REPLAY_H

#include "user/profile/profile.h"
#include "user/trace/source.h"

#define MAX_JOBS 256

/* Gets each final snapshot. A negative errno ends the replay, and goes to its caller. */
typedef int snapshot_handler(void *ctx, const struct snapshot *snapshot);

struct replay_opts {
	struct profile_opts profile;
	struct design design; /* what --target and --within ask */
	const struct trace_reading *reading; /* for the snapshots; may be NULL */
	size_t memory_bytes; /* it stops if the program grows past this */
	bool were_jobs_given; /* by the user; otherwise profile.jobs is the number of cores */
	snapshot_handler *on_snapshot;
	void *ctx;

	/* For a worker under time partitioning: */
	struct parcel *parcel; /* gets the profiles, and there are no snapshots */
	const bool *is_cancelled; /* may be NULL; it is read atomically, and gives -ECANCELED */
};

/* Reads an open source to its end. Fails with a message. */
typedef int replay_function(struct source *source, const struct replay_opts *opts);
replay_function replay;

/* Gives a parcel, whose bytes are then the caller's to free. It fails with a message. */
typedef int parcel_source(void *ctx, size_t index, struct parcel *out);

/*
 * Makes the results from @cnt parcels: the partitions in order, then that of any other caches. With
 * opts->parcel, it packs them again instead.
 */
int replay__join(const struct replay_opts *opts, size_t cnt, parcel_source *next, void *ctx);

#endif
