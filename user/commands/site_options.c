// SPDX-License-Identifier: GPL-2.0
#include "site_options.h"
#include "source_options.h"
#include "user/profile/profile.h"

enum {
	OPT_BY = 0x900,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Causes:", 4 },
	{ "by", OPT_BY, "KIND", 0,
	  "Who causes the first cache's misses: function, line, mapping or thread", 0 },
	{ 0 },
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct profile_opts *opts = state->input;
	const char *names[BY_CNT];
	int choice;

	if (key != OPT_BY)
		return ARGP_ERR_UNKNOWN;
	for (int by = 0; by < BY_CNT; by++)
		names[by] = breakdown__name(by);
	choice = take_choice("by", arg, names, BY_CNT);
	if (choice < 0)
		return EINVAL;
	opts->by = choice;
	return 0;
}

const struct argp site_argp = { .options = options, .parser = parse_option };
