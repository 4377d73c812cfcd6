// SPDX-License-Identifier: GPL-2.0
#include "user/commands/options/command_line.h"
#include "commands.h"
#include "user/commands/options/option_values.h"
#include "user/base/message.h"
#include "live_session.h"

#define MAX_PIDS 512

struct attach_options {
	struct live_options live;
	struct process processes[MAX_PIDS];
	size_t process_cnt;
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct attach_options *opts = state->input;
	pid_t pid;

	switch (key) {
	case ARGP_KEY_INIT:
		state->child_inputs[0] = &opts->live;
		opts->live.report.stream = stdout;
		opts->live.interval_ns = DEFAULT_INTERVAL_NS;
		return 0;
	case ARGP_KEY_ARG:
		if (take_pid(arg, &pid))
			return EINVAL;
		if (opts->process_cnt == MAX_PIDS)
			return fail(EINVAL, "that is more than %d PIDs; give fewer", MAX_PIDS);
		opts->processes[opts->process_cnt++] = (struct process){ .pid = pid, .pidfd = -1 };
		return 0;
	case ARGP_KEY_NO_ARGS:
		return fail(EINVAL, "which process? Give its PID: misscurve attach 4242");
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

static const struct argp_child children[] = { { .argp = &live_argp }, { 0 } };

static const struct argp argp = {
	.parser = parse_option,
	.children = children,
	.args_doc = "PID...",
	.doc = "Show live miss curves of running processes, until Ctrl-C or their exit.\n\n"
	       "  sudo misscurve attach $(pidof redis-server)\n"
	       "  sudo misscurve attach 4242 --cache 32K:8 --cache 1M:16 --duration 10s\n"
	       "  sudo misscurve attach 4242 --overhead 1% --json -o curves.json\n"
	       "  sudo misscurve attach 4242 --exact --duration 5s"
	       "\v" EXACT_MODE_WARNING,
};

static int attach(struct attach_options *opts)
{
	const volatile sig_atomic_t *is_stopping = stop_on_signals();
	struct live_session watch = { 0 };
	int err = 0;

	for (size_t i = 0; !err && i < opts->process_cnt; i++)
		err = process__open(&opts->processes[i], opts->processes[i].pid);

	if (!err)
		err = live_session__open(&watch, &opts->live);
	for (size_t i = 0; !err && i < opts->process_cnt; i++)
		err = profiler__add(watch.profiler, &opts->processes[i]);
	if (!err)
		err = profiler__start(watch.profiler);
	if (!err)
		err = live_session__run(&watch, is_stopping);

	for (size_t i = 0; i < opts->process_cnt; i++)
		process__close(&opts->processes[i]);
	return live_session__close(&watch) || err ? EXIT_FAILURE : EXIT_SUCCESS;
}

int attach_main(int argc, char **argv)
{
	struct attach_options opts = { 0 };

	return parse_command_line(&argp, argc, argv, 0, &opts) ? EXIT_USAGE : attach(&opts);
}
