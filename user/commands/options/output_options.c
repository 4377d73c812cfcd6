// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "option_values.h"
#include "output_options.h"
#include "user/base/message.h"
#include "user/output/output.h"

enum {
	OPT_OUTPUT = 'o',
	OPT_JSON = 0x200,
	OPT_CSV,
	OPT_TOP,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Output:", 6 },
	{ "json", OPT_JSON, NULL, 0, "One JSON object a line", 0 },
	{ "csv", OPT_CSV, NULL, 0, "One CSV row for each cache", 0 },
	{ "top", OPT_TOP, "N", 0,
	  "List N sites, and sum the others [10 in text; else all, or 100 for an interval]", 0 },
	{ "output", OPT_OUTPUT, "FILE", 0, "Write to FILE; - is standard output", 0 },
	{ 0 },
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	enum output_form form = key == OPT_JSON ? FORM_JSON : FORM_CSV;
	struct output_opts *opts = state->input;

	switch (key) {
	case OPT_JSON:
	case OPT_CSV:
		if (opts->form != FORM_TEXT && opts->form != form)
			return fail(EINVAL, "--json and --csv exclude each other; choose one");
		opts->form = form;
		return 0;
	case OPT_TOP:
		return take_top(arg, &opts->site_cnt);
	case OPT_OUTPUT:
		opts->path = strcmp(arg, "-") == 0 ? NULL : arg;
		opts->stream = stdout;
		return 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

const struct argp output_argp = { .options = options, .parser = parse_option };
