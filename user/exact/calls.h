/* SPDX-License-Identifier: GPL-2.0 */
/* The target's system calls that matter to tracing. Translated code makes the others unasked. */
#ifndef USER_EXACT_CALLS_H
#define USER_EXACT_CALLS_H

#include "remote.h"
#include "user/live/maps.h"

#define CALL_MAX_RANGES 2

struct call_effect {
	bool needs_own_code; /* it copies, replaces or changes the thread's registers */
	bool unmaps;
	struct range remapped[CALL_MAX_RANGES];
	pid_t debugged_tid; /* it attaches, or prepares to attach, to this thread with ptrace; or 0
			     */
	const char *objection; /* to tracing the process once it has been made */
};

/* Fills in the area's table of the calls to ask about. */
void calls__mark(uint8_t *table, bool marks_all);

struct call_effect call__effect(const struct call *call, pid_t tid);
bool call_effect__remaps(const struct call_effect *effect, struct range range);

#endif
