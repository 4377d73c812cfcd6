// SPDX-License-Identifier: GPL-2.0
/*
 * Simulates the files on the command line. What a file holds decides some defaults and rules some
 * requests out, so the options are completed only once it is open.
 */
#include "commands.h"
#include "simulation.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/live/cpu_list.h"
#include "user/offline/threads.h"

#define DEFAULT_MEMORY (4 * GIB)
/* By default. Each job has a copy of the caches, and beyond this one thread cannot feed them. */
#define MAX_COHERENT_JOBS 8
/* Under --bytes each size is simulated on its own, so the default sizes are far apart. */
#define FIRST_SIZE_IN_BYTES MIB
#define LAST_SIZE_IN_BYTES (64 * GIB)
#define SIZE_STEP_IN_BYTES 4

static int check_request(const struct options *opts, const struct trace_info *info)
{
	const struct simulator_opts *simulator = &opts->profile.study.simulator;
	bool samples = simulator->set_sampling.shift || simulator->line_sampling.shift;
	bool has_gaps = mode__has_gaps(info->mode);

	if (samples && (has_gaps || info->reduction.shift))
		return fail(
			-EINVAL,
			"this recording is a sample already; leave out --sample-sets and --sample-lines");
	if (opts->caches.classifies && (samples || has_gaps || info->reduction.method))
		return fail(
			-EINVAL,
			"--classify needs every reference; use a whole trace, and do not sample it");
	if (opts->caches.classifies && simulator->skips_repair)
		return fail(-EINVAL, "--classify needs exact counts; leave out --no-repair");
	if (opts->profile.protocol && opts->design.size_limit)
		return fail(-EINVAL, "--within weighs one cache's traffic; leave out --protocol");
	return 0;
}

/* Has the user asked for a copy of some cache for each thread or CPU? */
static bool has_cores(const struct options *opts)
{
	const struct models *models = &opts->caches.models;

	return opts->profile.protocol || models->is_private || models->custom.levels->sharers ||
	       models->custom.levels[1].sharers;
}

/* Sites are those of the first cache, which must have neither levels above nor a prefetcher. */
static bool rules_out_sites(const struct options *opts)
{
	const struct models *models = &opts->caches.models;

	if (opts->caches.cnt || grid__is_given(&opts->grid))
		return models->prefetcher || models->custom.level_cnt;
	return models->prefetcher && !models->cnt && !models->custom.level_cnt;
}

/* Has the user given a line size, or caches that have one? */
static bool wants_lines(const struct options *opts)
{
	const struct models *models = &opts->caches.models;

	for (size_t i = 0; i < opts->caches.cnt; i++) {
		if (opts->caches.caches[i].line > 1)
			return true;
	}
	for (size_t i = 0; i < opts->grid.lines.cnt; i++) {
		if (opts->grid.lines.values[i] > 1)
			return true;
	}
	return models->cnt || models->custom.level_cnt || models->custom.tlb_cnt;
}

static int weigh_objects(struct options *opts)
{
	struct grid *grid = &opts->grid;

	if (opts->profile.protocol || opts->profile.by || models__are_given(&opts->caches.models))
		return fail(
			-EINVAL,
			"--bytes simulates plain caches, so it does not go with --by, --protocol or a machine");
	opts->caches.weighs_objects = opts->profile.study.simulator.weighs_objects = true;
	if (opts->caches.cnt && !grid__is_given(grid))
		return 0;
	/* Without a policy, a grid would have the random curve too. */
	grid->has_policy = true;
	if (grid->sizes.cnt || grid->sets.cnt)
		return 0;
	for (uint64_t size = FIRST_SIZE_IN_BYTES; size <= LAST_SIZE_IN_BYTES;
	     size *= SIZE_STEP_IN_BYTES)
		grid->sizes.values[grid->sizes.cnt++] = size;
	return 0;
}

static int check_weighing(const struct profile_opts *profile)
{
	const struct study_opts study = profile_opts__study(profile);
	const char *flaw = study.simulator.weighs_objects ? study__flaw(&study) : NULL;

	return flaw ? fail(-EINVAL, "--bytes: %s", flaw) : 0;
}

