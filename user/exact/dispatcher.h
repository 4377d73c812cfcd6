/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The translator's dispatcher: it finds translations for threads, answers their requests, and drops
 * translations when the code that they came from changes.
 *
 * Dropping them means stopping every thread that may be running one. So most of these functions can
 * return -ETIMEDOUT, which says that some thread is stuck in the kernel and would not stop.
 */
#ifndef USER_EXACT_DISPATCHER_H
#define USER_EXACT_DISPATCHER_H

#include "thread.h"

/* For address_space__set_up(). */
read_code_fn dispatcher__read_code;

/*
 * Points a stopped thread at translated code. Returns 0, -EBUSY if it has to make a system call in
 * its own code first, -ENOEXEC if it has to run natively, or -ETIMEDOUT.
 */
int dispatcher__enter(struct thread *thread, struct user_regs_struct *regs);
/* Answers the thread's request, if it has one, or else stops it. Returns 0 or -ETIMEDOUT. */
int dispatcher__serve(struct thread *thread);

/* Call these before a thread makes a system call with that effect, and once the call is over. */
int dispatcher__begin_call(struct thread *thread, const struct call_effect *effect);
void dispatcher__end_call(struct thread *thread);

/* Takes every thread back to its own code, even from a fragile call, and leaves it stopped. */
int dispatcher__evict_all(struct address_space *mm);
/* No translation from @range is trusted from here on. */
int dispatcher__distrust(struct address_space *mm, struct range range);
/* Drops all translations, and all that is known of the mappings that they came from. */
int dispatcher__start_afresh(struct address_space *mm);

/* Mappings are about to go. If the profiler gives addresses names, this waits until it has. */
void dispatcher__sync_profiler(struct address_space *mm);

#endif
