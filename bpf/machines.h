/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interpreter's state for each CPU, which is 2 MiB: too much for a per-CPU map, and too much to
 * set aside for every CPU that a VM might ever be given. So user space makes a bank, an array of
 * machines, for the CPUs that it samples at the start, and another whenever more come online.
 */
#ifndef BPF_MACHINES_H
#define BPF_MACHINES_H

#include "kernel.h"
#include "x86/machine.h"

/* A bank has copies of the targets' data, so the profiler gets no right to read it. */
struct machine_bank {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_WRONLY | BPF_F_INNER_MAP);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct x86_machine));
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__type(key, __u32);
	__array(values, struct machine_bank);
} machine_banks SEC(".maps");

/* By the number of the CPU. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__type(key, __u32);
	__type(value, struct machine_place);
} machine_places SEC(".maps");

static __always_inline struct x86_machine *this_cpus_machine(void)
{
	__u32 cpu_id = bpf_get_smp_processor_id();
	struct machine_place *place = bpf_map_lookup_elem(&machine_places, &cpu_id);
	void *bank = place ? bpf_map_lookup_elem(&machine_banks, &place->bank) : NULL;

	return bank ? bpf_map_lookup_elem(bank, &place->index) : NULL;
}

#endif
