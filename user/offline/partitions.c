// SPDX-License-Identifier: GPL-2.0
/*
 * Time partitioning (Heidelberger and Stone, "Parallel Trace-Driven Cache Simulation by Time
 * Partitioning"), for threads and for MPI alike. Each worker opens the file by itself, simulates
 * one partition from empty caches, and packs the outcome into a parcel. Joining the parcels repairs
 * the counts where partitions meet; sim/partition/ does that part.
 */
#include <stdlib.h>

#include "partitions.h"
#include "user/base/message.h"

/* A job has a child for each bit of an index, and then there are its own parcel and the rest. */
#define MAX_JOINED (8 * sizeof(unsigned int) + 2)

/* The parcels that one job joins, in their order. */
struct joining {
	struct parcel own;
	size_t cnt;
	unsigned int jobs[MAX_JOINED];
	parcel_source *fetch;
	void *ctx;
};

const char *partitions__objection(const struct source *source, const struct replay_opts *opts)
{
	const struct profile_opts *profile = &opts->profile;

	if (mode__has_gaps(profile->mode))
		return "it is a sample";
	if (profile->protocol || profile_opts__merges(profile))
		return "--protocol and --merge follow it from its start";
	if (profile->by || profile->study.warmup || profile->study.flush_every)
		return "--by, --warmup and --flush-every follow it from its start";
	if (models__are_given(&profile->list->models))
		return "--level, --cpu, --private, --prefetch and --tlb follow it from its start";
	if (!profile_opts__partitioned_cnt(profile))
		return "only LRU caches that allocate on writes can be partitioned";
	return source__objection_to_partitions(source);
}

bool partitions__need_rest(const struct replay_opts *opts)
{
	return profile_opts__partitioned_cnt(&opts->profile) < opts->profile.list->total_cnt;
}

static enum duty duty_of(const struct partition_job *job)
{
	if (job->index == job->partition_cnt)
		return DUTY_REST;
	return job->index ? DUTY_LATER_PIECE : DUTY_FIRST_PIECE;
}

void partition_job__run(struct partition_job *job, const struct source *source,
			const struct replay_opts *opts)
{
	struct source own = { .paths = source->paths, .path_cnt = 1, .opts = source->opts };
	struct replay_opts replay_opts = *opts;
	bool is_rest = job->index == job->partition_cnt;
	struct diversion diversion;

	replay_opts.profile.study.simulator.duty = duty_of(job);
	replay_opts.parcel = &job->parcel;
	replay_opts.is_cancelled = job->is_cancelled;
	own.opts.omitted = job->omitted;
	if (!is_rest)
		own.opts.partition = (struct partition_choice){ job->index, job->partition_cnt };

	diversion__begin(&diversion);
	job->err = source__open(&own);
	/* Only the first worker shows its progress. */
	if (job->index)
		own.next_progress_ns = 0;
	if (!job->err)
		job->err = replay(&own, &replay_opts);
	job->ref_cnt = own.ref_cnt;
	source__close(&own);
	job->messages = diversion__end(&diversion);
}

unsigned int partition_job__parent(const struct partition_job *job)
{
	return job->index == job->partition_cnt ? 0 : job->index & (job->index - 1);
}

static int next_parcel(void *ctx, size_t index, struct parcel *out)
{
	struct joining *joining = ctx;

	if (index)
		return joining->fetch(joining->ctx, joining->jobs[index], out);
	*out = joining->own;
	joining->own.bytes = NULL;
	return 0;
}

int partition_job__repair(struct partition_job *job, const struct replay_opts *opts,
			  parcel_source *fetch, void *ctx)
{
	struct joining joining = { job->parcel, 1, { job->index }, fetch, ctx };
	struct replay_opts repair_opts = *opts;
	int err;

	for (uint64_t step = 1; !(job->index & step) && job->index + step < job->partition_cnt;
	     step *= 2)
		joining.jobs[joining.cnt++] = job->index + step;
	if (job->index && joining.cnt == 1)
		return 0;
	if (!job->index && partitions__need_rest(opts))
		joining.jobs[joining.cnt++] = job->partition_cnt;

	job->parcel = (struct parcel){ 0 };
	repair_opts.parcel = job->index ? &job->parcel : NULL;
	err = replay__join(&repair_opts, joining.cnt, next_parcel, &joining);
	free(joining.own.bytes);
	return err;
}
