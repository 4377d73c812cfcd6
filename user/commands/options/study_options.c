// SPDX-License-Identifier: GPL-2.0
#include "source_options.h"
#include "study_options.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/trace/formats/scan.h"
#include "user/base/units.h"

#define MIN_MEMORY (64 * MIB)

enum {
	OPT_SPLIT = 0x500,
	OPT_WRITE_THROUGH,
	OPT_WRITE_THROUGH_RANGE,
	OPT_NO_WRITE_ALLOCATE,
	OPT_WARMUP,
	OPT_FLUSH_EVERY,
	OPT_SAMPLE_SETS,
	OPT_SAMPLE_LINES,
	OPT_MEMORY,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Rules:", 3 },
	{ "split", OPT_SPLIT, NULL, 0, "Separate instruction and data caches of each size, summed",
	  0 },
	{ "write-through", OPT_WRITE_THROUGH, NULL, 0, "All writes go to memory at once", 0 },
	{ "write-through-range", OPT_WRITE_THROUGH_RANGE, "FIRST..LAST", 0,
	  "Writes to these hexadecimal addresses do; repeatable", 0 },
	{ "no-write-allocate", OPT_NO_WRITE_ALLOCATE, NULL, 0,
	  "A write that misses leaves the cache alone", 0 },
	{ "warmup", OPT_WARMUP, "N", 0, "Fill the caches with N references before counting", 0 },
	{ "flush-every", OPT_FLUSH_EVERY, "N", 0,
	  "Write all dirty lines back after each N references", 0 },
	{ "sample-sets", OPT_SAMPLE_SETS, "N", 0,
	  "Estimate set-associative caches from one set in N", 0 },
	{ "sample-lines", OPT_SAMPLE_LINES, "N", 0,
	  "Estimate fully associative ones from one line in N", 0 },
	{ "memory", OPT_MEMORY, "SIZE", 0, "Stop rather than use more [4G]", 0 },
	{ 0 },
};

static error_t add_range(struct study_opts *opts, struct address_range range)
{
	if (opts->write_through_cnt == MAX_WRITE_THROUGH_RANGES)
		return fail(EINVAL, "that is more than %d write-through ranges; join some",
			    MAX_WRITE_THROUGH_RANGES);
	opts->write_through[opts->write_through_cnt++] = range;
	return 0;
}

static error_t take_range(struct study_opts *opts, char *arg)
{
	struct address_range range;
	char *rest = arg;

	if (!take_number(&rest, 16, &range.first) || !take_text(&rest, "..") ||
	    !take_number(&rest, 16, &range.last) || *rest || range.first > range.last)
		return fail(
			EINVAL,
			"--write-through-range %.64s: give the first and the last address, as in 1000..1fff",
			arg);
	return add_range(opts, range);
}

static error_t take_refs(const char *option, const char *arg, uint64_t *out)
{
	return parse_big_count(arg, out)
		       ? fail(EINVAL,
			      "--%s %.64s: give a number of references, such as 1000 or 10M",
			      option, arg)
		       : 0;
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct study_opts *opts = state->input;
	uint64_t bytes;

	switch (key) {
	case OPT_SPLIT:
		opts->is_split = true;
		return 0;
	case OPT_WRITE_THROUGH:
		return add_range(opts, (struct address_range){ 0, UINT64_MAX });
	case OPT_WRITE_THROUGH_RANGE:
		return take_range(opts, arg);
	case OPT_NO_WRITE_ALLOCATE:
		opts->simulator.no_write_allocate = true;
		return 0;
	case OPT_WARMUP:
		return take_refs("warmup", arg, &opts->warmup);
	case OPT_FLUSH_EVERY:
		return take_refs("flush-every", arg, &opts->flush_every);
	case OPT_SAMPLE_SETS:
		return take_sample_rate("sample-sets", arg, &opts->simulator.set_sampling.shift);
	case OPT_SAMPLE_LINES:
		opts->simulator.line_sampling.sets = 1;
		return take_sample_rate("sample-lines", arg, &opts->simulator.line_sampling.shift);
	case OPT_MEMORY:
		if (parse_size(arg, &bytes) || bytes < MIN_MEMORY)
			return fail(EINVAL, "--memory %.64s: give a size from 64M up", arg);
		opts->simulator.memory_bytes = bytes;
		return 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

const struct argp study_argp = { .options = options, .parser = parse_option };
