// SPDX-License-Identifier: GPL-2.0
/* The options with which report and diff choose one of the processes in a result. */
#include "option_values.h"
#include "options.h"

enum {
	OPT_PID = 0xa00,
	OPT_COMM,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0,
	  "Of several processes (default: the one with the most references):", -3 },
	{ "pid", OPT_PID, "PID", 0, "This one", 0 },
	{ "comm", OPT_COMM, "NAME", 0, "One of this name", 0 },
	{ 0 },
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct options *opts = state->input;

	switch (key) {
	case ARGP_KEY_INIT:
		opts->is_for_report = true;
		return 0;
	case OPT_PID:
		return take_pid(arg, &opts->process.pid);
	case OPT_COMM:
		opts->process.comm = arg;
		return 0;
	case ARGP_KEY_END:
		return options__check_output(opts);
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

const struct argp result_argp = { .options = options, .parser = parse_option };
