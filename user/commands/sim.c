// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <sys/stat.h>

#include "cache_options.h"
#include "commands.h"
#include "output_options.h"
#include "site_options.h"
#include "source_options.h"
#include "study_options.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/profile/design.h"
#include "user/profile/replay.h"
#include "user/report/report.h"

#define DEFAULT_MEMORY (4 * GIB)

enum {
	OPT_CLASSIFY = 0x600,
	OPT_TARGET,
	OPT_WITHIN,
};

struct sim {
	struct source_options input;
	struct cache_options caches;
	struct report_opts output;
	struct replay_opts replay;
	struct report *report;
	bool has_failed_design;
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Questions:", 4 },
	{ "classify", OPT_CLASSIFY, NULL, 0, "Tell cold, capacity and conflict misses apart", 0 },
	{ "target", OPT_TARGET, "PERCENT", 0, "Find the smallest cache with no higher miss ratio",
	  0 },
	{ "within", OPT_WITHIN, "SIZE", 0,
	  "Find the cache up to SIZE with the least memory traffic", 0 },
	{ 0 },
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct sim *sim = state->input;
	struct design *design = &sim->replay.design;

	switch (key) {
	case ARGP_KEY_INIT:
		state->child_inputs[0] = &sim->input;
		state->child_inputs[1] = &sim->caches;
		state->child_inputs[2] = &sim->replay.profile.study;
		state->child_inputs[3] = &sim->output;
		state->child_inputs[4] = &sim->replay.profile;
		sim->output.stream = stdout;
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
	{ .argp = &source_argp }, { .argp = &cache_argp }, { .argp = &study_argp },
	{ .argp = &output_argp }, { .argp = &site_argp },  { 0 },
};

static const struct argp argp = {
	.options = options,
	.parser = parse_option,
	.children = children,
	.args_doc = "FILE...",
	.doc = "Simulate recordings and trace files, plain or compressed. Needs no root.\n\n"
	       "  misscurve sim cc1.din.xz --cache 32K:8 --cache 8K:4:16:fifo --classify\n"
	       "  misscurve sim cc1.din --sets 1..4096 --ways 1..512 --lines 1..512 --csv\n"
	       "  misscurve sim redis.mcr --sizes 16K..4M --ways 4..16 --target 2%"
	       "\vSeveral files are one trace, and - is standard input. "
	       "The exit status is 3 if no cache answers --target or --within.",
};

/* What a file holds decides some defaults, and rules some requests out. */
static int fit_to_input(struct sim *sim)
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

	list->machine = is_live ? info->machine : machine__examine(MACHINE_SYSFS_DIR);
	list->names_objects = info->names_objects;
	list->needs_curve = is_live;
	list->needs_first_level = profile->by;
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
	return profile__check(profile);
}

/* The output is opened late, so that bad input leaves an earlier result alone. */
static int on_snapshot(void *ctx, const struct snapshot *snapshot)
{
	struct sim *sim = ctx;
	int err = sim->report ? 0 : report__new(&sim->output, &sim->report);

	end_status_line();
	sim->has_failed_design |= design__has_failed(&snapshot->design);
	return err ? err : report__write(sim->report, snapshot, NULL);
}

static bool would_overwrite_input(const struct sim *sim)
{
	struct stat output, input;

	if (!sim->output.path || stat(sim->output.path, &output) || !S_ISREG(output.st_mode))
		return false;
	for (size_t i = 0; i < sim->input.source.path_cnt; i++) {
		if (!stat(sim->input.source.paths[i], &input) && input.st_dev == output.st_dev &&
		    input.st_ino == output.st_ino)
			return true;
	}
	return false;
}

static int simulate(struct sim *sim)
{
	int err;

	if (would_overwrite_input(sim))
		return fail(EXIT_USAGE, "%s is an input too; give -o another name",
			    sim->output.path);
	if (source__open(&sim->input.source))
		return EXIT_FAILURE;
	if (fit_to_input(sim))
		return EXIT_USAGE;

	sim->replay.on_snapshot = on_snapshot;
	sim->replay.ctx = sim;
	err = replay(&sim->input.source, &sim->replay);
	if (!err && !sim->report)
		err = fail(-ENODATA, "the recording holds no profile");
	if (report__close(sim->report) || (err && err != -EPIPE))
		return EXIT_FAILURE;
	return sim->has_failed_design ? EXIT_THRESHOLD : EXIT_SUCCESS;
}

int sim_main(int argc, char **argv)
{
	struct sim sim = { 0 };
	int status;

	if (argp_parse(&argp, argc, argv, 0, NULL, &sim))
		return EXIT_USAGE;
	signal(SIGPIPE, SIG_IGN);
	status = simulate(&sim);
	source__close(&sim.input.source);
	return status;
}
