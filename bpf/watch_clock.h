/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The stopwatch of a watch or a meter, which is driven by its traps. The probe runs it, and so does
 * the replay bench, on a recording.
 *
 * A watch is armed while the thread still stands at the tick. The thread then really makes the
 * references that the sample predicted, and so traps a known number of times. The last of those
 * starts the clock, and the next trap is the reuse. The likely words are those that the sample
 * used, and the one after the last of them.
 */
#ifndef BPF_WATCH_CLOCK_H
#define BPF_WATCH_CLOCK_H

#include <linux/types.h>
#include <stdbool.h>

/* x86 has four debug registers, and each covers an aligned word. */
#define WATCH_REGISTERS 4
#define WATCH_WORD_SIZE 8

/* Only so many of a sample's references are looked at: they must fit in one perf record. */
#define WATCH_MAX_REFS 4000
/* A shorter sample leaves nothing to choose from. */
#define WATCH_MIN_REFS 32
/* One tick in so many replaces a watch that is still waiting. The new one counts so many times. */
#define WATCH_REPLACE_ODDS 4

/* The bounds on a watch's traps: those that the sample predicts, and those from the reuse on. */
#define WATCH_MAX_KNOWN_TRAPS 32
#define WATCH_MAX_LATER_TRAPS 6

/* A meter ends at its first trap after this time, not counting the traps, or sooner at so many
 * traps. */
#define METER_NS 600000
#define METER_MAX_TRAPS 64

enum watch_stage {
	WATCH_IDLE, /* nothing is armed */
	WATCH_STARTING, /* some predicted traps are still to come */
	WATCH_WAITING, /* for the reuse */
	WATCH_REUSED, /* but not in a likely word */
	WATCH_METERING, /* the watch is over, and the registers now count the traps of a meter */
	WATCH_OVER, /* it only has to be disarmed */
};

/* Times are in the thread's own CPU time. */
struct watch_clock {
	__u32 stage; /* enum watch_stage */
	__u32 known_traps; /* still to come */
	__u32 later_traps; /* so far */
	__u32 likely_cnt; /* the first so many registers have the likely words */
	__u64 start_ns; /* of the last predicted trap so far */
	__u64 reuse_ns; /* of the first trap after those */
	__u64 last_ns; /* of the latest trap */
	__u32 is_likely_word_reused;
	__u32 trap_ns; /* a meter moves its start on by this at each trap */
};

/* Is it timing a reuse? Only such a watch is worth keeping at the next tick. */
static inline __attribute__((always_inline)) bool
watch_clock__is_running(const struct watch_clock *clock)
{
	return clock->stage == WATCH_WAITING || clock->stage == WATCH_REUSED;
}

/* Takes a trap of the register @reg at @now_ns. Returns true if that ends the watch. */
static inline __attribute__((always_inline)) bool watch_clock__trap(struct watch_clock *clock,
								    __u32 reg, __u64 now_ns)
{
	if (clock->stage == WATCH_IDLE || clock->stage == WATCH_OVER)
		return false;
	clock->last_ns = now_ns;
	if (clock->stage == WATCH_METERING) {
		clock->start_ns += clock->trap_ns;
		if (now_ns > clock->start_ns + METER_NS || ++clock->later_traps >= METER_MAX_TRAPS)
			clock->stage = WATCH_OVER;
		return clock->stage == WATCH_OVER;
	}
	if (clock->stage == WATCH_STARTING) {
		clock->start_ns = now_ns;
		if (!--clock->known_traps)
			clock->stage = WATCH_WAITING;
		return false;
	}
	if (clock->stage == WATCH_WAITING) {
		clock->reuse_ns = now_ns;
		clock->stage = WATCH_REUSED;
	}
	clock->is_likely_word_reused = reg < clock->likely_cnt;
	if (clock->is_likely_word_reused || ++clock->later_traps >= WATCH_MAX_LATER_TRAPS)
		clock->stage = WATCH_OVER;
	return clock->stage == WATCH_OVER;
}

#endif
