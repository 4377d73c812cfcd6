// SPDX-License-Identifier: GPL-2.0
#include "cause_options.h"
#include "option_values.h"
#include "source_options.h"
#include "user/profile/profile.h"

#define MAX_JOBS 256

enum {
	OPT_BY = 0x900,
	OPT_PROTOCOL,
	OPT_JOBS,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Causes, CPUs and threads:", 5 },
	{ "by", OPT_BY, "KIND", 0,
	  "Who causes the first cache's misses: function, line, mapping or thread", 0 },
	{ "protocol", OPT_PROTOCOL, "NAME", 0,
	  "Give each thread or CPU its own caches, under " PROTOCOL_NAMES, 0 },
	{ "jobs", OPT_JOBS, "N", 0, "Threads to simulate a file, or --protocol, on [1]", 0 },
	{ 0 },
};

static error_t take_breakdown(const char *arg, enum breakdown *out)
{
	const char *names[BY_CNT];
	int choice;

	for (int by = 0; by < BY_CNT; by++)
		names[by] = breakdown__name(by);
	choice = take_choice("by", arg, names, BY_CNT);
	*out = choice < 0 ? BY_NOTHING : choice;
	return choice < 0 ? EINVAL : 0;
}

error_t take_protocol(const char *arg, enum protocol *out)
{
	const char *names[PROTOCOL_CNT + 1] = { [PROTOCOL_CNT] = "illinois" };
	int choice;

	for (int protocol = PROTOCOL_NONE + 1; protocol < PROTOCOL_CNT; protocol++)
		names[protocol] = protocol__name(protocol);
	choice = take_choice("protocol", arg, names, PROTOCOL_CNT + 1);
	*out = choice < 0 ? PROTOCOL_NONE : choice == PROTOCOL_CNT ? PROTOCOL_MESI : choice;
	return choice < 0 ? EINVAL : 0;
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct profile_opts *opts = state->input;
	uint64_t jobs;

	switch (key) {
	case OPT_BY:
		return take_breakdown(arg, &opts->by);
	case OPT_PROTOCOL:
		return take_protocol(arg, &opts->protocol);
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
