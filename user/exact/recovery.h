/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Cleans up after earlier tracers. One that was killed, or that found no thread which it could
 * stop, leaves its shared region in the process, and perhaps threads that sleep in it.
 */
#ifndef USER_EXACT_RECOVERY_H
#define USER_EXACT_RECOVERY_H

#include "shared_region.h"

/* Any more are found by the next attach. */
#define MAX_OLD_REGIONS 16

/* Mappings that look like the shared regions of other tracers. Zeroed, there are none. */
struct old_regions {
	uint64_t addrs[MAX_OLD_REGIONS];
	size_t cnt;
};

/* This reads all of the process's mappings, so call it while no thread is stopped. */
void old_regions__find(struct old_regions *old, pid_t tid);

/* Is one of them in use by a tracer that is alive? @tid is a stopped thread. */
bool old_regions__have_live_owner(const struct old_regions *old, struct map_reader *maps,
				  pid_t tid);
/* Unmaps those whose tracer has gone, and that no thread is in any more. */
void old_regions__unmap(struct old_regions *old, struct map_reader *maps,
			struct injection *injection);

/*
 * Clears the GS base that an earlier tracer gave a stopped thread, and takes the thread back to its
 * own code if it sleeps in an old region. False if the thread uses GS itself, or is still running
 * old translations, which it leaves by itself.
 */
bool recovery__free_thread(pid_t tid, const struct shared_region *own,
			   struct user_regs_struct *regs);

#endif
