// SPDX-License-Identifier: GPL-2.0
#include <strings.h>

#include "source_options.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"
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

int take_choice(const char *option, const char *arg, const char *const *names, int cnt)
{
	struct label all = { "" };

	for (int i = 0; i < cnt; i++) {
		if (names[i] && strcasecmp(arg, names[i]) == 0)
			return i;
		if (names[i])
			all = label("%s%s%s", all.text,
				    !all.text[0]  ? ""
				    : i + 1 < cnt ? ", "
						  : " or ",
				    names[i]);
	}
	return fail(-1, "--%s %.64s: give %s", option, arg, all.text);
}

error_t take_sample_rate(const char *option, const char *arg, unsigned int *shift)
{
	uint64_t rate;

	if (parse_count(arg, &rate) || rate < 2 || rate & (rate - 1) ||
	    rate > 1 << SAMPLING_MAX_SHIFT)
		return fail(EINVAL,
			    "--%s %.64s: to keep one in N, give a power of two from 2 to %d",
			    option, arg, 1 << SAMPLING_MAX_SHIFT);
	*shift = __builtin_ctzll(rate);
	return 0;
}

error_t take_ref_choice(const char *arg, enum ref_choice *out)
{
	static const char *const names[] = { "all", "data", "instr" };
	int choice = take_choice("refs", arg, names, ARRAY_SIZE(names));

	if (choice < 0)
		return EINVAL;
	*out = choice;
	return 0;
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct source_options *opts = state->input;

	switch (key) {
	case OPT_FORMAT:
		opts->source.opts.format = arg;
		return format_named(arg) ? 0
					 : fail(EINVAL, "--format %.64s: give one of %s", arg,
						format_names());
	case OPT_COLUMNS:
		opts->source.opts.columns = arg;
		return columns__flaw(arg)
			       ? fail(EINVAL, "--columns %.64s: %s", arg, columns__flaw(arg))
			       : 0;
	case OPT_REFS:
		return take_ref_choice(arg, &opts->refs);
	case ARGP_KEY_ARGS:
		opts->source.paths = &state->argv[state->next];
		opts->source.path_cnt = state->argc - state->next;
		return 0;
	case ARGP_KEY_NO_ARGS:
		if (opts->is_optional)
			return 0;
		return fail(EINVAL, "which file? Name it, or give - for standard input");
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

const struct argp source_argp = { .options = options, .parser = parse_option };
