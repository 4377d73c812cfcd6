// SPDX-License-Identifier: GPL-2.0
#include <limits.h>

#include "commands.h"
#include "user/base/message.h"
#include "user/base/units.h"
#include "watch.h"

#define MAX_PIDS 512

struct attach_options {
	struct live_options live;
	struct process processes[MAX_PIDS];
	size_t process_cnt;
};

static volatile sig_atomic_t is_interrupted;

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct attach_options *opts = state->input;
	uint64_t pid;

	switch (key) {
	case ARGP_KEY_INIT:
		state->child_inputs[0] = &opts->live;
		opts->live.report.stream = stdout;
		opts->live.interval_ns = DEFAULT_INTERVAL_NS;
		return 0;
	case ARGP_KEY_ARG:
		if (parse_count(arg, &pid) || !pid || pid > INT_MAX)
			return fail(EINVAL, "\"%.64s\" is not a PID; find one with ps or pgrep",
				    arg);
		if (opts->process_cnt == MAX_PIDS)
			return fail(EINVAL, "that is more than %d PIDs; give fewer", MAX_PIDS);
		opts->processes[opts->process_cnt++] =
			(struct process){ .pid = (pid_t)pid, .pidfd = -1 };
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

static void on_interrupt(int signal_number __attribute__((unused)),
			 siginfo_t *info __attribute__((unused)),
			 void *context __attribute__((unused)))
{
	is_interrupted = true;
}

static int attach(struct attach_options *opts)
{
	struct watch watch = { 0 };
	int err = 0;

	for (size_t i = 0; !err && i < opts->process_cnt; i++)
		err = process__open(&opts->processes[i], opts->processes[i].pid);

	handle_signal(SIGINT, on_interrupt);
	handle_signal(SIGTERM, on_interrupt);
	handle_signal(SIGHUP, on_interrupt);
	if (!err)
		err = watch__open(&watch, &opts->live);
	for (size_t i = 0; !err && i < opts->process_cnt; i++)
		err = profiler__add(watch.profiler, &opts->processes[i]);
	if (!err)
		err = profiler__start(watch.profiler);
	if (!err)
		err = watch__run(&watch, &is_interrupted);

	for (size_t i = 0; i < opts->process_cnt; i++)
		process__close(&opts->processes[i]);
	return watch__close(&watch) || err ? EXIT_FAILURE : EXIT_SUCCESS;
}

int attach_main(int argc, char **argv)
{
	struct attach_options opts = { 0 };

	return argp_parse(&argp, argc, argv, 0, NULL, &opts) ? EXIT_USAGE : attach(&opts);
}
