/* SPDX-License-Identifier: GPL-2.0 */
/* A thread's registers, and how the interpreter's compare with them. */
#ifndef TESTS_CPU_STATE_H
#define TESTS_CPU_STATE_H

#include <stdint.h>

#include "interpreter.h"

struct cpu_state {
	__u64 ip;
	__u64 eflags;
	__u64 regs[X86_GPR_CNT]; /* in the order of their encoding */
	__u64 fs_base;
	__u64 gs_base;
	__u64 masks[X86_MASK_CNT];
	__u64 mmx[X86_MMX_CNT];
	__u8 vectors[X86_VEC_CNT][X86_VEC_SIZE];
};

/* What a CPU has of them. */
struct cpu_extent {
	int vector_cnt;
	int vector_size;
	int mask_cnt;
};

/* Begins a sample. A tick has no vector or mask registers; with @knows_vectors, this one does. */
void cpu_state__begin_sample(const struct cpu_state *state, struct x86_machine *cpu,
			     bool knows_vectors);

/* Names a register whose value the interpreter claims to know, wrongly; NULL if there is none. */
const char *cpu_state__mismatch(const struct cpu_state *state, const struct x86_machine *cpu,
				struct cpu_extent extent);

/* Favours the values at which arithmetic goes wrong. */
__u64 awkward_value(uint64_t *seed);
void cpu_state__randomise(struct cpu_state *state, uint64_t *seed);

/* Do two arrays differ in a byte that is not marked in @unknown? */
bool known_bytes_differ(const void *claimed, const void *real, int size, __u64 unknown);

#endif
