/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Time partitioning of a file: its partitions are simulated at the same time, and then repaired in
 * a binomial tree. Job n joins the results of jobs n + 1, n + 2, n + 4 and so on to its own, up to
 * the lowest bit that is set in n, and hands the outcome to its parent. So with P partitions, job 0
 * has everything after log2(P) steps.
 */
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
	uint64_t *omitted; /* as in struct read_opts */

	int err; /* -ENOTSUP: the trace has maintenance operations, and cannot be partitioned */
	uint64_t ref_cnt;
	struct parcel parcel;
	char *messages; /* held back, for the caller to show and free() */
};

/* Returns why the input cannot be partitioned, or NULL if it can. */
const char *partitions__objection(const struct source *source, const struct replay_opts *opts);
bool partitions__need_rest(const struct replay_opts *opts);

/* Runs @job on the calling thread, with a reader of its own for the file of @source. */
void partition_job__run(struct partition_job *job, const struct source *source,
			const struct replay_opts *opts);

/*
 * Takes the part of @job, which has run, in the repair. @fetch must give the parcel of the job with
 * the index that it is asked for, once that has had this call too. Job 0 then gives the snapshots,
 * and any other leaves the outcome in its parcel. Fails with a message.
 */
int partition_job__repair(struct partition_job *job, const struct replay_opts *opts,
			  parcel_source *fetch, void *ctx);
/* Returns the job that fetches the parcel of @job, which must not be job 0. */
unsigned int partition_job__parent(const struct partition_job *job);

#endif
