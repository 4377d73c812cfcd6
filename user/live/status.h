/* SPDX-License-Identifier: GPL-2.0 */
/* The state of a profiled process that its samples do not carry: ticks, times and its end. */
#ifndef USER_STATUS_H
#define USER_STATUS_H

#include <stdint.h>
#include <sys/types.h>

#include "bpf/record.h"

/* The numbers are part of the format of recordings. */
enum ending {
	ENDING_NONE, /* it goes on */
	ENDING_DETACH,
	ENDING_EXIT,
	ENDING_EXEC,
};

/* Whether a process's reuse times are measured, or why not. Recordings keep these numbers too. */
enum watch_state {
	WATCHES_NOT_RECORDED, /* in a recording that is older than they are */
	WATCHES_ON,
	WATCHES_DECLINED, /* by --no-watch */
	WATCHES_DEAD, /* watchpoints cannot be had, or do not fire */
	WATCHES_NO_PRIORITY, /* the profiler may not have a real-time thread to arm them */
	WATCHES_LATE, /* most were armed too late */
	WATCHES_IN_USE, /* a debugger has the process, or its debug registers */
	WATCHES_REAL_TIME, /* its threads are real-time ones, which nothing may hold up */
	WATCH_STATE_CNT,
};

struct status {
	pid_t pid;
	char comm[COMM_LEN];
	enum ending ending;
	uint64_t wall_ns;
	uint64_t engine_ns;
	struct tick_counts ticks;
	enum watch_state watch_state;
};

#endif
