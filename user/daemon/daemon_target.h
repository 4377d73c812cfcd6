/* SPDX-License-Identifier: GPL-2.0 */
/* A process that the daemon follows: its window, and the summary of that window. */
#ifndef USER_DAEMON_TARGET_H
#define USER_DAEMON_TARGET_H

#include <sys/queue.h>

#include "window_summary.h"
#include "window.h"

struct daemon_target {
	struct window_summary summary;
	struct window *window;
	uint64_t start_ns;
	bool is_named; /* with --pid, so it stays even when idle */
	bool is_leaving; /* it has been removed from the profiler, and its last interval is due */
	bool is_stale; /* the summary is behind the window */
	bool has_new_image; /* it has called exec, so its name must be read again */
	uint64_t unstored_samples;

	/* Since its engines were last started: */
	uint64_t engine_start_ns;
	uint64_t engine_samples;
	uint64_t engine_bytes;
	TAILQ_ENTRY(daemon_target) link;
};

/* NULL if memory is short. */
struct daemon_target *daemon_target__new(const struct identity *identity,
					 const struct cache_list *list);
void daemon_target__free(struct daemon_target *target);
void daemon_target__note_new_engines(struct daemon_target *target);
/* Forgets everything but the identity, after an exec. */
void daemon_target__start_over(struct daemon_target *target);

void daemon_target__add(struct daemon_target *target, const struct snapshot *interval);
/* Brings the summary up to now, for a window that began at @window_start_ns. */
void daemon_target__update(struct daemon_target *target, uint64_t window_start_ns,
			   struct snapshot *scratch);

#endif
