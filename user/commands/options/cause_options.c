// SPDX-License-Identifier: GPL-2.0
/* The options that ask who causes the misses, and that give each CPU its own caches. */
#include "option_values.h"
#include "options.h"
#include "user/offline/replay.h"

enum {
	OPT_BY = 0x900,
	OPT_PROTOCOL,
	OPT_JOBS,
	OPT_MERGE,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Causes, CPUs and threads:", 5 },
	{ "by", OPT_BY, "KIND", 0,
	  "Who causes the first cache's misses: function, line, stack, mapping or thread", 0 },
	{ "protocol", OPT_PROTOCOL, "NAME", 0,
	  "Give each thread or CPU its own caches, under " PROTOCOL_NAMES, 0 },
	{ "merge", OPT_MERGE, NULL, 0, "One result for all processes, which share its caches", 0 },
	{ "jobs", OPT_JOBS, "N", 0,
	  "Threads to simulate a file on [all cores], or live, --protocol [1]", 0 },
	{ 0 },
};

static error_t take_breakdown(const char *arg, enum breakdown *out)
{
	const char *names[BY_CNT];
	int choice;

	for (int by = 0; by < BY_CNT; by++)
		names[by] = breakdown__name(by);
	choice = take_choice("by", arg, names, BY_CNT);
	if (choice < 0)
		return EINVAL;
	*out = choice;
	return 0;
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct profile_opts *opts = &((struct options *)state->input)->profile;
	uint64_t jobs;

	switch (key) {
	case OPT_BY:
		return take_breakdown(arg, &opts->by);
	case OPT_PROTOCOL:
		return take_protocol(arg, &opts->protocol);
	case OPT_MERGE:
		opts->merges = true;
		return 0;
	case OPT_JOBS:
		if (take_count("jobs", arg, 1, MAX_JOBS, &jobs))
			return EINVAL;
		opts->jobs = jobs;
		return 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

const struct argp cause_argp = { .options = options, .parser = parse_option };
