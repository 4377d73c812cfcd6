// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps an arming thread on each CPU where the probe has asked for one, and tells the probe what
 * watches cost.
 */
#include <errno.h>
#include <sched.h>
#include <stdlib.h>

#include "armer.h"
#include "user/base/base.h"
#include "watcher.h"

/* A CPU may be outside the profiler's cpuset, or have gone offline. */
#define RETRY_NS NSEC_PER_SEC
/* Before it is measured, a notice is taken to cost as much as so many traps. */
#define FIRST_GUESS_TRAPS 5
#define NOTICES_PER_REVIEW 32
/* Measured: with four registers armed, a context switch costs 0.4 of a trap more. */
#define TRAPS_PER_SWITCH 0.4

struct watcher {
	struct watcher_opts opts;
	struct watch_slots *slots;
	bool is_stopped;
	uint64_t retry_ns; /* no arming thread is started before then */
	struct armer_effort effort;
	struct armer_effort reviewed;
	struct armer *armers[WATCH_MAX_CPUS];
};

static int restart_armer(struct watcher *watcher, int cpu)
{
	armer__free(watcher->armers[cpu]);
	watcher->armers[cpu] = NULL;
	return armer__new(cpu, watcher->opts.notices_fd, watcher->slots, &watcher->effort,
			  &watcher->armers[cpu]);
}

enum watch_state watcher__new(const struct watcher_opts *opts, struct watcher **out)
{
	struct watcher *watcher = calloc(1, sizeof(*watcher));
	uint64_t trap_ns;
	int err;

	if (!watcher)
		return WATCHES_DEAD;
	watcher->opts = *opts;
	err = watch_slots__new(&opts->slots, &watcher->slots, &trap_ns);
	if (!err)
		err = restart_armer(watcher, sched_getcpu() % WATCH_MAX_CPUS);
	if (err) {
		bool lacks_priority = watcher->slots && err == -EPERM;

		watcher__free(watcher);
		return lacks_priority ? WATCHES_NO_PRIORITY : WATCHES_DEAD;
	}
	*opts->costs =
		(struct watch_costs){ .trap_ns = trap_ns,
				      .notice_ns = FIRST_GUESS_TRAPS * trap_ns,
				      .switch_ns = (uint64_t)(TRAPS_PER_SWITCH * (double)trap_ns) };
	*out = watcher;
	return WATCHES_ON;
}

void watcher__end_watch(struct watcher *watcher, pid_t tid)
{
	watch_slots__disarm(watcher->slots, tid, false);
}

void watcher__stop(struct watcher *watcher)
{
	for (int cpu = 0; cpu < WATCH_MAX_CPUS; cpu++) {
		armer__free(watcher->armers[cpu]);
		watcher->armers[cpu] = NULL;
	}
	if (watcher->slots)
		watch_slots__sweep(watcher->slots, true);
	watcher->is_stopped = true;
}

void watcher__free(struct watcher *watcher)
{
	if (!watcher)
		return;
	watcher__stop(watcher);
	watch_slots__free(watcher->slots);
	free(watcher);
}

static void review_costs(struct watcher *watcher, uint64_t tick_ns)
{
	const struct armer_effort effort = {
		__atomic_load_n(&watcher->effort.notices, __ATOMIC_RELAXED),
		__atomic_load_n(&watcher->effort.cpu_ns, __ATOMIC_RELAXED),
	};
	uint64_t notices = effort.notices - watcher->reviewed.notices;

	if (notices < NOTICES_PER_REVIEW)
		return;
	/* The wake-up is an interrupt. */
	watcher->opts.costs->notice_ns =
		tick_ns + (effort.cpu_ns - watcher->reviewed.cpu_ns) / notices;
	watcher->reviewed = effort;
}

void watcher__keep_up(struct watcher *watcher, uint64_t tick_ns)
{
	uint8_t *wants_armer = watcher->opts.cpus_without_armer;
	bool may_start = now_ns() >= watcher->retry_ns;

	if (watcher->is_stopped)
		return;
	watch_slots__sweep(watcher->slots, false);
	review_costs(watcher, tick_ns);
	for (int cpu = 0; may_start && cpu < WATCH_MAX_CPUS; cpu++) {
		if (!wants_armer[cpu])
			continue;
		if (restart_armer(watcher, cpu))
			watcher->retry_ns = now_ns() + RETRY_NS;
		wants_armer[cpu] = 0;
	}
}

bool watcher__next_outcome(struct watcher *watcher, struct watch_outcome *out)
{
	return watch_slots__next_outcome(watcher->slots, out);
}
