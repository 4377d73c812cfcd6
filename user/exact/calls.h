/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The target's system calls that matter to the translator: those that remap code, copy or replace a
 * thread's registers, or make further tracing unsafe. Translated code makes the others unasked.
 */
#ifndef USER_EXACT_CALLS_H
#define USER_EXACT_CALLS_H

#include "remote.h"
#include "user/live/maps.h"

#define CALL_MAX_RANGES 2

struct call_effect {
	bool needs_own_code; /* it copies, replaces or changes the thread's registers */
	bool unmaps; /* so addresses that have been logged may lose their names */
	struct range remapped[CALL_MAX_RANGES]; /* whose mappings or rights it may change */
	pid_t debugged_tid; /* a thread that it attaches to with ptrace, or prepares to; or 0 */
	const char *objection; /* why the process cannot be traced after it; or NULL */
};

/* Sets, in a table by number, the calls that a thread has to ask about before it makes them. */
void calls__mark(uint8_t *table, bool marks_all);

struct call_effect call__effect(const struct call *call, pid_t tid);
bool call_effect__remaps(const struct call_effect *effect, struct range range);

#endif
