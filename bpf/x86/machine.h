/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interpreter's state: a thread's registers and what is known of them, the lines of memory that
 * the sample has touched, the cache of decoded instructions, and the references so far. Each CPU
 * has one.
 */
#ifndef X86_MACHINE_H
#define X86_MACHINE_H

#include "../record.h"
#include "prefixes.h"

#define X86_LINE_SIZE 64
#define X86_MAX_LINES 4096
#define X86_LINE_SLOTS (4 * X86_MAX_LINES)
#define X86_DECODED_CNT 16384
#define X86_DECODED_SLOTS 131072
#define X86_VEC_SLOTS 64
#define X86_FIXED_SPANS 3
#define X86_SPILL_CNT 256

/* Each `unknown` has a bit for each byte, set where the byte's value is at best a guess. */
struct x86_value {
	__u64 bits;
	__u64 unknown;
};

#define ALL_UNKNOWN 0xffULL

/* The padding lets a word be read or written at any offset. */
struct x86_vector {
	__u64 unknown;
	__u8 bytes[X86_VEC_SIZE + 8];
};

/* A line of the target's memory as the sample has left it. */
struct x86_line {
	__u64 number; /* its address divided by the size of a line */
	__u64 unknown;
	__u64 digest; /* of its bytes, once code has been fetched from it; else 0 */
	__u64 slot; /* its place in line_slots */
	__u8 bytes[X86_LINE_SIZE + 8];
};

/* Code that is the same for as long as its digest is. */
struct x86_span {
	__u64 start;
	__u64 size;
	__u64 digest;
};

struct x86_decoded {
	__u64 tag; /* its address plus its span's digest */
	__u32 next_digest; /* if it reaches into the next line; else 0 */
	__u32 checked_in; /* the number of the last sample that checked next_digest */
	struct x86_insn insn;
};

/* What a move from a vector register to a general one gave, when that was last seen. */
struct x86_spill {
	__u64 key; /* a hash of the process and of the move's address */
	__u64 bits;
};

/* What it takes to answer a call of the vDSO's clocks. The includer may leave it all 0. */
struct x86_clocks {
	__u64 entries[CLOCK_CALL_CNT];
	__u64 monotonic_ns;
	__u64 real_ns;
};

/* BPF offsets have 16 bits, so the small and busy fields come first. */
struct x86_machine {
	__u64 ip; /* of the instruction under way */
	__u64 next_ip;
	__u64 address; /* of its memory operand */
	struct x86_span fixed_code[X86_FIXED_SPANS]; /* the latest first */
	struct x86_span
		code; /* the last that was fetched from: fixed code, or one line of other code */
	__u32 sample_number;
	__u32 decoded_cnt; /* ever; it wraps round the cache */
	__u32 last_entry; /* the index in that cache of the last instruction; only a hint */
	__u32 flags; /* enum x86_flag */
	__u32 unknown_flags;
	__u32 downwards; /* the direction flag */
	__u32 ref_cnt;
	__u32 line_cnt;
	/* Computed since a vector last gave an integer, flags or an address. */
	__u32 idle_vector_ops;
	__u32 forgets_moves; /* see quick_forget() */
	/* The last step moved an unknown 0 from a vector; see spills.h. */
	__u32 lacks_spilled_value;
	__u32 sure_cnt; /* the references from before the first guess */
	__u32 blind_gathers; /* the gathers so far whose indexes were unknown */
	__u32 ignores_gather_masks; /* since they may hold bits that guess.h has invented */
	__u32 work; /* a rough measure of time spent, in simple instructions */
	__u64 regs[REG_SCALAR_CNT];
	__u8 unknown[REG_SCALAR_CNT];
	/*
	 * The lines whose data went into each value: a bit for each, by its index modulo 64. They
	 * tell a chase of pointers, whose misses come one by one, from loads that the CPU can
	 * overlap.
	 */
	__u64 origins[REG_SCALAR_CNT];
	__u64 address_origin;
	__u64 newest_origin; /* the bit of the last line of data to be copied */
	struct x86_value pair[2]; /* the memory operand of cmpxchg8b or cmpxchg16b */
	__u64 tick_ip;
	__u64 tick_regs[X86_GPR_CNT];
	struct x86_clocks clocks;
	struct x86_decoder decoder;
	struct x86_vector vectors[X86_VEC_SLOTS];
	struct x86_spill spills[X86_SPILL_CNT];
	__u16 line_slots[X86_LINE_SLOTS]; /* a hash table of indexes into lines */
	struct x86_line lines[X86_MAX_LINES];
	__u16 decoded_slots[X86_DECODED_SLOTS]; /* likewise, but a collision overwrites */
	struct x86_decoded decoded[X86_DECODED_CNT];
	struct sample_record record;
};

X86_INLINE struct x86_value make_value(__u64 bits, __u64 unknown)
{
	return (struct x86_value){ bits, unknown };
}

/* A result that depends on all of its inputs: one unknown byte among them spoils the whole. */
X86_INLINE struct x86_value derived(__u64 bits, __u64 unknown_inputs)
{
	return make_value(bits, -is_nonzero(unknown_inputs));
}

X86_INLINE struct x86_value get_reg(const struct x86_machine *cpu, __u64 reg, __u64 size)
{
	reg = bounded(reg, REG_SCALAR_CNT);
	return make_value(cpu->regs[reg] & low_bytes(size), cpu->unknown[reg] & low_bits(size));
}

/* As on the CPU, a write of four bytes clears the upper half, and a smaller one merges. */
X86_INLINE void set_reg(struct x86_machine *cpu, __u64 reg, __u64 size, struct x86_value value)
{
	__u64 bits = value.bits & low_bytes(size), unknown = value.unknown & low_bits(size);

	reg = bounded(reg, REG_SCALAR_CNT);
	if (size < 4) {
		bits |= cpu->regs[reg] & ~low_bytes(size);
		unknown |= cpu->unknown[reg] & ~low_bits(size);
	}
	cpu->regs[reg] = bits;
	cpu->unknown[reg] = unknown;
}

X86_INLINE void forget_reg(struct x86_machine *cpu, __u64 reg)
{
	cpu->unknown[bounded(reg, REG_SCALAR_CNT)] = ALL_UNKNOWN;
}

X86_INLINE __u64 *origin_of(struct x86_machine *cpu, __u64 reg)
{
	return &cpu->origins[bounded(reg, REG_SCALAR_CNT)];
}

X86_INLINE struct x86_vector *vector_at(struct x86_machine *cpu, __u64 reg)
{
	return &cpu->vectors[bounded(reg - REG_V0, X86_VEC_SLOTS)];
}

X86_INLINE void clear_vector(struct x86_vector *vector)
{
	vector->unknown = 0;
	for (__u64 offset = 0; offset < X86_VEC_SIZE; offset += 8)
		put_word(&vector->bytes[offset], 0);
}

X86_INLINE void forget_result(struct x86_machine *cpu, const struct x86_insn *insn)
{
	if (insn->dst >= REG_V0)
		vector_at(cpu, insn->dst)->unknown = ~0ULL;
	else
		forget_reg(cpu, insn->dst);
}

X86_INLINE void log_ref(struct x86_machine *cpu, __u64 addr, __u64 size, __u64 is_write)
{
	struct sample_ref *ref =
		settled(&cpu->record.refs[bounded(cpu->ref_cnt++, SAMPLE_MAX_REFS)]);

	ref->addr = addr;
	ref->site = (cpu->ip & REF_IP_MASK) | size << REF_SIZE_SHIFT | is_write << REF_WRITE_SHIFT;
}

#endif
