// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "watch.h"

void handle_signal(int signal_number, void (*handler)(int, siginfo_t *, void *))
{
	struct sigaction action;

	sigaction(signal_number, NULL, &action);
	if (signal_number == SIGHUP && action.sa_handler == SIG_IGN)
		return;
	action = (struct sigaction){
		.sa_sigaction = handler,
		.sa_flags = SA_SIGINFO | SA_RESTART | SA_NOCLDSTOP,
	};
	sigaction(signal_number, &action, NULL);
}

static int on_snapshot(void *ctx, const struct snapshot *whole, const struct snapshot *interval)
{
	struct watch *watch = ctx;

	return report__write(watch->report, whole, interval);
}

int watch__open(struct watch *watch, const struct live_options *opts, bool follow_children)
{
	const struct profiler_opts profiler_opts = {
		.list = &opts->caches.list,
		.budget = opts->budget,
		.follow_children = follow_children,
		.on_snapshot = on_snapshot,
		.ctx = watch,
	};
	int err;

	*watch = (struct watch){ .opts = opts };
	signal(SIGPIPE, SIG_IGN);
	err = profiler__new(&profiler_opts, &watch->profiler);
	return err ? err : report__new(&opts->report, &watch->report);
}

int watch__close(struct watch *watch)
{
	profiler__free(watch->profiler);
	return report__close(watch->report);
}

static uint64_t after(uint64_t start_ns, uint64_t span_ns)
{
	return span_ns ? start_ns + span_ns : UINT64_MAX;
}

int watch__run(struct watch *watch, const volatile sig_atomic_t *stop)
{
	uint64_t now = now_ns(), end_ns = after(now, watch->opts->duration_ns);
	uint64_t interval_ns = watch->opts->interval_ns, report_ns = after(now, interval_ns);
	int err = 0;

	while (!err && !*stop && now < end_ns && profiler__process_cnt(watch->profiler)) {
		err = profiler__step(watch->profiler, report_ns < end_ns ? report_ns : end_ns);
		now = now_ns();
		if (err || now < report_ns)
			continue;
		report__begin_interval(watch->report, profiler__process_cnt(watch->profiler));
		err = profiler__report(watch->profiler);
		/* After a stall, skip the reports that are overdue. */
		report_ns += ((now - report_ns) / interval_ns + 1) * interval_ns;
	}
	if (!err)
		err = profiler__finish(watch->profiler);
	return err == -EPIPE ? 0 : err;
}
