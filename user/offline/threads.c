// SPDX-License-Identifier: GPL-2.0
/*
 * Chooses between the two ways to use threads, and runs the workers of time partitioning.
 *
 * The pipeline needs nothing here: replay() reads ahead and runs its engines on the pool. It takes
 * any input, but is no faster than its slowest stage. Partitions scale further. Each has a thread
 * of its own, which leaves its core to the pool when it is done. The pool then runs the pipelines
 * of the workers that are left, so uneven partitions cost little.
 *
 * Partitions take more memory, and know no line numbers for their errors. So unless the user has
 * asked for jobs, they are only an attempt: if it fails in any way, the pipeline takes the file.
 */
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "partitions.h"
#include "threads.h"
#include "user/base/base.h"
#include "user/base/message.h"

/* An attempt has no partition that is too short to pay for its repair. */
#define MIN_ATTEMPTED_BYTES (8 * MIB)
/* With fewer, the pipeline is faster than partitions beside a thread for the rest. */
#define MIN_JOBS_WITH_REST 8
/* Not a failure: the pipeline must take the file. */
#define TAKE_WHOLE 1

struct worker {
	struct partition_job job;
	struct team *team;
	uint64_t omitted[OMISSION_CNT];
	char *repair_messages;
	pthread_t thread;
	bool is_running;
};

struct team {
	const struct source *source;
	const struct replay_opts *given;
	struct replay_opts opts; /* for the workers */
	bool is_cancelled;
	bool has_result;
	struct diversion repair_messages; /* job 0's, until it has a result */
	size_t cnt;
	struct worker workers[];
};

static bool has_private_copies(const struct profile_opts *opts)
{
	for (size_t i = 0; i < opts->list->cnt; i++) {
		if (profile_opts__sharers(opts, i))
			return true;
	}
	return false;
}

/* Caches of different line sizes never share an engine, nor do those with and without sets. */
static bool has_several_engines(const struct cache_list *list)
{
	for (size_t i = 1; i < list->total_cnt; i++) {
		if (list->caches[i].line != list->caches->line ||
		    !list->caches[i].ways != !list->caches->ways)
			return true;
	}
	return false;
}

/* Returns into how many partitions the input should be split; below 2, it should not be. */
static unsigned int partition_cnt_for(const struct source *source, const struct replay_opts *opts)
{
	const struct profile_opts *profile = &opts->profile;
	bool skips_repair = profile->study.simulator.skips_repair;
	uint64_t cnt = profile->jobs;

	if (!opts->were_jobs_given)
		cnt = skips_repair ? 1
				   : lesser(cnt, source__file_size(source) / MIN_ATTEMPTED_BYTES);
	/* Three stages keep two threads busy, and have no first uses to note and no repair. */
	if (cnt == 2 && !skips_repair && has_several_engines(profile->list))
		return 1;
	if (cnt < 2 || partitions__objection(source, opts))
		return 1;
	if (!partitions__need_rest(opts))
		return has_private_copies(profile) ? 1 : cnt;
	if (skips_repair)
		return cnt;
	/* The other half of the threads is for the pipeline of the rest. */
	return opts->were_jobs_given && cnt >= MIN_JOBS_WITH_REST ? cnt / 2 : 1;
}

/* Only the worker's parent calls this while the parent runs. */
static void await_worker(struct worker *worker)
{
	if (worker->is_running)
		pthread_join(worker->thread, NULL);
	worker->is_running = false;
}

static int fetch_parcel(void *ctx, size_t index, struct parcel *out)
{
	struct worker *worker = &((struct team *)ctx)->workers[index];

	await_worker(worker);
	if (worker->job.err)
		return -ECANCELED;
	*out = worker->job.parcel;
	worker->job.parcel = (struct parcel){ 0 };
	return 0;
}

static void work(struct team *team, struct worker *worker)
{
	struct partition_job *job = &worker->job;
	struct diversion own, *diversion = job->index ? &own : &team->repair_messages;

	partition_job__run(job, team->source, &team->opts);
	thread_pool__adjust(team->opts.profile.pool, 1);
	if (!job->err) {
		diversion__begin(diversion);
		job->err = partition_job__repair(job, &team->opts, fetch_parcel, team);
		if (job->index || !team->has_result)
			worker->repair_messages = diversion__end(diversion);
	}
	if (job->err)
		__atomic_store_n(&team->is_cancelled, true, __ATOMIC_RELAXED);
}

static void *work_on_thread(void *ctx)
{
	struct worker *worker = ctx;

	work(worker->team, worker);
	return NULL;
}

