// SPDX-License-Identifier: GPL-2.0
#include <string.h>
#include <sys/stat.h>

#include "user/commands/commands.h"
#include "option_values.h"
#include "result_options.h"
#include "user/commands/signals.h"
#include "user/base/message.h"
#include "user/base/text.h"
#include "user/output/forms.h"
#include "user/report/json_reader.h"

enum {
	OPT_OUTPUT = 'o',
	OPT_PID = 0xa00,
	OPT_COMM,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0,
	  "Of several processes (default: the one with the most references):", -3 },
	{ "pid", OPT_PID, "PID", 0, "This one", 0 },
	{ "comm", OPT_COMM, "NAME", 0, "One of this name", 0 },
	{ NULL, 0, NULL, 0, "Place:", -2 },
	{ "output", OPT_OUTPUT, "FILE", 0, "Write to FILE [standard output]", 0 },
	{ 0 },
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct result_options *opts = state->input;

	switch (key) {
	case ARGP_KEY_INIT:
		state->child_inputs[0] = &opts->simulation;
		opts->simulation.is_for_report = opts->simulation.input.is_optional = true;
		return 0;
	case OPT_PID:
		return take_pid(arg, &opts->choice.pid);
	case OPT_COMM:
		opts->choice.comm = arg;
		return 0;
	case OPT_OUTPUT:
		opts->output_path = strcmp(arg, "-") == 0 ? NULL : arg;
		return 0;
	case ARGP_KEY_END:
		return simulation__check_output(&opts->simulation, opts->output_path) ? EINVAL : 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

static const struct argp_child children[] = { { .argp = &simulation_argp }, { 0 } };

const struct argp result_argp = { .options = options,
				  .parser = parse_option,
				  .children = children };

struct loading {
	struct saved *saved;
	struct saved_choice choice;
};

static int on_snapshot(void *ctx, const struct snapshot *snapshot)
{
	json_t *json = json__build(snapshot, SIZE_MAX);
	struct loading *loading = ctx;

	if (!json)
		return fail(-ENOMEM, "out of memory");
	saved__offer(loading->saved, &loading->choice, json);
	json_decref(json);
	return 0;
}

static int simulate(const struct result_options *opts, char *const *paths, size_t path_cnt,
		    struct loading *loading)
{
	struct simulation sim = opts->simulation;
	struct stat info;

	if (strcmp(*paths, "-") == 0 || stat(*paths, &info) || !S_ISREG(info.st_mode))
		return fail(
			EXIT_FAILURE,
			"%s: only JSON can come through a pipe; pipe it through sim --json first",
			loading->saved->name);
	sim.input.source.paths = paths;
	sim.input.source.path_cnt = path_cnt;
	sim.replay.on_snapshot = on_snapshot;
	sim.replay.ctx = loading;
	return simulation__run(&sim);
}

static bool has_rules(const struct simulation *sim)
{
	return sim->input.refs || study_opts__has_rules(&sim->replay.profile.study) ||
	       sim->replay.profile.protocol || sim->replay.design.size_limit;
}

static int check_fit(const struct result_options *opts, const struct saved *saved, size_t path_cnt)
{
	enum breakdown by = opts->simulation.replay.profile.by;

	if (path_cnt > 1)
		return fail(EXIT_USAGE, "%s is a result; give it alone", saved->name);
	if (grid__is_given(&opts->simulation.caches.grid) || has_rules(&opts->simulation) ||
	    (by && strcmp(breakdown__name(by), text_member(saved->json, "by")) != 0))
		return fail(
			EXIT_USAGE,
			"%s is a result, and cannot be simulated anew; give a recording, or leave those options out",
			saved->name);
	return EXIT_SUCCESS;
}

int result_options__load(const struct result_options *opts, char *const *paths, size_t path_cnt,
			 struct saved *out)
{
	struct loading loading = { out, opts->choice };
	struct input input;
	int status = input__open(&input, *paths) ? EXIT_FAILURE : EXIT_SUCCESS;
	bool is_result = !status && (is_json(&input) || strcasestr(basename(*paths), ".json"));

	out->name = input.name;
	if (is_result && json_reader__read(&input, out, &loading.choice))
		status = EXIT_FAILURE;
	input__close(&input);
	if (!status && !is_result)
		status = simulate(opts, paths, path_cnt, &loading);
	if (!status && saved__settle(out, &loading.choice))
		status = EXIT_FAILURE;
	return !status && is_result ? check_fit(opts, out, path_cnt) : status;
}

static int save(const char *path, const char *bytes, size_t len)
{
	FILE *out = path ? fopen(path, "we") : stdout;
	int err = out && fwrite(bytes, 1, len, out) == len && !fflush(out) ? 0 : -errno;

	if (path && out && fclose(out) && !err)
		err = -errno;
	if (!err || err == -EPIPE)
		return 0;
	return fail(err, "cannot write %s: %s", path ? path : "the output", strerror(-err));
}

int result_options__write(const struct result_options *opts, int (*make)(void *ctx, FILE *out),
			  void *ctx)
{
	char *bytes = NULL;
	size_t len;
	FILE *draft = open_memstream(&bytes, &len);
	int err = draft ? make(ctx, draft) : 0;

	if ((!draft || fclose(draft)) && !err)
		err = fail(-ENOMEM, "out of memory");
	ignore_write_signals();
	if (!err)
		err = save(opts->output_path, bytes, len);
	free(bytes);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}

bool result_options__output_ends_in(const struct result_options *opts, const char *ending)
{
	size_t len = opts->output_path ? strlen(opts->output_path) : 0;

	return len && len >= strlen(ending) &&
	       strcasecmp(opts->output_path + len - strlen(ending), ending) == 0;
}
