// SPDX-License-Identifier: GPL-2.0
/* The options of attach and run that choose between sampled mode, exact mode and bursts. */
#include "option_values.h"
#include "options.h"
#include "sim/reduce/filtered_sim.h"
#include "user/base/message.h"

enum {
	OPT_SAMPLE = 0x300,
	OPT_EXACT,
	OPT_REFS,
	OPT_NO_FILTER,
	OPT_RECORD,
};

static const struct argp_option options[] = {
	{ "sample", OPT_SAMPLE, NULL, 0, "Estimate from samples; never stops or changes the target",
	  3 },
	{ "exact", OPT_EXACT, NULL, 0,
	  "Trace every reference, by putting code into the target; in bursts if --overhead is given",
	  0 },
	{ "refs", OPT_REFS, "KIND", 0,
	  "With exact mode, which references count: all, data or instr [data]", 0 },
	{ "no-filter", OPT_NO_FILTER, NULL, 0,
	  "With exact mode, let every cache see every reference; several times slower", 0 },
	{ "record", OPT_RECORD, "FILE", 0, "Keep the references in FILE, for misscurve sim", 0 },
	{ 0 },
};

static enum mode mode_of(const struct options *opts)
{
	if (opts->given.sample || (!opts->given.exact && !opts->is_command))
		return MODE_SAMPLED;
	return opts->given.overhead ? MODE_BURST : MODE_EXACT;
}

static int check_mode(const struct options *opts)
{
	if (opts->given.sample && opts->given.exact)
		return fail(-EINVAL, "--sample and --exact exclude each other; choose one");
	if (mode_of(opts) == MODE_SAMPLED && opts->traced_refs != REFS_DATA)
		return fail(
			-EINVAL,
			"sampled mode sees no instruction fetches; use --exact, or leave --refs out");
	if (opts->profile.jobs > 1 && !opts->profile.protocol)
		return fail(
			-EINVAL,
			"live, only --protocol can use --jobs; leave it out, or --record and use sim");
	if (mode_of(opts) != MODE_SAMPLED && opts->given.max_pause)
		return fail(
			-EINVAL,
			"--max-pause limits samples, and exact mode takes none; use --sample, or leave it out");
	return 0;
}

/*
 * Filters make exact mode several times faster, but leave some caches approximate. So they are not
 * used if that would hit a cache that the user named. Nor are they for bursts that are recorded,
 * whose result `sim` must repeat. From an exact recording, `sim` does better: it gives the truth.
 */
static bool may_filter(const struct options *opts)
{
	const struct cache_list *list = &opts->caches;
	bool may = mode__has_tracer(mode_of(opts)) && opts->traced_refs != REFS_INSTR &&
		   !opts->given.no_filter && !(opts->record_path && mode_of(opts) == MODE_BURST) &&
		   !list->models.has_caches_below;

	for (const struct cache *cache = list->caches; cache < list->caches + list->cnt; cache++)
		may &= filtered_sim__takes(cache) &&
		       (list->is_default || (list->models.hides_caches && cache > list->caches) ||
			filtered_sim__keeps_exact(cache));
	return may;
}

/* The first screen of a plain attach names the top functions too. */
static bool is_plain_attach(const struct options *opts)
{
	const struct output_opts *output = &opts->output;

	if (opts->is_command || mode_of(opts) != MODE_SAMPLED || opts->profile.by ||
	    opts->caches.cnt || grid__is_given(&opts->grid) ||
	    models__are_given(&opts->caches.models))
		return false;
	return output->form == FORM_TEXT && !output->path && output->stream &&
	       is_terminal(output->stream);
}

static int finish(struct options *opts)
{
	struct cache_list *list = &opts->caches;
	int err = check_mode(opts);

	if (err)
		return err;
	opts->output.has_brief_sites = is_plain_attach(opts);
	if (opts->output.has_brief_sites)
		opts->profile.by = BY_FUNCTION;
	if (mode_of(opts) == MODE_BURST)
		opts->output.burst_overhead = opts->budget.overhead;
	list->machine = machine__examine(MACHINE_SYSFS_DIR);
	list->needs_curve = true;
	list->has_gaps = mode__has_gaps(mode_of(opts));
	list->needs_first_level = opts->profile.by;
	list->is_coherent = opts->profile.protocol;
	opts->profile.list = list;
	opts->profile.study.refs = opts->traced_refs == REFS_INSTR ? REFS_INSTR : REFS_ALL;
	opts->profile.mode = mode_of(opts);
	err = cache_list__finish(list, &opts->grid);
	if (err)
		return err;
	opts->profile.study.takes_shortcut = may_filter(opts);
	return profile_opts__check(&opts->profile);
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct options *opts = state->input;

	switch (key) {
	case ARGP_KEY_INIT:
		opts->traced_refs = REFS_DATA;
		return 0;
	case OPT_RECORD:
		opts->record_path = arg;
		return 0;
	case OPT_SAMPLE:
		opts->given.sample = true;
		return 0;
	case OPT_EXACT:
		opts->given.exact = true;
		return 0;
	case OPT_NO_FILTER:
		opts->given.no_filter = true;
		return 0;
	case OPT_REFS:
		return take_ref_choice(arg, &opts->traced_refs);
	case ARGP_KEY_END:
		/* The error is not passed on, because argp takes E2BIG for "unknown key". */
		return finish(opts) ? EINVAL : 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

const struct argp live_argp = { .options = options, .parser = parse_option };
