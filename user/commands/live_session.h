/* SPDX-License-Identifier: GPL-2.0 */
/* What attach and run share: a profiler, a report, and the clock that drives them. */
#ifndef USER_LIVE_SESSION_H
#define USER_LIVE_SESSION_H

#include "user/commands/options/live_options.h"
#include "signals.h"
#include "user/live/profiler.h"
#include "user/trace/live_recording.h"

struct live_session {
	const struct live_options *opts;
	struct profiler *profiler;
	struct output *report;
	struct live_recording recording;
};

/* These fail with a message. The output files are left alone until the probe has loaded. */
int live_session__open(struct live_session *watch, const struct live_options *opts);
int live_session__close(struct live_session *watch);

/* Reports until the time is up, no process is left, or a signal handler sets @stop. */
int live_session__run(struct live_session *watch, const volatile sig_atomic_t *stop);

#endif
