/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A watch measures one reuse time. A sample shows which of its references are the last to their
 * line. One of those is chosen, and hardware watchpoints on the line tell when the thread comes
 * back.
 */
#ifndef USER_WATCH_H
#define USER_WATCH_H

#include <stdbool.h>
#include <stdint.h>

#include "bpf/record.h"
#include "bpf/watch_clock.h"
#include "meter.h"

#define MILLIONTHS 1e6

/* If it did not happen, the time is that at which the watch was ended: it is censored. */
struct reuse_time {
	uint64_t ns; /* of the process's CPU time in user mode */
	bool has_happened;
};

struct watch {
	struct sample_header sample; /* from which it was chosen */
	struct sample_ref first_ref; /* to its line, in that sample */
	/* The share of the sample's references that it stands for, in millionths. */
	uint32_t share;
	struct reuse_time of_line; /* by any word that was watched */
	struct reuse_time of_likely_words; /* by the likely ones alone; see watch_clock.h */
	struct meter_reading meter; /* which may follow a watch that has seen its reuse */
};

/* A watch before it is armed. */
struct watch_plan {
	struct watch watch;
	uint64_t words[WATCH_REGISTERS]; /* their addresses */
	unsigned int word_cnt; /* 0: the line is too busy to arm, and counts as reused at once */
	struct watch_clock clock;
	bool has_meter;
	uint64_t metered_words[WATCH_REGISTERS];
};

/* It remembers which lines recent samples have touched. */
struct watch_planner;

/* Returns NULL for want of memory. free() releases it. */
struct watch_planner *watch_planner__new(uint64_t seed);

/*
 * Chooses a line of a sample, and the words to watch. One sample in @odds like this one is watched.
 * @refs needs no more than the first WATCH_MAX_REFS. Returns false if there is nothing to watch.
 */
bool watch_planner__plan(struct watch_planner *planner, const struct sample_header *header,
			 const struct sample_ref *refs, unsigned int odds, struct watch_plan *plan);

/* Sets the reuse times from a clock that has started, and that was stopped at @end_ns. */
void watch__read_clock(struct watch *watch, const struct watch_clock *clock, uint64_t end_ns);

#endif
