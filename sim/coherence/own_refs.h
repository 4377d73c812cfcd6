/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The input of a logical process: the references of its own CPU in one window, each with its time.
 * A reference is shared if another CPU has used its line before, and otherwise private.
 */
#ifndef SIM_OWN_REFS_H
#define SIM_OWN_REFS_H

#include <stddef.h>

#include "snooping.h"

struct own_ref {
	uint64_t line;
	uint32_t time : 31;
	uint32_t is_write : 1;
	uint32_t shared; /* 1 + its index among the shared ones, or 0 */
};

/* It notes what was sent for the reference, so a process needs no queue of sent messages. */
struct shared_ref {
	uint64_t others; /* as in struct touch */
	uint32_t index; /* among all of the CPU's */
	uint8_t sent_op; /* the bus request that it has sent, or 0 */
	uint8_t used_reply; /* the sum of the replies on which it was executed */
	uint8_t reply_cnts[2]; /* absent, and held */
	bool was_supplied; /* by another cache, whose process sets this atomically */
};

/* Zeroed, it is empty. */
struct own_refs {
	struct own_ref *all;
	size_t cnt;
	size_t room;
	struct shared_ref *shared;
	size_t shared_cnt;
	size_t shared_room;
};

/* The references of all CPUs in one window. */
struct warp_window {
	uint32_t touch_cnt;
	struct own_refs of[MAX_CPUS];
};

/*
 * Makes @window hold @touches, of CPUs below @cpu_cnt, the first of them at @time. It leaves out
 * private ones that repeat their CPU's last, and so can change nothing. Returns 0 or -ENOMEM.
 */
int warp_window__deal(struct warp_window *window, const struct touch *touches, size_t cnt,
		      uint32_t time, unsigned int cpu_cnt);
/*
 * Returns 0 or -ENOMEM. A window that other cores have read is slow to write but in long copies, so
 * touches are dealt into a short one first.
 */
int warp_window__append(struct warp_window *window, const struct warp_window *more);
void warp_window__clear(struct warp_window *window);
void warp_window__fini(struct warp_window *window);

#endif
