// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "live_session.h"

static int on_snapshot(void *ctx, const struct snapshot *whole, const struct snapshot *interval)
{
	struct live_session *watch = ctx;

	return output__write(watch->report, whole, interval);
}

static void on_event(void *ctx, const struct event *event)
{
	struct live_session *watch = ctx;

	live_recording__add(&watch->recording, event);
}

int live_session__open(struct live_session *watch, const struct live_options *opts)
{
	const struct profiler_opts profiler_opts = {
		.profile = opts->profile,
		.budget = opts->budget,
		.is_command = opts->is_command,
		.logs_fetches = opts->refs != REFS_DATA,
		.on_snapshot = on_snapshot,
		.on_event = opts->record_path ? on_event : NULL,
		.ctx = watch,
	};
	const struct trace_info info = { .mode = opts->profile.mode,
					 .machine = opts->caches.list.machine };
	int err;

	*watch = (struct live_session){ .opts = opts };
	ignore_write_signals();
	err = profiler__new(&profiler_opts, &watch->profiler);
	if (!err && opts->record_path)
		err = live_recording__open(&watch->recording, opts->record_path, &info);
	return err ? err : output__new(&opts->report, &watch->report);
}

int live_session__close(struct live_session *watch)
{
	int err = output__close(watch->report);

	profiler__free(watch->profiler);
	return live_recording__close(&watch->recording) ? watch->recording.err : err;
}

int live_session__run(struct live_session *watch, const volatile sig_atomic_t *stop)
{
	uint64_t now = now_ns(), end_ns = deadline_after(now, watch->opts->duration_ns);
	uint64_t interval_ns = watch->opts->interval_ns,
		 report_ns = deadline_after(now, interval_ns);
	int err = 0;

	while (!err && !*stop && now < end_ns && profiler__process_cnt(watch->profiler)) {
		err = profiler__step(watch->profiler, report_ns < end_ns ? report_ns : end_ns);
		live_recording__keep_up(&watch->recording);
		now = now_ns();
		if (err || now < report_ns)
			continue;
		output__begin_interval(watch->report, profiler__process_cnt(watch->profiler));
		err = profiler__report(watch->profiler);
		/* After a stall, skip the reports that are overdue. */
		report_ns += ((now - report_ns) / interval_ns + 1) * interval_ns;
	}
	if (!err)
		err = profiler__finish(watch->profiler);
	return err == -EPIPE ? 0 : err;
}
