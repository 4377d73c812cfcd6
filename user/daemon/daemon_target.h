/* SPDX-License-Identifier: GPL-2.0 */
/* A process that the daemon follows: its window, and the sheet that comes of that. */
#ifndef USER_DAEMON_TARGET_H
#define USER_DAEMON_TARGET_H

#include <sys/queue.h>

#include "window_summary.h"
#include "window.h"

struct watched {
	struct sheet sheet;
	struct window *window;
	uint64_t start_ns;
	bool is_named; /* by its PID, so it stays however idle */
	bool is_leaving;
	bool is_stale; /* the sheet is behind the window */
	bool has_new_image;
	uint64_t unstored_runs;

	/* Since its engines were last started: */
	uint64_t engine_start_ns;
	uint64_t engine_runs;
	uint64_t engine_bytes;
	TAILQ_ENTRY(watched) link;
};

/* NULL if memory is short. */
struct watched *watched__new(const struct identity *identity, const struct cache_list *list);
void watched__free(struct watched *watched);
void watched__note_new_engines(struct watched *watched);
/* After an exec, nothing from before holds. */
void watched__start_over(struct watched *watched);

void watched__add(struct watched *watched, const struct snapshot *interval);
/* Brings the sheet up to now, for a window that began at @window_start_ns. */
void watched__update(struct watched *watched, uint64_t window_start_ns, struct snapshot *scratch);

#endif
