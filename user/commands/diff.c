// SPDX-License-Identifier: GPL-2.0
#include "user/commands/options/command_line.h"
#include "commands.h"
#include "user/commands/options/option_values.h"
#include "user/commands/options/result_options.h"
#include "user/base/message.h"
#include "user/base/text.h"
#include "user/report/comparison.h"
#include "user/report/exports.h"

#define DEFAULT_THRESHOLD 0.05
#define DEFAULT_SITE_CNT 10
#define JSON_DIGITS 15

enum {
	OPT_FAIL_ABOVE = 0xc00,
	OPT_MISSES,
	OPT_TOP,
	OPT_HTML,
	OPT_JSON,
};

struct diff {
	struct result_options result;
	struct comparison_opts opts;
	bool may_fail;
	int form; /* its option's key; 0: text */
	struct saved sides[2];
	json_t *comparison;
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Comparison:", -4 },
	{ "fail-above", OPT_FAIL_ABOVE, "PERCENT", 0,
	  "Exit with 3 if a cache's miss ratio has grown by more than this share of A's", 0 },
	{ "misses", OPT_MISSES, NULL, 0, "Judge caches by their misses, not by their ratios", 0 },
	{ "top", OPT_TOP, "N", 0, "List the N sites that changed most [10]", 0 },
	{ "html", OPT_HTML, NULL, 0, "As a page [if the output is *.html]", 0 },
	{ "json", OPT_JSON, NULL, 0, "As one JSON object", 0 },
	{ 0 },
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct diff *diff = state->input;

	switch (key) {
	case ARGP_KEY_INIT:
		state->child_inputs[0] = &diff->result;
		return 0;
	case OPT_FAIL_ABOVE:
		diff->may_fail = true;
		if (parse_percent(arg, &diff->opts.threshold))
			return fail(EINVAL, "--fail-above %.64s: give a share such as 5%%", arg);
		return 0;
	case OPT_MISSES:
		diff->opts.judges_counts = true;
		return 0;
	case OPT_TOP:
		return take_top(arg, &diff->opts.site_cnt);
	case OPT_HTML:
	case OPT_JSON:
		if (diff->form && diff->form != key)
			return fail(EINVAL, "--html and --json exclude each other; choose one");
		diff->form = key;
		return 0;
	case ARGP_KEY_END:
		if (!diff->form && result_options__output_ends_in(&diff->result, ".html"))
			diff->form = OPT_HTML;
		if (diff->result.simulation.input.source.path_cnt != 2)
			return fail(EINVAL,
				    "give two results: misscurve diff before.json after.json");
		return 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

static const struct argp_child children[] = { { .argp = &result_argp }, { 0 } };

static const struct argp argp = {
	.options = options,
	.parser = parse_option,
	.children = children,
	.args_doc = "A B",
	.doc = "Compare two results, by cache and by site. Needs no root.\n\n"
	       "  misscurve diff before.json after.json\n"
	       "  misscurve diff before.json after.json --cache 32K:8 --fail-above 5%\n"
	       "  misscurve diff before.mcr after.mcr --by line -o diff.html"
	       "\vEach is what --json wrote, or a recording or a trace, which is simulated as by sim. "
	       "A difference that lies within the bounds never fails.",
};

static int make(void *ctx, FILE *out)
{
	const struct diff *diff = ctx;

	if (diff->form == OPT_HTML)
		return html__write_diff(diff->sides, diff->comparison, out);
	if (diff->form == OPT_JSON)
		return put_inert_json(diff->comparison, JSON_DIGITS, out)
			       ? fail(-ENOMEM, "out of memory")
			       : 0;
	comparison__write_text(diff->comparison, out);
	return 0;
}

static int compare(struct diff *diff)
{
	struct cache_list *list = &diff->result.simulation.caches.list;
	int status = EXIT_SUCCESS;

	for (int side = 0; !status && side < 2; side++)
		status = result_options__load(&diff->result,
					      &diff->result.simulation.input.source.paths[side], 1,
					      &diff->sides[side]);
	if (status)
		return status;

	for (size_t i = 0; i < list->cnt; i++) {
		if (!list->caches[i].line)
			list->caches[i].line =
				diff->sides->results->cache.line == 1 ? 1 : DEFAULT_LINE;
	}
	diff->opts.caches = list->caches;
	diff->opts.cache_cnt = list->cnt;
	diff->comparison = comparison__new(diff->sides, &diff->opts);
	status = diff->comparison ? result_options__write(&diff->result, make, diff) : EXIT_FAILURE;
	if (status || !diff->may_fail || !comparison__has_worse_cache(diff->comparison))
		return status;
	return fail(EXIT_THRESHOLD, "%s misses over %g%% more than %s", diff->sides[1].name,
		    100 * diff->opts.threshold, diff->sides[0].name);
}

int diff_main(int argc, char **argv)
{
	struct diff diff = { .opts = { .threshold = DEFAULT_THRESHOLD,
				       .site_cnt = DEFAULT_SITE_CNT } };
	int status = parse_command_line(&argp, argc, argv, 0, &diff) ? EXIT_USAGE : compare(&diff);

	json_decref(diff.comparison);
	saved__fini(&diff.sides[0]);
	saved__fini(&diff.sides[1]);
	return status;
}
