// SPDX-License-Identifier: GPL-2.0
/* misscurve run: starts a command, and profiles it and its children. */
#include <errno.h>
#include <sys/wait.h>

#include "user/commands/options/command_line.h"
#include "commands.h"
#include "user/base/message.h"
#include "user/live/child.h"
#include "live_session.h"

static volatile sig_atomic_t command_pid;
static volatile sig_atomic_t has_command_ended;

static error_t parse_option(int key, char *arg __attribute__((unused)), struct argp_state *state)
{
	struct options *opts = state->input;

	switch (key) {
	case ARGP_KEY_INIT:
		opts->is_command = true;
		opts->output = (struct output_opts){ .stream = stderr, .shares_terminal = true };
		return 0;
	case ARGP_KEY_ARGS:
		return options__take_args(opts, state);
	case ARGP_KEY_NO_ARGS:
		return fail(EINVAL, "which command? Give it last: misscurve run -- xz file");
	case ARGP_KEY_END:
		/* A table every second would bury the command's own output. */
		if (!opts->interval_ns && opts->output.form != FORM_TEXT)
			opts->interval_ns = DEFAULT_INTERVAL_NS;
		return 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

static const struct argp_child children[] = { LIVE_GROUPS, { 0 } };

static const struct argp argp = {
	.parser = parse_option,
	.children = children,
	.args_doc = "-- COMMAND [ARG...]",
	.doc = "Start a command, and profile it and its children: exactly, unless --sample is given.\n\n"
	       "  sudo misscurve run -- xz -k big.tar\n"
	       "  sudo misscurve run --sample --json -o build.json -- make -j8"
	       "\vResults go to standard error; text only at the end, unless --interval is given. "
	       "The exit status is the command's.\n\n" EXACT_MODE_WARNING,
};

/* The signal may be about the tracer, or stand for both. */
static bool has_ended(pid_t pid)
{
	siginfo_t info = { 0 };

	return !waitid(P_PID, pid, &info, WEXITED | WNOHANG | WNOWAIT) && info.si_pid;
}

static void on_signal(int signal_number, siginfo_t *info, void *context __attribute__((unused)))
{
	int saved_errno = errno;

	if (signal_number == SIGCHLD)
		has_command_ended |= has_ended(command_pid);
	/* What the terminal sends has reached the command already. */
	else if (info->si_code != SI_KERNEL && !has_command_ended)
		kill(command_pid, signal_number);
	errno = saved_errno;
}

static int run(const struct options *opts)
{
	static const int signals[] = { SIGCHLD, SIGINT, SIGQUIT, SIGTERM, SIGHUP };
	struct process process = { .pidfd = -1 };
	struct live_session session = { 0 };
	struct child child;
	int err, status;

	/* First, so that the command inherits none of the profiler's handlers and limits. */
	if (child__fork(&child, opts->args))
		return EXIT_FAILURE;
	command_pid = child.pid;
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		handle_signal(signals[i], on_signal);

	err = process__open(&process, child.pid);
	if (!err)
		err = live_session__open(&session, opts, &process, 1);
	if (!err) {
		child__release(&child);
		err = live_session__run(&session, &has_command_ended);
	}
	process__close(&process);
	err = live_session__close(&session) || err;

	/* The command goes on to its own end, whatever became of the profile. */
	status = child__wait(&child);
	return err && !status ? EXIT_FAILURE : status;
}

int run_main(int argc, char **argv)
{
	struct options opts = { 0 };

	return parse_command_line(&argp, argc, argv, ARGP_IN_ORDER, &opts) ? EXIT_USAGE
									   : run(&opts);
}