/* The rest has read the file a second time, so its messages would be repeats. */
static void show_warnings(const struct team *team)
{
	uint64_t omitted[OMISSION_CNT] = { 0 };

	for (size_t i = 0; i < team->workers->job.partition_cnt; i++) {
		show_diverted(team->workers[i].job.messages);
		for (int why = 0; why < OMISSION_CNT; why++)
			omitted[why] += team->workers[i].omitted[why];
	}
	warn_of_omissions(*team->source->paths, "it has", omitted);
}

/* Job 0 calls this, once all other workers have ended. After a result there is no way back. */
static int on_snapshot(void *ctx, const struct snapshot *snapshot)
{
	struct team *team = ctx;

	if (!team->has_result) {
		uint64_t ref_cnt = 0;
		char *messages;

		for (size_t i = 0; i < team->cnt; i++)
			ref_cnt += team->workers[i].job.ref_cnt;
		/* Only a reader of the whole file can tell the user why it has none. */
		if (!ref_cnt)
			return -ENOTSUP;
		team->has_result = true;
		messages = diversion__end(&team->repair_messages);
		show_warnings(team);
		show_diverted(messages);
		free(messages);
	}
	return team->given->on_snapshot(team->given->ctx, snapshot);
}

/* The last worker starts first, so that each finds its children running. */
static int run_workers(struct team *team)
{
	for (struct worker *worker = &team->workers[team->cnt - 1]; worker > team->workers;
	     worker--) {
		int err = -pthread_create(&worker->thread, NULL, work_on_thread, worker);

		if (err) {
			thread_pool__adjust(team->opts.profile.pool, (int)worker->job.index);
			return TAKE_WHOLE;
		}
		worker->is_running = true;
	}
	work(team, team->workers);
	return 0;
}

/* Returns 0, TAKE_WHOLE, or the first failure that has not merely followed from another. */
static int outcome(const struct team *team)
{
	if (team->has_result)
		return team->workers->job.err;
	if (!team->given->were_jobs_given)
		return TAKE_WHOLE;
	for (const struct worker *worker = team->workers; worker < team->workers + team->cnt;
	     worker++) {
		if (worker->job.err == -ENOTSUP)
			return TAKE_WHOLE;
		if (worker->job.err && worker->job.err != -ECANCELED) {
			show_diverted(worker->job.messages);
			show_diverted(worker->repair_messages);
			return worker->job.err;
		}
	}
	return TAKE_WHOLE;
}

/* --memory limits the peak, so an attempt must leave some of that to the pipeline. */
static size_t memory_for_attempt(const struct replay_opts *opts)
{
	return lesser(opts->memory_bytes / 2,
		      (uint64_t)sysconf(_SC_PHYS_PAGES) / 4 * sysconf(_SC_PAGESIZE));
}

static int replay_partitions(const struct source *source, const struct replay_opts *opts,
			     unsigned int partition_cnt)
{
	size_t cnt = (size_t)partition_cnt + partitions__need_rest(opts);
	struct team *team = calloc(1, sizeof(*team) + cnt * sizeof(*team->workers));
	int err;

	if (!team)
		return TAKE_WHOLE;
	*team = (struct team){ .source = source, .given = opts, .opts = *opts, .cnt = cnt };
	team->opts.on_snapshot = on_snapshot;
	team->opts.ctx = team;
	if (!opts->were_jobs_given)
		team->opts.memory_bytes = memory_for_attempt(opts);
	for (unsigned int i = 0; i < cnt; i++)
		team->workers[i] = (struct worker){
			.job = { .index = i,
				 partition_cnt,
				 &team->is_cancelled,
				 team->workers[i].omitted },
			.team = team,
		};

	thread_pool__adjust(opts->profile.pool, 1 - (int)cnt);
	err = run_workers(team);
	__atomic_store_n(&team->is_cancelled, true, __ATOMIC_RELAXED);
	/* A parent comes before its children, and has waited for some of them. */
	for (size_t i = 0; i < cnt; i++)
		await_worker(&team->workers[i]);
	if (!err)
		err = outcome(team);

	for (struct worker *worker = team->workers; worker < team->workers + cnt; worker++) {
		free(worker->job.parcel.bytes);
		free(worker->job.messages);
		free(worker->repair_messages);
	}
	free(team);
	return err;
}

int replay_on_threads(struct source *source, const struct replay_opts *opts)
{
	unsigned int partition_cnt = partition_cnt_for(source, opts);

	if (partition_cnt > 1) {
		int err = replay_partitions(source, opts, partition_cnt);

		if (err != TAKE_WHOLE)
			return err;
		/* What the workers have freed lies in their own arenas. */
		malloc_trim(0);
	}
	return replay(source, opts);
}
