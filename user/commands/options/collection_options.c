// SPDX-License-Identifier: GPL-2.0
/*
 * The options that every command which profiles running processes takes: how long it collects, and
 * what that may cost.
 */
#include "live_options.h"
#include "option_values.h"
#include "options.h"
#include "user/base/message.h"
#include "user/live/sampler.h"

#define MIN_OVERHEAD 0.0001
#define MAX_OVERHEAD 0.5

enum {
	OPT_VERBOSE = 'v',
	OPT_DURATION = 0xd00,
	OPT_INTERVAL,
	OPT_OVERHEAD,
	OPT_MAX_PAUSE,
	OPT_NO_WATCH,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Collection:", 3 },
	{ "duration", OPT_DURATION, "TIME", 0, "Stop after TIME, such as 10s or 5m", 0 },
	{ "interval", OPT_INTERVAL, "TIME", 0, "Bring the curves up to date this often [1s]", 0 },
	{ "overhead", OPT_OVERHEAD, "PERCENT", 0,
	  "Share of each target's CPU time to spend [5%; 1% in daemon and top]", 0 },
	{ "max-pause", OPT_MAX_PAUSE, "TIME", 0, "Longest that a sample may hold a thread [250us]",
	  0 },
	{ "no-watch", OPT_NO_WATCH, NULL, 0,
	  "Use no debug registers; the estimate is then less accurate", 0 },
	{ "verbose", OPT_VERBOSE, NULL, 0, "Show libbpf's and the verifier's messages", 0 },
	{ 0 },
};

static error_t take_overhead(const char *arg, double *overhead)
{
	if (!parse_percent(arg, overhead) && *overhead >= MIN_OVERHEAD && *overhead <= MAX_OVERHEAD)
		return 0;
	return fail(EINVAL, "--overhead %.64s: give a share from %g%% to %g%%", arg,
		    MIN_OVERHEAD * 100, MAX_OVERHEAD * 100);
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct options *opts = state->input;

	switch (key) {
	case ARGP_KEY_INIT:
		opts->budget = DEFAULT_BUDGET;
		return 0;
	case OPT_DURATION:
		return take_time("duration", arg, "1ms", "3650d", &opts->duration_ns);
	case OPT_INTERVAL:
		return take_time("interval", arg, "10ms", "3650d", &opts->interval_ns);
	case OPT_OVERHEAD:
		opts->given.overhead = true;
		return take_overhead(arg, &opts->budget.overhead);
	case OPT_MAX_PAUSE:
		opts->given.max_pause = true;
		return take_time("max-pause", arg, "20us", "10ms", &opts->budget.max_pause_ns);
	case OPT_NO_WATCH:
		opts->budget.spares_registers = true;
		return 0;
	case OPT_VERBOSE:
		sampler__set_verbose(true);
		return 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

const struct argp collection_argp = { .options = options, .parser = parse_option };
