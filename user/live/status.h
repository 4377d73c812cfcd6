/* SPDX-License-Identifier: GPL-2.0 */
/* What the runs of a process do not tell. */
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

struct status {
	pid_t pid;
	char comm[COMM_LEN];
	enum ending ending;
	uint64_t wall_ns;
	uint64_t engine_ns;
	struct tick_counts ticks;
};

#endif
