/* SPDX-License-Identifier: GPL-2.0 */
/* All that the daemon knows at one moment. It is made whole, and then only read. */
#ifndef USER_DAEMON_STATE_H
#define USER_DAEMON_STATE_H

#include "window_summary.h"

/* Since the daemon began. */
struct totals {
	uint64_t runs;
	uint64_t lost_runs;
	uint64_t target_cpu_ns;
	uint64_t paused_ns;
	uint64_t retired;
	uint64_t turned_away;
	uint64_t early_restarts;
	uint64_t stored_windows;
	uint64_t lost_windows;
};

struct board {
	const struct cache_list *list;
	uint64_t made_ns;
	uint64_t interval_ns;
	uint64_t window_ns;
	struct totals totals;
	uint64_t engine_bytes;
	uint64_t engine_limit_bytes;
	uint64_t store_bytes;
	size_t cnt;
	struct sheet sheets[];
};

static inline size_t board__size(size_t cnt)
{
	return sizeof(struct board) + cnt * sizeof(struct sheet);
}

/* The size at which processes are compared, unless another is asked for: the machine's L2. */
uint64_t board__usual_size(const struct board *board);

/* The documents of the API; NULL if memory is short. The first sorts the sheets. */
json_t *board__processes(struct board *board, uint64_t size);
/* A JSON null if there is no such process. */
json_t *board__process(const struct board *board, pid_t pid, uint64_t size);

#endif
