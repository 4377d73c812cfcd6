/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An address space that is traced: its shared region, its translations, and the list of its
 * threads. Variables of this type are called `mm`, as in the kernel.
 */
#ifndef USER_EXACT_ADDRESS_SPACE_H
#define USER_EXACT_ADDRESS_SPACE_H

#include <sys/queue.h>

#include "code_regions.h"
#include "recovery.h"
#include "sender.h"
#include "shared_region.h"
#include "tracing.h"
#include "user/exact/code/code_cache.h"
#include "user/live/process.h"

struct thread;

struct address_space {
	/*
	 * A child of vfork() shares its parent's. The PID is 0 once the process has made an exec.
	 */
	struct process process;
	struct sender *sender;
	const struct tracing_opts *opts;
	bool awaits_exec; /* it is a command that has not begun, so nothing is traced yet */
	bool was_entered; /* some thread has run translated code */
	bool is_leaving; /* all its threads are being let go, for good */
	bool must_leave_at_once; /* even those that sleep in a fragile call */
	bool may_have_unknown_threads; /* which a thread that is not attached has started */
	uint64_t signal_ns; /* when one of its threads last stopped for a signal */
	bool has_paused; /* some thread has run with its system calls unseen */

	struct prefilter filter; /* for the logs of its process */
	struct shared_region shared;
	struct old_regions old_regions;
	struct code_cache *cache; /* NULL until the shared region is ready */
	struct map_reader maps;
	struct code_regions code;
	pid_t reader; /* the thread through which code is being read */
	bool is_slot_taken[REGION_SLOT_CNT];
	LIST_HEAD(, thread) threads;
	LIST_ENTRY(address_space) link;
};

/* NULL if memory is short or the process has gone. */
struct address_space *address_space__new(pid_t pid, struct sender *sender,
					 const struct tracing_opts *opts);
/* It must have no threads left. */
void address_space__free(struct address_space *mm);

/*
 * Map and unmap the shared region, by means of a stopped thread. Both return -EBUSY if the thread
 * has to run a little first. Otherwise they return 0 or -EAGAIN, and leave the thread in a stop
 * that the caller has yet to deal with. @read_code is the code cache's, and gets @mm as context.
 */
int address_space__set_up(struct address_space *mm, struct stop stop, read_code_fn *read_code,
			  const char **objection);
int address_space__tear_down(struct address_space *mm, struct stop stop);

/* Has an exec or a new mapping, which the tracer did not see, replaced the shared region? */
bool address_space__has_lost_region(struct address_space *mm, pid_t tid);

#define EVERYWHERE ((struct range){ 0, UINT64_MAX })

#endif
