/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The length and the cost of a burst: a short stretch of exact tracing of one thread, which the
 * probe asks for when the process has earned enough budget.
 */
#ifndef USER_EXACT_BURSTS_H
#define USER_EXACT_BURSTS_H

#include <stdint.h>
#include <sys/types.h>

/* Zeroed, the thread is in no burst. */
struct burst {
	uint64_t start_ns; /* 0 until the tracer attaches */
	uint64_t start_cpu_ns;
	uint64_t end_ns;
};

/* Sets its end at a random time, 10 to 20 ms from now. */
void burst__schedule_end(struct burst *burst);
/* From here on, the time of the process @pid and of the tracer counts as its cost. */
void burst__start(struct burst *burst, pid_t pid);
uint64_t burst__cost_ns(const struct burst *burst, pid_t pid);

#endif
