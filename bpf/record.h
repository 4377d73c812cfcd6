/* SPDX-License-Identifier: GPL-2.0 */
/* All that the probe and user space share: the ring's records and the maps' values. */
#ifndef BPF_RECORD_H
#define BPF_RECORD_H

#include <linux/types.h>

#include "watch_clock.h"

#define SAMPLE_MAX_REFS 16384
#define COMM_LEN 16
#define MAX_TARGETS 16384
#define MAX_SIGHTINGS 1024
#define MAX_WANTED_NAMES 64
#define WATCH_SLOT_CNT 64
#define WATCH_MAX_CPUS 4096

/* Why a sample ended. */
enum sample_end {
	SAMPLE_CONTINUES, /* in the thread's next record */
	SAMPLE_END_PAUSE, /* its time was up */
	SAMPLE_END_FULL, /* no room for more references or lines */
	SAMPLE_END_SYSCALL,
	SAMPLE_END_BRANCH, /* on a value that the probe cannot know */
	SAMPLE_END_ADDRESS, /* at an address that it cannot know */
	SAMPLE_END_UNREADABLE,
	SAMPLE_END_DEVICE,
	SAMPLE_END_UNSUPPORTED,
	SAMPLE_END_CNT,
};

/* In exact mode without bursts, no time is ever up, so this marks a thread's last chunk. */
#define CHUNK_END_THREAD SAMPLE_END_PAUSE

/*
 * In place of an end: the chunk has been through the filter. It holds the pieces of
 * sim/reduce/prefilter.h, and `ref_cnt` gives their size in units of a reference.
 */
#define CHUNK_OF_PIECES 0x101

/* Clues to how fast the thread itself gets through the code of a sample. */
struct sample_timing {
	__u32 line_cnt; /* of data */
	/* How long the probe waited for those lines to come from memory: */
	__u32 chained_wait_ns; /* where the address came out of the line before */
	__u32 other_wait_ns;
	__u32 counted_rate; /* instructions in a microsecond, since the last tick; 0: no counter */
};

/* Heads a sample: consecutive references of one thread. IDs are in the profiler's namespace. */
struct sample_header {
	__u64 time_ns; /* CLOCK_MONOTONIC */
	__u64 target_id;
	__u64 exec_cnt;
	__u32 pid;
	__u32 tid;
	__u32 ref_cnt;
	__u32 probe_ns;
	__u32 insn_cnt;
	__u32 end; /* enum sample_end */
	char comm[COMM_LEN];
	struct sample_timing timing;
	/* Where the probe needed a value that it could not know, and guessed; see x86/guess.h. */
	__u32 guess_cnt;
	__u32 unsure_cnt; /* the references from the first guess on, which may be wrong */
};

/* A user address has at most 56 bits, which leaves a byte of `site` for the size and the kind. */
struct sample_ref {
	__u64 addr;
	__u64 site;
};

#define REF_SIZE_SHIFT 56
#define REF_SIZE_MASK 0x7f
/* A size above this is that of an instruction fetch, plus this. */
#define REF_MAX_SIZE 64
#define REF_IP_MASK ((1ULL << REF_SIZE_SHIFT) - 1)
#define REF_WRITE_SHIFT 63

struct sample_record {
	struct sample_header header;
	struct sample_ref refs[SAMPLE_MAX_REFS];
};

/*
 * The ring's records are told apart by their size. This one asks for a burst of that thread. One
 * that is smaller still only wakes the profiler.
 */
struct burst_wish {
	__u32 pid;
	__u32 tid;
};

/* What became of a log that the tracer gave the probe. */
enum send_outcome {
	SEND_DONE,
	SEND_FULL,
	SEND_FAULT,
};

/* The low 12 bits of a thread's GS base while it runs translated code. */
#define TRACED_GS_TAG 0x1b0

/* What became of the ticks that found a process on a CPU. */
struct tick_counts {
	__u64 ticks;
	__u64 user_ticks; /* in 64-bit user code */
	__u64 compat_ticks; /* in 32-bit user code */
	__u64 native_ticks; /* of the user ticks, those that a tracer did not have in its code */
	__u64 lost; /* samples for which the ring had no room */
	__u64 cpu_ns; /* each tick stands for one period */
	__u64 paused_ns; /* what the ticks and the probe took from the process */
};

/* Why the thread of a target's latest sample could not be watched. */
enum watch_obstacle {
	WATCH_OBSTACLE_NONE,
	WATCH_OBSTACLE_TRACED,
	WATCH_OBSTACLE_REAL_TIME,
};

/* Why a process is a target. A child gets all its parent's but the first. */
enum tie {
	TIE_NAMED = 1, /* by its PID */
	TIE_FAMILY = 2, /* it is a target with all that descend from it */
	TIE_CGROUP = 4,
	TIE_PROGRAM = 8, /* it ends with an exec, unless the new program has a wanted name */
};

/* The IDs that user space gives out stay below those that the probe does. */
#define FIRST_PROBES_ID (1ULL << 32)

/* One program image of a target. */
struct image {
	__u64 target_id;
	__u64 exec_cnt;
	__u64 pid;
};

/* A value of the map of targets, whose key is the PID. */
struct target {
	__u64 id; /* never reused, unlike the PID */
	__u64 exec_cnt; /* since it became a target */
	__u64 exited;
	__s64 credit_ns; /* budget earned and not yet spent */
	__u64 next_wish_ns;
	__u64 watch_obstacle; /* enum watch_obstacle */
	__u64 ties; /* enum tie */
	struct image parent; /* from which it was forked; zeros if the probe did not see that */
	struct tick_counts counts;
	struct tick_counts counts_at_exec;
	char comm[COMM_LEN]; /* as of the last exec or, with a tracer, the last tick */
};

/* The vDSO's functions that read the time. */
enum clock_call {
	CLOCK_CALL_GETTIME,
	CLOCK_CALL_TIMEOFDAY,
	CLOCK_CALL_TIME,
	CLOCK_CALL_CNT,
};

/* Where the interpreter's state for a CPU is; see machines.h. */
struct machine_place {
	__u32 bank;
	__u32 index;
};

/* Of the funds that pay for names; see ticks.h. */
#define NAME_FUND_CNT 256

/* Set by user space while the probe runs. */
struct pace {
	__u64 period_ns;
	__u64 credit_ns; /* earned with each tick */
	__u64 tick_ns; /* the cost of a tick that does nothing */
	__u64 engine_ns_per_ref;
	__u64 sample_limit_ns; /* how long the probe may interpret at one tick */
};

/* A thread that has debug registers. Its place in the array is its ID, modulo WATCH_SLOT_CNT. */
struct watch_slot {
	__u32 tid; /* 0: the slot is free */
	__u32 must_close; /* the probe wants the thread to give its registers back */
	__u64 words[WATCH_REGISTERS]; /* their addresses */
	struct watch_clock clock;
	__u64 kernel_traps; /* of this watch, in system calls */
	__u64 switch_cnt; /* the thread's context switches, as of its last tick */
};

/* What a target is charged for watches. */
struct watch_costs {
	__u64 trap_ns;
	__u64 notice_ns; /* for waking the arming thread, and for its work */
	__u64 switch_ns; /* for each context switch while a watch is armed */
};

_Static_assert(sizeof(struct sample_header) == 88, "sample_header layout changed");
_Static_assert(sizeof(struct sample_ref) == 16, "sample_ref layout changed");
_Static_assert(sizeof(struct target) == 208, "target layout changed");

#endif
