// SPDX-License-Identifier: GPL-2.0
/*
 * The probe. On a clock tick in a target's user code, it interprets the thread's next instructions
 * and puts the references that they will make into the ring.
 */
#include "kernel.h"
#include "mappings.h"
#include "traced.h"
#include "x86/step.h"

char LICENSE[] SEC("license") = "GPL";

/* How much interpreting lies between looks at the clock: a few microseconds. */
#define WORK_PER_CLOCK_CHECK 192
/* Time held back, for each reference, to copy the run into the ring. */
#define COPY_NS_PER_REF 3
#define MAX_STEPS (1 << 20)

struct x86_opcodes x86_opcodes;

/*
 * One for each CPU; a per-CPU map cannot hold this much. It has copies of the target's data, so
 * the profiler gets no right to read it.
 */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_WRONLY);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct x86_machine));
} machines SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct mappings);
} run_mappings SEC(".maps");

X86_INLINE struct mappings *this_cpus_mappings(void)
{
	__u32 zero = 0;

	return bpf_map_lookup_elem(&run_mappings, &zero);
}

X86_INLINE int x86_read_target(__u64 addr, __u8 *bytes)
{
	int end = mappings__check(this_cpus_mappings(), addr);

	if (end)
		return end;
	if (bpf_probe_read_user(bytes, X86_LINE_SIZE, (void *)addr))
		return RUN_END_UNREADABLE;
	return RUN_CONTINUES;
}

struct stepping {
	struct x86_machine *cpu;
	__u64 deadline_ns;
};

static long step_once(__u32 index __attribute__((unused)), struct stepping *stepping)
{
	struct x86_machine *cpu = stepping->cpu;
	int end = x86_step(cpu);

	if (end) {
		cpu->record.header.end = end;
		return 1;
	}
	if (cpu->work < WORK_PER_CLOCK_CHECK)
		return 0;
	cpu->work = 0;
	return bpf_ktime_get_ns() + (__u64)cpu->ref_cnt * COPY_NS_PER_REF >= stepping->deadline_ns;
}

static __always_inline void copy_registers(struct x86_machine *cpu,
					   const volatile struct pt_regs *regs,
					   struct task_struct *task)
{
	x86_begin_run(cpu, regs->rip, regs->eflags);
	cpu->regs[REG_AX] = regs->rax;
	cpu->regs[REG_CX] = regs->rcx;
	cpu->regs[REG_DX] = regs->rdx;
	cpu->regs[REG_BX] = regs->rbx;
	cpu->regs[REG_SP] = regs->rsp;
	cpu->regs[REG_BP] = regs->rbp;
	cpu->regs[REG_SI] = regs->rsi;
	cpu->regs[REG_DI] = regs->rdi;
	cpu->regs[8] = regs->r8;
	cpu->regs[9] = regs->r9;
	cpu->regs[10] = regs->r10;
	cpu->regs[11] = regs->r11;
	cpu->regs[12] = regs->r12;
	cpu->regs[13] = regs->r13;
	cpu->regs[14] = regs->r14;
	cpu->regs[15] = regs->r15;
	/* As of the last context switch or arch_prctl(): wrfsbase since then is not seen. */
	cpu->regs[REG_FS] = BPF_CORE_READ(task, thread.fsbase);
	cpu->regs[REG_GS] = BPF_CORE_READ(task, thread.gsbase);
}

static __always_inline void describe_run(struct run_header *header, struct task_struct *task,
					 const struct target *target, __u32 pid)
{
	header->target_id = target->id;
	header->exec_cnt = target->exec_cnt;
	header->pid = pid;
	header->tid = id_in_namespace(task);
	header->end = RUN_END_PAUSE;
	BPF_CORE_READ_INTO(&header->comm, task, group_leader, comm);
}

/* Returns the number of references sent, or a negative error. */
static __always_inline long send_run(struct x86_machine *cpu)
{
	__u64 ref_cnt = cpu->ref_cnt;

	barrier_var(ref_cnt);
	if (ref_cnt > RUN_MAX_REFS)
		return -1;
	cpu->record.header.ref_cnt = ref_cnt;
	if (bpf_ringbuf_output(&ring, &cpu->record,
			       sizeof(struct run_header) + ref_cnt * sizeof(struct run_ref),
			       ring_wakeup(2)))
		return -1;
	return (long)ref_cnt;
}

static __always_inline long sample(struct bpf_perf_event_data *ctx, struct task_struct *task,
				   const struct target *target, __u32 pid, __u64 start_ns)
{
	__u32 cpu_id = bpf_get_smp_processor_id();
	struct x86_machine *cpu = bpf_map_lookup_elem(&machines, &cpu_id);
	struct stepping stepping = { cpu, start_ns + pace.run_limit_ns };
	struct mappings *mappings = this_cpus_mappings();
	struct run_header *header;

	/* Wanting room for the longest run loses long and short ones alike, and before the work. */
	if (!cpu || !mappings || ring_room() < sizeof(struct run_record))
		return -1;

	header = &cpu->record.header;
	header->time_ns = start_ns;
	describe_run(header, task, target, pid);
	mappings__begin_run(mappings, task);
	copy_registers(cpu, &ctx->regs, task);
	header->insn_cnt = bpf_loop(MAX_STEPS, step_once, &stepping, 0);
	header->probe_ns = bpf_ktime_get_ns() - start_ns;
	return send_run(cpu);
}

SEC("perf_event")
int on_tick(struct bpf_perf_event_data *ctx)
{
	struct task_struct *task = (void *)bpf_get_current_task();
	__u64 start_ns = bpf_ktime_get_ns();
	__u32 pid = process_id(task);
	struct target *target = find_target(pid);
	long ref_cnt;

	/* Reading user memory from a tick that interrupted the kernel has frozen hosts. */
	if (!target || !count_tick(ctx, target))
		return 0;

	/* User space sets a rate that fits the budget. This holds it when user space is late. */
	if (target->credit_ns < 0)
		return 0;

	ref_cnt = sample(ctx, task, target, pid, start_ns);
	if (ref_cnt < 0) {
		__sync_fetch_and_add(&target->counts.lost, 1);
		ref_cnt = 0;
	}
	charge(target, bpf_ktime_get_ns() - start_ns, ref_cnt * pace.engine_ns_per_ref);
	return 0;
}
