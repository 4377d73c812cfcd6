/* SPDX-License-Identifier: GPL-2.0 */
/* An address space that is traced, and its threads. */
#ifndef USER_EXACT_ADDRESS_SPACE_H
#define USER_EXACT_ADDRESS_SPACE_H

#include <sys/queue.h>

#include "shared_region.h"
#include "calls.h"
#include "user/exact/code/code_cache.h"
#include "code_regions.h"
#include "sender.h"
#include "tracing.h"
#include "user/live/process.h"

struct thread;

struct address_space {
	struct process process; /* a child of vfork() shares it; no PID once it has made an exec */
	struct sender *sender;
	const struct tracing_opts *opts;
	bool awaits_exec;
	bool is_leaving; /* for good */
	bool was_entered;

	struct shared_region shared;
	struct code_cache *cache; /* once the area is ready */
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
 * Both use a stopped thread, and leave it in a stop. They return 0 or -EAGAIN, after which that
 * stop has yet to be dealt with, or -EBUSY if the thread should run a little first.
 */
int address_space__set_up(struct address_space *mm, struct stop stop, const char **objection);
int address_space__tear_down(struct address_space *mm, struct stop stop);

/* Returns 0, -ENOEXEC if the code at @pc has to run natively, or -ETIMEDOUT from a flush. */
int address_space__translate(struct address_space *mm, pid_t tid, enum request request, uint64_t pc,
			     uint32_t *entry);

/*
 * Gets all threads out of the translations or, @wholly, out of the area. Those that had to be
 * stopped stay so. Returns 0, or -ETIMEDOUT if one is stuck in the kernel.
 */
int address_space__evict(struct address_space *mm, bool wholly);
/* No translation from @range is trusted from here on. Fails as address_space__evict() does. */
int address_space__distrust(struct address_space *mm, struct range range);
/* So that the code is looked through again, for the rseq sections that @tid now lets be found. */
int address_space__learn_rseq(struct address_space *mm, pid_t tid);

/* Mappings are about to go. If the profiler names addresses, it does so first. */
void address_space__sync_profiler(struct address_space *mm);

/* True if a call with that effect has to be made in the original code, with the tracer watching. */
bool address_space__must_watch(const struct address_space *mm, const struct call_effect *effect);
bool address_space__has_thread_inside(const struct address_space *mm);

#define EVERYWHERE ((struct range){ 0, UINT64_MAX })

#endif
