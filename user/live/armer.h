/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The arming thread of one CPU. It has the lowest real-time priority, so when the probe wakes it,
 * it runs before the target goes on. It works only when woken, which the budget pays for, so it can
 * starve nobody.
 */
#ifndef USER_ARMER_H
#define USER_ARMER_H

#include "watch_slots.h"

struct armer;

/* What arming threads have done. */
struct armer_effort {
	uint64_t notices;
	uint64_t cpu_ns;
};

/*
 * Starts it, with its buffer in the map @notices_fd. It adds to @effort, atomically. Returns 0, or
 * a negative errno: -EPERM without the right to real-time priority.
 */
int armer__new(int cpu, int notices_fd, struct watch_slots *slots, struct armer_effort *effort,
	       struct armer **out);
void armer__free(struct armer *armer); /* accepts NULL */

#endif
