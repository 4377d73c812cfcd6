// SPDX-License-Identifier: GPL-2.0
#include <sys/stat.h>

#include "commands.h"
#include "simulation.h"
#include "user/commands/options/cause_options.h"
#include "user/commands/options/study_options.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/offline/partitions.h"

#define DEFAULT_MEMORY (4 * GIB)

enum {
	OPT_CLASSIFY = 0x600,
	OPT_TARGET,
	OPT_WITHIN,
	OPT_NO_REPAIR,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Questions:", 4 },
	{ "classify", OPT_CLASSIFY, NULL, 0, "Tell cold, capacity and conflict misses apart", 0 },
	{ "target", OPT_TARGET, "PERCENT", 0, "Find the smallest cache with no higher miss ratio",
	  0 },
	{ "within", OPT_WITHIN, "SIZE", 0,
	  "Find the cache up to SIZE with the least memory traffic", 0 },
	{ "no-repair", OPT_NO_REPAIR, NULL, 0,
	  "With --jobs, give bounds, and do not mend where the pieces meet", 5 },
	{ 0 },
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct simulation *sim = state->input;
	struct design *design = &sim->replay.design;

	switch (key) {
	case ARGP_KEY_INIT:
		state->child_inputs[0] = &sim->input;
		state->child_inputs[1] = &sim->caches;
		state->child_inputs[2] = &sim->replay.profile.study;
		state->child_inputs[3] = &sim->replay.profile;
		return 0;
	case OPT_NO_REPAIR:
		sim->replay.profile.study.simulator.skips_repair = true;
		return 0;
	case OPT_CLASSIFY:
		sim->caches.list.classifies = true;
		return 0;
	case OPT_TARGET:
		design->has_target = true;
		if (parse_percent(arg, &design->target) || design->target > 1)
			return fail(EINVAL, "--target %.64s: give a miss ratio such as 2%%", arg);
		return 0;
	case OPT_WITHIN:
		if (parse_size(arg, &design->size_limit) || !design->size_limit)
			return fail(EINVAL, "--within %.64s: give a size such as 32K", arg);
		return 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

static const struct argp_child children[] = {
	{ .argp = &source_argp },
	{ .argp = &cache_argp },
	{ .argp = &study_argp },
	{ .argp = &cause_argp },
	{ 0 },
};

const struct argp simulation_argp = { .options = options,
				      .parser = parse_option,
				      .children = children };

/* What a file holds decides some defaults, and rules some requests out. */
static int fit_to_input(struct simulation *sim)
{
	const struct trace_info *info = &sim->input.source.info;
	struct profile_opts *profile = &sim->replay.profile;
	struct simulator_opts *simulator = &profile->study.simulator;
	bool samples = simulator->set_sampling.shift || simulator->line_sampling.shift;
	bool is_live = info->mode != MODE_TRACE;
	struct cache_list *list = &sim->caches.list;
	int err;

	if (samples && (mode__has_gaps(info->mode) || info->reduction.shift))
		return fail(
			-EINVAL,
			"this recording is a sample already; leave out --sample-sets and --sample-lines");
	if (list->classifies && (samples || mode__has_gaps(info->mode) || info->reduction.method))
		return fail(
			-EINVAL,
			"--classify needs every reference; use a whole trace, and do not sample it");

	if (sim->is_for_report && is_live && !profile->by && !profile->study.is_split &&
	    !simulator->no_write_allocate)
		profile->by = BY_FUNCTION;
	if (simulator->skips_repair && list->classifies)
		return fail(-EINVAL, "--classify needs exact counts; leave out --no-repair");
	if (profile->protocol && sim->replay.design.size_limit)
		return fail(-EINVAL, "--within weighs one cache's traffic; leave out --protocol");
	if ((profile->protocol || profile->by == BY_THREAD) && !is_live && !info->has_threads)
		message("warning: this trace names no threads, so all its references are those of one");
	list->varies_lines =
		sim->is_for_report && !mode__has_gaps(info->mode) && !info->names_objects;
	list->machine = is_live ? info->machine : machine__examine(MACHINE_SYSFS_DIR);
	list->names_objects = info->names_objects;
	list->needs_curve = is_live;
	list->needs_first_level = profile->by;
	list->is_coherent = profile->protocol;
	err = cache_list__finish(list, &sim->caches.grid);
	if (err)
		return err;

	sim->replay.memory_bytes =
		simulator->memory_bytes ? simulator->memory_bytes : DEFAULT_MEMORY;
	if (!mode__has_gaps(info->mode))
		simulator->memory_bytes = sim->replay.memory_bytes;
	simulator->engine = sim->caches.simulator.engine;
	simulator->simd = sim->caches.simulator.simd;
	simulator->set_sampling =
		sampling__of_sets(simulator->set_sampling.shift, list->caches, list->total_cnt);
	profile->study.refs = sim->input.refs;
	profile->list = list;
	profile->mode = info->mode;
	profile->is_from_file = true;
	profile->reduction = info->reduction;
	return profile_opts__check(profile);
}

int simulation__check_output(const struct simulation *sim, const char *path)
{
	struct stat output, input;

	if (!path || stat(path, &output) || !S_ISREG(output.st_mode))
		return 0;
	for (size_t i = 0; i < sim->input.source.path_cnt; i++) {
		if (!stat(sim->input.source.paths[i], &input) && input.st_dev == output.st_dev &&
		    input.st_ino == output.st_ino)
			return fail(-EINVAL, "%s is an input too; give -o another name", path);
	}
	return 0;
}

static int simulate(struct simulation *sim)
{
	const struct profile_opts *profile = &sim->replay.profile;
	replay_function *run = profile->jobs > 1 && !profile->protocol ? pieces__replay : replay;
	int err;

	sim->input.source.takes_cores = profile->protocol;
	sim->input.source.opts.wants_threads = profile->protocol || profile->by;
	if (source__open(&sim->input.source))
		return EXIT_FAILURE;
	if (fit_to_input(sim))
		return EXIT_USAGE;
	err = (sim->run ? sim->run : run)(&sim->input.source, &sim->replay);
	return err && err != -EPIPE ? EXIT_FAILURE : EXIT_SUCCESS;
}

int simulation__run(struct simulation *sim)
{
	int status = simulate(sim);

	source__close(&sim->input.source);
	return status;
}
