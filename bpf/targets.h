/* SPDX-License-Identifier: GPL-2.0 */
/* Which processes the probe may look at, by their PID in the profiler's namespace. */
#ifndef BPF_TARGETS_H
#define BPF_TARGETS_H

#include "kernel.h"
#include "record.h"

const volatile __u32 targ_pid_ns; /* the namespace's inode number */

/* The IDs that user space gives out stay below these. */
__u64 next_child_id = 1ULL << 32;
__u64 unfollowed_children;

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_TARGETS);
	__type(key, __u32);
	__type(value, struct target);
} targets SEC(".maps");

/* Returns 0 for a task outside the namespace. */
static __u32 id_in_namespace(struct task_struct *task)
{
	struct pid *pid = BPF_CORE_READ(task, thread_pid);
	__u32 levels = BPF_CORE_READ(pid, level);
	char *numbers = (char *)pid + bpf_core_field_offset(struct pid, numbers);

	for (__u64 level = 0; level <= MAX_PID_NS_LEVEL; level++) {
		struct upid *upid = (void *)(numbers + level * bpf_core_type_size(struct upid));

		/* Else clang merges the two limits into one, and the verifier sees no end. */
		barrier_var(levels);
		if (level > levels)
			break;
		if (BPF_CORE_READ(upid, ns, ns.inum) == targ_pid_ns)
			return BPF_CORE_READ(upid, nr);
	}
	return 0;
}

static __always_inline __u32 process_id(struct task_struct *task)
{
	return id_in_namespace(BPF_CORE_READ(task, group_leader));
}

/* An entry outlives its process, but a new owner of the PID is no target. */
static __always_inline struct target *find_target(__u32 pid)
{
	struct target *target = bpf_map_lookup_elem(&targets, &pid);

	return target && !target->exited ? target : NULL;
}

SEC("raw_tp/sched_process_exit")
int on_exit_of_thread(void *ctx __attribute__((unused)))
{
	struct task_struct *task = (void *)bpf_get_current_task();
	struct target *target;

	if (BPF_CORE_READ(task, signal, live.counter))
		return 0;
	target = find_target(process_id(task));
	if (target)
		target->exited = 1;
	return 0;
}

SEC("raw_tp/sched_process_exec")
int on_exec(void *ctx __attribute__((unused)))
{
	struct target *target = find_target(process_id((void *)bpf_get_current_task()));

	if (!target)
		return 0;
	bpf_get_current_comm(target->comm, sizeof(target->comm));
	target->counts_at_exec = target->counts;
	target->exec_cnt++;
	return 0;
}

/* Attached only when children are to be followed. */
SEC("raw_tp/sched_process_fork")
int on_fork(struct bpf_raw_tracepoint_args *ctx)
{
	__u32 parent = process_id((void *)ctx->args[0]), child;
	struct target target = { 0 };

	if (!find_target(parent))
		return 0;
	child = process_id((void *)ctx->args[1]);
	if (child == parent)
		return 0;

	bpf_get_current_comm(target.comm, sizeof(target.comm));
	target.id = __sync_fetch_and_add(&next_child_id, 1);
	if (bpf_map_update_elem(&targets, &child, &target, BPF_ANY))
		__sync_fetch_and_add(&unfollowed_children, 1);
	return 0;
}

#endif
