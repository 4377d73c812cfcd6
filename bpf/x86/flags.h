/* SPDX-License-Identifier: GPL-2.0 */
/* The arithmetic flags, and the conditions on them. No branch reads AF, so it is not kept. */
#ifndef X86_FLAGS_H
#define X86_FLAGS_H

#include "machine.h"

enum x86_flag {
	FLAG_CF = 1 << 0,
	FLAG_ZF = 1 << 1,
	FLAG_SF = 1 << 2,
	FLAG_OF = 1 << 3,
	FLAG_PF = 1 << 4,
	FLAGS_ALL = (1 << 5) - 1,
};

/* Their places in the CPU's own register. */
enum x86_eflags_bit {
	EFLAGS_CF = 0,
	EFLAGS_PF = 2,
	EFLAGS_ZF = 6,
	EFLAGS_SF = 7,
	EFLAGS_DF = 10,
	EFLAGS_OF = 11,
};

X86_INLINE __u32 flags_from_eflags(__u64 eflags)
{
	return (eflags >> EFLAGS_CF & 1) * FLAG_CF | (eflags >> EFLAGS_PF & 1) * FLAG_PF |
	       (eflags >> EFLAGS_ZF & 1) * FLAG_ZF | (eflags >> EFLAGS_SF & 1) * FLAG_SF |
	       (eflags >> EFLAGS_OF & 1) * FLAG_OF;
}

X86_INLINE __u32 direction_from_eflags(__u64 eflags)
{
	return eflags >> EFLAGS_DF & 1;
}

X86_INLINE __u32 zero_flag(__u64 bits)
{
	return (is_nonzero(bits) ^ 1) * FLAG_ZF;
}

/* ZF, SF and PF. */
X86_INLINE __u32 result_flags(__u64 result, __u64 size)
{
	/* Bit n is set if n has an even number of ones. */
	const __u32 even_nibbles = 0x9669;
	__u64 top = result << top_shift(size);

	return zero_flag(top) | (top >> 63) * FLAG_SF |
	       (even_nibbles >> ((result ^ result >> 4) & 15) & 1) * FLAG_PF;
}

/* CF and OF from the carries out of each bit: OF is set where the top two differ. */
X86_INLINE __u32 carry_flags(__u64 carries, __u64 size)
{
	__u64 top = carries << top_shift(size);

	return (top >> 63) * FLAG_CF | ((top ^ top << 1) >> 63) * FLAG_OF;
}

X86_INLINE __u64 carries_of(__u64 a, __u64 b, __u64 sum)
{
	return (a & b) | ((a | b) & ~sum);
}

X86_INLINE __u64 borrows_of(__u64 a, __u64 b, __u64 difference)
{
	return (~a & b) | (~(a ^ b) & difference);
}

/* Sets the flags in @which, to unknown if any input was. */
X86_INLINE void set_flags(struct x86_machine *cpu, __u32 which, __u32 flags, __u64 unknown_inputs)
{
	cpu->flags = (cpu->flags & ~which) | (flags & which);
	cpu->unknown_flags = (cpu->unknown_flags & ~which) | (-is_nonzero(unknown_inputs) & which);
}

/* For flags that the manuals leave undefined, and that differ between CPUs. */
X86_INLINE void forget_flags(struct x86_machine *cpu, __u32 which)
{
	cpu->unknown_flags |= which;
}

X86_INLINE void set_compare_flags(struct x86_machine *cpu, struct x86_value a, struct x86_value b,
				  __u64 size)
{
	__u64 difference = a.bits - b.bits;

	set_flags(cpu, FLAGS_ALL,
		  result_flags(difference, size) |
			  carry_flags(borrows_of(a.bits, b.bits, difference), size),
		  a.unknown | b.unknown);
}

/* Truth tables: bit n says whether a flag is set when the flags together equal n. */
#define IF_CF 0xaaaaaaaaU
#define IF_ZF 0xccccccccU
#define IF_SF 0xf0f0f0f0U
#define IF_OF 0xff00ff00U
#define IF_PF 0xffff0000U

/* The even condition codes; each odd one is the opposite of the one before it. */
static const struct x86_condition {
	__u32 truth;
	__u32 reads;
} x86_conditions[8] = {
	{ IF_OF, FLAG_OF },
	{ IF_CF, FLAG_CF },
	{ IF_ZF, FLAG_ZF },
	{ IF_CF | IF_ZF, FLAG_CF | FLAG_ZF },
	{ IF_SF, FLAG_SF },
	{ IF_PF, FLAG_PF },
	{ IF_SF ^ IF_OF, FLAG_SF | FLAG_OF },
	{ (IF_SF ^ IF_OF) | IF_ZF, FLAG_SF | FLAG_OF | FLAG_ZF },
};

enum x86_condition_code {
	CONDITION_EQUAL = 4,
	CONDITION_UNEQUAL = 5,
};

X86_INLINE struct x86_value test_condition(const struct x86_machine *cpu, __u32 code)
{
	const struct x86_condition *condition = &x86_conditions[bounded(code >> 1, 8)];

	return make_value((condition->truth >> (cpu->flags & FLAGS_ALL) ^ code) & 1,
			  cpu->unknown_flags & condition->reads);
}

#endif
