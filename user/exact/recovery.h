/* SPDX-License-Identifier: GPL-2.0 */
/* What a tracer that was killed has left in a process: its area, and threads that sleep in it. */
#ifndef USER_EXACT_RECOVERY_H
#define USER_EXACT_RECOVERY_H

#include "shared_region.h"

/* Has the process an area that another tracer, which lives, is using? */
bool has_foreign_region(pid_t tid, const struct maps *maps, const struct shared_region *own);

/* Unmaps those that no thread is in any more. */
void recovery__unmap(struct injection *injection, const struct maps *maps);

/*
 * Frees a stopped thread's GS, and takes the thread out if it sleeps in a leftover. False if it has
 * a GS of its own, or has yet to come out by itself.
 */
bool recovery__free_thread(pid_t tid, const struct shared_region *own,
			   struct user_regs_struct *regs);

#endif