static int fit_to_input(struct options *opts, const struct trace_info *info)
{
	struct profile_opts *profile = &opts->profile;
	struct simulator_opts *simulator = &profile->study.simulator;
	struct cache_list *list = &opts->caches;
	bool is_live = info->mode != MODE_TRACE;
	int err;

	if (opts->is_for_report && is_live && !profile->by && !profile->study.is_split &&
	    !simulator->no_write_allocate && !rules_out_sites(opts))
		profile->by = info->has_stacks && !profile->protocol ? BY_STACK : BY_FUNCTION;
	if (profile->by == BY_STACK && is_live && !info->has_stacks)
		return fail(-EINVAL, "this recording has no stacks; record with --by stack");
	if ((has_cores(opts) || profile->by == BY_THREAD) && !is_live && !info->has_threads)
		message("warning: this trace names no threads, so all its references are those of one");
	list->varies_lines =
		opts->is_for_report && !mode__has_gaps(info->mode) && !info->names_objects;
	list->machine = is_live ? info->machine : machine__examine(MACHINE_SYSFS_DIR);
	list->names_objects = info->names_objects;
	list->needs_curve = is_live;
	list->has_gaps = mode__has_gaps(info->mode);
	list->needs_first_level = profile->by;
	list->is_coherent = profile->protocol;
	err = cache_list__finish(list, &opts->grid);
	if (err)
		return err;

	/*
	 * With gaps, the default is the memory that the engines had live: see
	 * profile_opts__study().
	 */
	if (!simulator->memory_bytes && !mode__has_gaps(info->mode))
		simulator->memory_bytes = DEFAULT_MEMORY;
	simulator->set_sampling =
		sampling__of_sets(simulator->set_sampling.shift, list->caches, list->total_cnt);
	profile->list = list;
	profile->mode = info->mode;
	profile->is_from_file = true;
	profile->reduction = info->reduction;
	return check_weighing(profile) ? -EINVAL : profile_opts__check(profile);
}

static int simulate_source(const struct options *opts, struct source *source, replay_function *run,
			   bool were_jobs_given, snapshot_handler *on_snapshot, void *ctx)
{
	size_t memory_bytes = opts->profile.study.simulator.memory_bytes;
	const struct replay_opts replay_opts = {
		.profile = opts->profile,
		.design = opts->design,
		.reading = &source->reading,
		.memory_bytes = memory_bytes ? memory_bytes : DEFAULT_MEMORY,
		.were_jobs_given = were_jobs_given,
		.on_snapshot = on_snapshot,
		.ctx = ctx,
	};
	int err = (run ? run : replay_on_threads)(source, &replay_opts);

	return err && err != -EPIPE ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* A caller that has its own way to run, such as MPI's ranks, gets threads only on request. */
static int start_pool(struct profile_opts *profile, bool takes_all_cores)
{
	if (!profile->jobs && takes_all_cores)
		profile->jobs =
			lesser(usable_cpu_cnt(), profile->protocol ? MAX_COHERENT_JOBS : MAX_JOBS);
	if (profile->jobs > 1 && thread_pool__new(profile->jobs - 1, &profile->pool))
		return fail(-ENOMEM, "out of memory");
	return 0;
}

int simulate_files(struct options *opts, replay_function *run, snapshot_handler *on_snapshot,
		   void *ctx)
{
	struct source source = options__source(opts);
	bool were_jobs_given = opts->profile.jobs;
	int status;

	if (start_pool(&opts->profile, !run))
		return EXIT_FAILURE;
	source.opts.pool = opts->profile.pool;
	source.takes_cores = has_cores(opts);
	source.opts.wants_threads = opts->profile.protocol || opts->profile.by ||
				    models__are_given(&opts->caches.models);
	source.opts.wants_lines = wants_lines(opts);
	if (source__open(&source))
		status = EXIT_FAILURE;
	else if (check_request(opts, &source.info) ||
		 (source.reading.weighs_objects && weigh_objects(opts)) ||
		 fit_to_input(opts, &source.info))
		status = EXIT_USAGE;
	else
		status = simulate_source(opts, &source, run, were_jobs_given, on_snapshot, ctx);
	source__close(&source);
	thread_pool__free(opts->profile.pool);
	opts->profile.pool = NULL;
	return status;
}
