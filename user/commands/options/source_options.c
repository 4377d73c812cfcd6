// SPDX-License-Identifier: GPL-2.0
/* The options that say which files a command reads, and how. */
#include "option_values.h"
#include "options.h"
#include "user/base/message.h"
#include "user/trace/formats/columns.h"

enum {
	OPT_FORMAT = 0x400,
	OPT_COLUMNS,
	OPT_REFS,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Input:", 1 },
	{ "format", OPT_FORMAT, "NAME", 0,
	  "Where it cannot be told: din, xdin, dinero-bin, lackey, pinatrace, champsim, perf, drmemtrace, ids, csv, oracle-general, vscsi, ncsu or nus",
	  0 },
	{ "columns", OPT_COLUMNS, "LIST", 0,
	  "Columns of a CSV file, by name or number, as key=5,op=3 or address=addr,size=len", 0 },
	{ "refs", OPT_REFS, "KIND", 0, "Which references count: all, data or instr [all]", 0 },
	{ 0 },
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct options *opts = state->input;

	switch (key) {
	case OPT_FORMAT:
		if (!format_named(arg))
			return fail(EINVAL, "--format %.64s: give one of %s", arg, format_names());
		opts->read.format = arg;
		return 0;
	case OPT_COLUMNS:
		if (columns__flaw(arg))
			return fail(EINVAL, "--columns %.64s: %s", arg, columns__flaw(arg));
		opts->read.columns = arg;
		return 0;
	case OPT_REFS:
		return take_ref_choice(arg, &opts->profile.study.refs);
	case ARGP_KEY_ARGS:
		return options__take_args(opts, state);
	case ARGP_KEY_NO_ARGS:
		/* report and diff have their own rules for the number of files. */
		if (opts->is_for_report)
			return 0;
		return fail(EINVAL, "which file? Name it, or give - for standard input");
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

const struct argp source_argp = { .options = options, .parser = parse_option };
