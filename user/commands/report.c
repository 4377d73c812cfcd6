// SPDX-License-Identifier: GPL-2.0
#include <string.h>
#include <unistd.h>

#include "user/commands/options/command_line.h"
#include "commands.h"
#include "user/commands/options/result_options.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/text.h"
#include "user/report/exports.h"
#include "user/report/history.h"

#define HISTORY_SIZE MIB
#define JSON_DIGITS 15

enum {
	OPT_HTML = 0xb00,
	OPT_SVG,
	OPT_PPROF,
	OPT_CACHEGRIND,
	OPT_JSON,
	OPT_STORE,
	OPT_SINCE,
	OPT_UNTIL,
};

struct report_options {
	struct result_options result;
	int form; /* its option's key */
	const char *store_dir;
	struct store_query query;
	struct saved saved;
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Form (default: by the output's name, or else HTML):", -5 },
	{ "html", OPT_HTML, NULL, 0, "One page, which needs no network", 0 },
	{ "svg", OPT_SVG, NULL, 0, "The curve alone [*.svg]", 0 },
	{ "pprof", OPT_PPROF, NULL, 0, "The sites, for pprof [*.pb.gz, *.pprof]", 0 },
	{ "cachegrind", OPT_CACHEGRIND, NULL, 0,
	  "The sites, for cg_annotate and KCachegrind [cachegrind.out*]", 0 },
	{ "json", OPT_JSON, NULL, 0, "The result itself, for diff [*.json]", 0 },
	{ NULL, 0, NULL, 0, "From a daemon's history, with --pid or --comm:", -4 },
	{ "store", OPT_STORE, "DIR", 0, "Its store", 0 },
	{ "since", OPT_SINCE, "TIME", 0, "So long ago, as 2h, or at '2026-03-01 14:00' [its start]",
	  0 },
	{ "until", OPT_UNTIL, "TIME", 0, "Likewise [now]", 0 },
	{ 0 },
};

static error_t take_moment(const char *option, const char *arg, double *seconds)
{
	static const char *const layouts[] = { "%F", "%F %R", "%F %T", "%FT%R", "%FT%T" };
	uint64_t ago_ns;

	if (!parse_duration(arg, &ago_ns) && ago_ns < clock_ns(CLOCK_REALTIME)) {
		*seconds = to_seconds(clock_ns(CLOCK_REALTIME) - ago_ns);
		return 0;
	}
	for (size_t i = 0; i < ARRAY_SIZE(layouts); i++) {
		struct tm local = { .tm_isdst = -1 };
		const char *rest = strptime(arg, layouts[i], &local);

		if (rest && !*rest && (*seconds = (double)mktime(&local)) > 0)
			return 0;
	}
	return fail(EINVAL,
		    "--%s %.64s: give a span such as 2h, or a time such as '2026-03-01 14:00'",
		    option, arg);
}

static int form_by_name(const struct result_options *opts)
{
	if (opts->output_path && strncmp(basename(opts->output_path), "cachegrind.out", 14) == 0)
		return OPT_CACHEGRIND;
	if (result_options__output_ends_in(opts, ".pb.gz") ||
	    result_options__output_ends_in(opts, ".pprof"))
		return OPT_PPROF;
	if (result_options__output_ends_in(opts, ".json"))
		return OPT_JSON;
	return result_options__output_ends_in(opts, ".svg") ? OPT_SVG : OPT_HTML;
}

static error_t finish(struct report_options *opts)
{
	struct result_options *result = &opts->result;
	bool has_files = result->simulation.input.source.path_cnt;

	opts->form = opts->form ? opts->form : form_by_name(result);
	if (has_files == (opts->store_dir != NULL))
		return fail(EINVAL,
			    "of what? Give a result, a recording or a trace, or else --store");
	if (has_files && (opts->query.from > 0 || opts->query.to > 0))
		return fail(EINVAL, "--since and --until choose from a history; give --store");
	if (!has_files && !result->choice.pid && !result->choice.comm)
		return fail(EINVAL, "whose history? Give --comm or --pid");
	if (!result->output_path && isatty(STDOUT_FILENO) &&
	    (opts->form == OPT_HTML || opts->form == OPT_PPROF))
		return fail(EINVAL, "that is not for a terminal; give -o FILE");
	return 0;
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct report_options *opts = state->input;

	switch (key) {
	case ARGP_KEY_INIT:
		state->child_inputs[0] = &opts->result;
		return 0;
	case OPT_HTML ... OPT_JSON:
		if (opts->form && opts->form != key)
			return fail(EINVAL, "a report has one form; choose one");
		opts->form = key;
		return 0;
	case OPT_STORE:
		opts->store_dir = arg;
		return 0;
	case OPT_SINCE:
		return take_moment("since", arg, &opts->query.from);
	case OPT_UNTIL:
		return take_moment("until", arg, &opts->query.to);
	case ARGP_KEY_END:
		return finish(opts);
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

static const struct argp_child children[] = { { .argp = &result_argp }, { 0 } };

static const struct argp argp = {
	.options = options,
	.parser = parse_option,
	.children = children,
	.args_doc = "FILE\n--store DIR --comm NAME",
	.doc = "Make a page, a picture or an export from a result. Needs no root.\n\n"
	       "  misscurve report result.json -o report.html\n"
	       "  misscurve report redis.mcr --by line -o misses.pb.gz\n"
	       "  misscurve report --store history --comm redis-server --since 2h -o day.html"
	       "\vFILE is what --json wrote, or a recording or a trace, which is simulated as by sim.",
};

static int load_history(struct report_options *opts)
{
	const struct cache_list *list = &opts->result.simulation.caches.list;
	struct saved *saved = &opts->saved;

	opts->query.pid = opts->result.choice.pid;
	opts->query.comm = opts->result.choice.comm;
	saved->name = opts->store_dir;
	saved->json = history__result(opts->store_dir, &opts->query,
				      list->cnt ? list->caches[0].size : HISTORY_SIZE);
	return !saved->json || saved__settle(saved, &opts->result.choice) ? EXIT_FAILURE
									  : EXIT_SUCCESS;
}

static int make(void *ctx, FILE *out)
{
	const struct report_options *opts = ctx;
	const struct saved *saved = &opts->saved;

	if (opts->form == OPT_HTML)
		return html__write_report(saved, &opts->result.simulation.replay.design, out);
	if (opts->form == OPT_SVG)
		return svg__write(saved, out);
	if (opts->form == OPT_JSON)
		return put_inert_json(saved->json, JSON_DIGITS, out)
			       ? fail(-ENOMEM, "out of memory")
			       : 0;
	if (!saved__sites(saved))
		return fail(-ENODATA, "%s has no sites to export; make it with --by", saved->name);
	return opts->form == OPT_PPROF ? pprof__write(saved, out) : cachegrind__write(saved, out);
}

static int load_files(struct report_options *opts)
{
	const struct simulation *sim = &opts->result.simulation;
	const struct cache_list *list = &sim->caches.list;
	int status = result_options__load(&opts->result, sim->input.source.paths,
					  sim->input.source.path_cnt, &opts->saved);
	struct cache first = list->caches[0];

	if (status)
		return status;
	first.line = first.line ? first.line : opts->saved.results->cache.line;
	if (list->cnt && !cache__equal(&opts->saved.results->cache, &first))
		return fail(EXIT_USAGE,
			    "%s was made with other caches; give a recording, or leave --cache out",
			    opts->saved.name);
	return status;
}

int report_main(int argc, char **argv)
{
	struct report_options opts = { 0 };
	int status;

	if (parse_command_line(&argp, argc, argv, 0, &opts))
		return EXIT_USAGE;
	status = opts.store_dir ? load_history(&opts) : load_files(&opts);
	if (!status)
		status = result_options__write(&opts.result, make, &opts);
	saved__fini(&opts.saved);
	return status;
}
