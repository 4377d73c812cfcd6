// SPDX-License-Identifier: GPL-2.0
#include "live_options.h"
#include "option_values.h"
#include "output_options.h"
#include "sim/reduce/filtered_sim.h"
#include "cause_options.h"
#include "source_options.h"
#include "user/base/message.h"
#include "user/base/units.h"
#include "user/live/sampler.h"

enum {
	OPT_VERBOSE = 'v',
	OPT_DURATION = 0x300,
	OPT_INTERVAL,
	OPT_OVERHEAD,
	OPT_MAX_PAUSE,
	OPT_SAMPLE,
	OPT_EXACT,
	OPT_REFS,
	OPT_NO_FILTER,
	OPT_RECORD,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Collection:", 3 },
	{ "duration", OPT_DURATION, "TIME", 0, "Stop after TIME, such as 10s or 5m", 0 },
	{ "interval", OPT_INTERVAL, "TIME", 0, "Report this often [1s]", 0 },
	{ "overhead", OPT_OVERHEAD, "PERCENT", 0,
	  "Share of the target's CPU time to spend [5%]; makes exact mode trace in bursts", 0 },
	{ "max-pause", OPT_MAX_PAUSE, "TIME", 0, "Longest that a sample may hold a thread [250us]",
	  0 },
	{ "sample", OPT_SAMPLE, NULL, 0, "Estimate from samples; never stops or changes the target",
	  0 },
	{ "exact", OPT_EXACT, NULL, 0, "Trace every reference, by putting code into the target",
	  0 },
	{ "refs", OPT_REFS, "KIND", 0,
	  "With exact mode, which references count: all, data or instr [data]", 0 },
	{ "no-filter", OPT_NO_FILTER, NULL, 0,
	  "With exact mode, let every cache see every reference; several times slower", 0 },
	{ "record", OPT_RECORD, "FILE", 0, "Keep the references in FILE, for misscurve sim", 0 },
	{ "verbose", OPT_VERBOSE, NULL, 0, "Show libbpf's and the verifier's messages", 0 },
	{ 0 },
};

static enum mode mode_of(const struct live_options *opts)
{
	if (opts->is_sampled || (!opts->is_exact && !opts->is_command))
		return MODE_SAMPLED;
	return opts->has_overhead ? MODE_BURST : MODE_EXACT;
}

static int check_mode(const struct live_options *opts)
{
	if (opts->is_sampled && opts->is_exact)
		return fail(-EINVAL, "--sample and --exact exclude each other; choose one");
	if (mode_of(opts) == MODE_SAMPLED && opts->refs != REFS_DATA)
		return fail(
			-EINVAL,
			"sampled mode sees no instruction fetches; use --exact, or leave --refs out");
	if (opts->profile.jobs > 1 && !opts->profile.protocol)
		return fail(
			-EINVAL,
			"live, only --protocol can use --jobs; leave it out, or --record and use sim");
	if (mode_of(opts) != MODE_SAMPLED && opts->has_max_pause)
		return fail(
			-EINVAL,
			"--max-pause limits samples, and exact mode takes none; use --sample, or leave it out");
	return 0;
}

/* A cache that the user names is exact, and so is a result that a recording will repeat. */
static bool may_take_shortcut(const struct live_options *opts)
{
	const struct cache_list *list = &opts->caches.list;
	bool may = mode__has_tracer(mode_of(opts)) && opts->refs != REFS_INSTR &&
		   !opts->has_no_filter && !opts->record_path;

	for (const struct cache *cache = list->caches; cache < list->caches + list->cnt; cache++)
		may &= filtered_sim__takes(cache) &&
		       (list->is_default || filtered_sim__keeps_exact(cache));
	return may;
}

static int finish(struct live_options *opts)
{
	struct cache_list *list = &opts->caches.list;
	int err = check_mode(opts);

	if (err)
		return err;
	list->machine = machine__examine(MACHINE_SYSFS_DIR);
	list->needs_curve = true;
	list->needs_first_level = opts->profile.by;
	list->is_coherent = opts->profile.protocol;
	opts->profile.list = list;
	opts->profile.study.simulator = opts->caches.simulator;
	opts->profile.study.refs = opts->refs == REFS_INSTR ? REFS_INSTR : REFS_ALL;
	opts->profile.mode = mode_of(opts);
	err = cache_list__finish(list, &opts->caches.grid);
	if (err)
		return err;
	opts->profile.study.takes_shortcut = may_take_shortcut(opts);
	return profile_opts__check(&opts->profile);
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct live_options *opts = state->input;

	switch (key) {
	case ARGP_KEY_INIT:
		state->child_inputs[0] = &opts->caches;
		state->child_inputs[1] = &opts->report;
		state->child_inputs[2] = &opts->profile;
		opts->budget = DEFAULT_BUDGET;
		opts->refs = REFS_DATA;
		return 0;
	case OPT_DURATION:
		return take_time("duration", arg, "1ms", "3650d", &opts->duration_ns);
	case OPT_INTERVAL:
		return take_time("interval", arg, "10ms", "3650d", &opts->interval_ns);
	case OPT_MAX_PAUSE:
		opts->has_max_pause = true;
		return take_max_pause(arg, &opts->budget.max_pause_ns);
	case OPT_OVERHEAD:
		opts->has_overhead = true;
		return take_overhead(arg, &opts->budget.overhead);
	case OPT_RECORD:
		opts->record_path = arg;
		return 0;
	case OPT_SAMPLE:
		opts->is_sampled = true;
		return 0;
	case OPT_EXACT:
		opts->is_exact = true;
		return 0;
	case OPT_NO_FILTER:
		opts->has_no_filter = true;
		return 0;
	case OPT_REFS:
		return take_ref_choice(arg, &opts->refs);
	case OPT_VERBOSE:
		sampler__set_verbose(true);
		return 0;
	case ARGP_KEY_END:
		/* Not its own error: to argp, E2BIG means that the key is unknown. */
		return finish(opts) ? EINVAL : 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

static const struct argp_child children[] = {
	{ .argp = &cache_argp },
	{ .argp = &output_argp },
	{ .argp = &cause_argp },
	{ 0 },
};

const struct argp live_argp = { .options = options, .parser = parse_option, .children = children };
