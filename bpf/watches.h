/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel's side of watches. BPF cannot arm a debug register, so a tick sends its sample to a
 * real-time thread of the profiler on the same CPU, which runs before the target goes on. Here the
 * traps are timed, and all that a watch costs is charged to the target's account.
 */
#ifndef BPF_WATCHES_H
#define BPF_WATCHES_H

#include "ring.h"
#include "ticks.h"

#define SIGSTOP 19
/* A task's priority is below this if it is a real-time or deadline one. */
#define MAX_RT_PRIO 100
/* Traps in system calls are no references, but they cost as much. */
#define MAX_KERNEL_TRAPS 8
/* Registers that are reserved but not armed slow a context switch by this much less. */
#define IDLE_SWITCH_DIVISOR 3

/* Off with --no-watch, and where the kernel refuses a helper that watches need. */
const volatile bool targ_can_watch;

struct watch_costs watch_costs; /* zeros until user space is ready to arm watches */
struct watch_slot watch_slots[WATCH_SLOT_CNT];
__u64 watch_spent_ns;

/*
 * A buffer for each CPU whose arming thread runs. A CPU that lacks one marks itself in the array.
 */
struct {
	__uint(type, BPF_MAP_TYPE_PERF_EVENT_ARRAY);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(__u32));
} watch_notices SEC(".maps");
__u8 cpus_without_armer[WATCH_MAX_CPUS];

/* NULL unless the thread has debug registers. */
static __always_inline struct watch_slot *slot_of(struct task_struct *task)
{
	__u32 tid = id_in_namespace(task);
	__u64 index = tid;
	struct watch_slot *slot;

	barrier_var(index);
	slot = &watch_slots[index % WATCH_SLOT_CNT];
	return tid && slot->tid == tid ? slot : NULL;
}

static __always_inline void charge_watch(struct target *target, __u64 ns)
{
	__sync_fetch_and_add(&watch_spent_ns, ns);
	if (target)
		charge(target, ns, 0);
}

static __always_inline void notify(void *ctx, struct target *target, void *notice, __u64 size)
{
	__u64 cpu_id = bpf_get_smp_processor_id();

	barrier_var(cpu_id);
	if (!bpf_perf_event_output(ctx, &watch_notices, BPF_F_CURRENT_CPU, notice, size))
		charge_watch(target, watch_costs.notice_ns);
	else if (cpu_id < WATCH_MAX_CPUS)
		cpus_without_armer[cpu_id] = 1;
}

/* A notice that is only a thread's ID asks for its watch to be ended. */
static __always_inline void ask_to_disarm(void *ctx, struct target *target, struct watch_slot *slot)
{
	notify(ctx, target, &slot->tid, sizeof(slot->tid));
}

/*
 * At every tick of a target. Each of the thread's context switches has to load the registers. Where
 * that eats up the budget, the thread gives them back after each watch.
 */
static __noinline int charge_switches(struct bpf_perf_event_data *ctx, struct target *target)
{
	struct task_struct *task = (void *)bpf_get_current_task();
	struct watch_slot *slot = slot_of(task);
	__u64 switch_cnt, cost_ns;

	if (!slot)
		return 0;
	switch_cnt = BPF_CORE_READ(task, nvcsw) + BPF_CORE_READ(task, nivcsw);
	cost_ns = slot->switch_cnt ? (switch_cnt - slot->switch_cnt) * watch_costs.switch_ns : 0;
	if (slot->clock.stage == WATCH_IDLE)
		cost_ns /= IDLE_SWITCH_DIVISOR;
	slot->switch_cnt = switch_cnt;
	charge_watch(target, cost_ns);

	if (cost_ns > pace.credit_ns / 2 || BPF_CORE_READ(task, ptrace)) {
		slot->must_close = 1;
		ask_to_disarm(ctx, target, slot);
	}
	return 0;
}

/* After a sample of the current thread. */
static __noinline int ask_to_arm(struct bpf_perf_event_data *ctx, struct target *target,
				 struct sample_record *record)
{
	struct task_struct *task = (void *)bpf_get_current_task();
	struct watch_slot *slot = slot_of(task);
	__u64 ref_cnt = record->header.ref_cnt;

	if (BPF_CORE_READ(task, ptrace))
		target->watch_obstacle = WATCH_OBSTACLE_TRACED;
	else if (BPF_CORE_READ(task, prio) < MAX_RT_PRIO)
		target->watch_obstacle = WATCH_OBSTACLE_REAL_TIME;
	else
		target->watch_obstacle = WATCH_OBSTACLE_NONE;
	if (target->watch_obstacle || ref_cnt < WATCH_MIN_REFS)
		return 0;
	if (slot && watch_clock__is_running(&slot->clock) && !slot->must_close &&
	    bpf_get_prandom_u32() % WATCH_REPLACE_ODDS)
		return 0;

	barrier_var(ref_cnt);
	if (ref_cnt > WATCH_MAX_REFS)
		ref_cnt = WATCH_MAX_REFS;
	notify(ctx, target, record, sizeof(record->header) + ref_cnt * sizeof(record->refs[0]));
	return 0;
}

/* Returning 1 has every kernel count the trap against the event's limit, which is the backstop. */
SEC("perf_event")
int on_trap(struct bpf_perf_event_data *ctx)
{
	struct task_struct *task = (void *)bpf_get_current_task();
	struct watch_slot *slot = slot_of(task);
	struct bpf_perf_event_value value;
	struct target *target;
	__u32 reg = 0;
	bool is_over;

	if (!slot || bpf_perf_prog_read_value(ctx, &value, sizeof(value)))
		return 1;
	target = find_target(process_id(task));
	charge_watch(target, watch_costs.trap_ns);

	while (reg < WATCH_REGISTERS - 1 && slot->words[reg] != ctx->addr)
		reg++;
	if (is_64_bit_user(ctx->regs.cs & 0xffff))
		is_over = watch_clock__trap(&slot->clock, reg, value.running);
	else
		is_over = ++slot->kernel_traps == MAX_KERNEL_TRAPS;
	if (is_over)
		ask_to_disarm(ctx, target, slot);
	return 1;
}

/* A debugger that attaches stops each thread with this signal, and may soon want the registers. */
SEC("raw_tp/signal_generate")
int on_signal(struct bpf_raw_tracepoint_args *ctx)
{
	struct task_struct *task = (void *)ctx->args[2];
	struct watch_slot *slot;

	if ((int)ctx->args[0] != SIGSTOP)
		return 0;
	slot = slot_of(task);
	if (!slot)
		return 0;
	slot->must_close = 1;
	bpf_ringbuf_output(&ring, &slot->tid, sizeof(slot->tid), BPF_RB_FORCE_WAKEUP);
	return 0;
}

#endif
