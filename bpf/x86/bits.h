/* SPDX-License-Identifier: GPL-2.0 */
/* Shifts, rotations, bit tests and counts, BMI, and logic on the AVX-512 masks. */
#ifndef X86_BITS_H
#define X86_BITS_H

#include "flags.h"

/* The result, and in @carry the last bit shifted out, for a count from 1 to the width. */
X86_INLINE __u64 shifted(__u32 kind, __u64 bits, __u64 filling, __u64 count, __u64 size,
			 __u64 *carry)
{
	__u64 rest = (size * 8 - count) & 63;

	switch (kind) {
	case SHIFT_LEFT:
	case SHIFT_ROL:
	case SHIFT_RCL:
	case SHIFT_DOUBLE_LEFT:
		*carry = bits >> rest & 1;
		return bits << count | filling >> rest;
	default:
		*carry = bits >> (count - 1) & 1;
		return bits >> count | filling << rest;
	}
}

/* What moves in from the side. */
X86_INLINE struct x86_value shift_filling(const struct x86_machine *cpu,
					  const struct x86_insn *insn, struct x86_value a)
{
	__u64 carry = cpu->flags & FLAG_CF, unknown_carry = cpu->unknown_flags & FLAG_CF;

	switch (insn->variant & SHIFT_KIND) {
	case SHIFT_SIGNED:
		return make_value(sign_extend(a.bits, insn->size) >> 63, 0);
	case SHIFT_ROL:
	case SHIFT_ROR:
		return a;
	case SHIFT_RCL:
		return make_value(a.bits >> 1 | carry << ((insn->size * 8 - 1) & 63),
				  unknown_carry);
	case SHIFT_RCR:
		return make_value(a.bits << 1 | carry, unknown_carry);
	case SHIFT_DOUBLE_LEFT:
	case SHIFT_DOUBLE_RIGHT:
		return get_reg(cpu, insn->b, insn->size);
	default:
		return make_value(0, 0);
	}
}

X86_INLINE int shift(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 size, result, carry, unknown;
	struct x86_value a, count, filling;
	__u32 kind, changed, count_reg;

	size = insn->size;
	kind = insn->variant & SHIFT_KIND;
	count_reg = insn->b;
	if (kind >= SHIFT_DOUBLE_LEFT)
		count_reg = insn->variant & SHIFT_BY_CL ? REG_CX : REG_IMM;
	count = get_reg(cpu, count_reg, 1);
	count.bits &= size == 8 ? 63 : 31;
	a = get_reg(cpu, insn->a, size);
	if (!count.bits && !count.unknown) {
		set_reg(cpu, insn->dst, size, a);
		return SAMPLE_CONTINUES;
	}

	filling = shift_filling(cpu, insn, a);
	unknown = a.unknown | count.unknown | filling.unknown;
	/* A count of 0 is unknown here. Compilers never shift bytes and words by their width. */
	if (!count.bits || count.bits >= size * 8) {
		unknown = ALL_UNKNOWN;
		count.bits = 1;
	}
	result = shifted(kind, a.bits, filling.bits, count.bits, size, &carry);
	set_reg(cpu, insn->dst, size, derived(result, unknown));
	if (insn->variant & SHIFT_KEEP_FLAGS)
		return SAMPLE_CONTINUES;

	changed = kind >= SHIFT_ROL && kind <= SHIFT_RCR ? FLAG_CF | FLAG_OF : FLAGS_ALL;
	set_flags(cpu, changed,
		  result_flags(result, size) | carry * FLAG_CF |
			  ((result ^ a.bits) << top_shift(size) >> 63) * FLAG_OF,
		  unknown);
	if (count.bits != 1)
		forget_flags(cpu, FLAG_OF);
	return SAMPLE_CONTINUES;
}

X86_GLOBAL int x86_bit_test(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value a, place;
	__u64 bit, result;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	a = get_reg(cpu, insn->a, insn->size);
	place = get_reg(cpu, insn->b, 1);
	bit = 1ULL << (place.bits & (insn->size * 8 - 1) & 63);
	if (insn->variant == BIT_SET)
		result = a.bits | bit;
	else if (insn->variant == BIT_RESET)
		result = a.bits & ~bit;
	else
		result = a.bits ^ bit;

	set_reg(cpu, insn->dst, insn->size, derived(result, a.unknown | place.unknown));
	set_flags(cpu, FLAG_CF, is_nonzero(a.bits & bit), a.unknown | place.unknown);
	forget_flags(cpu, FLAG_SF | FLAG_OF | FLAG_PF);
	return SAMPLE_CONTINUES;
}

X86_INLINE __u64 count_ones(__u64 bits)
{
	bits -= bits >> 1 & 0x5555555555555555ULL;
	bits = (bits & 0x3333333333333333ULL) + (bits >> 2 & 0x3333333333333333ULL);
	return ((bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0fULL) * 0x0101010101010101ULL >> 56;
}

X86_INLINE __u64 bit_length(__u64 bits)
{
	for (int places = 1; places < 64; places *= 2)
		bits |= bits >> places;
	return count_ones(bits);
}

/* Clang 17 and 18 would recognise the idiom, and then crash, as BPF has no such instruction. */
X86_INLINE __u64 trailing_zeros(__u64 bits)
{
	return count_ones(opaque((bits - 1) & ~bits));
}

X86_GLOBAL int x86_bit_count(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value b;
	__u64 result;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	b = get_reg(cpu, insn->b, insn->size);
	if (insn->variant == COUNT_ONES)
		result = count_ones(b.bits);
	else if (insn->variant == COUNT_BSR)
		result = bit_length(b.bits) - 1;
	else if (insn->variant == COUNT_LEADING)
		result = insn->size * 8ULL - bit_length(b.bits);
	else
		result = trailing_zeros(b.bits | ~low_bytes(insn->size));
	set_reg(cpu, insn->dst, insn->size, derived(result, b.unknown));

	forget_flags(cpu, FLAGS_ALL);
	if (insn->variant == COUNT_ONES) {
		set_flags(cpu, FLAGS_ALL, zero_flag(b.bits), b.unknown);
	} else if (insn->variant == COUNT_BSF || insn->variant == COUNT_BSR) {
		set_flags(cpu, FLAG_ZF, zero_flag(b.bits), b.unknown);
		if (!b.bits || b.unknown)
			forget_reg(cpu, insn->dst);
	} else {
		set_flags(cpu, FLAG_ZF | FLAG_CF,
			  zero_flag(result) | (is_nonzero(b.bits) ^ FLAG_CF), b.unknown);
	}
	return SAMPLE_CONTINUES;
}

X86_INLINE __u64 keep_low(__u64 bits, __u64 cnt)
{
	return cnt >= 64 ? bits : bits & ((1ULL << cnt) - 1);
}

/* pext gathers the bits under @mask at the low end, and pdep spreads them out again. */
X86_GLOBAL __u64 x86_move_bits(__u64 bits, __u64 mask, __u64 gathers)
{
	__u64 result = 0;

	for (__u64 cnt = 0; cnt < 64 && mask; cnt++, mask &= mask - 1) {
		__u64 spread = mask & -mask, gathered = 1ULL << cnt,
		      swap = (spread ^ gathered) & -gathers;

		result |= -is_nonzero(bits & (gathered ^ swap)) & (spread ^ swap);
	}
	return result;
}

X86_GLOBAL int x86_bit_field(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 result, start, carry = 0;
	struct x86_value a, b;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	a = get_reg(cpu, insn->a, insn->size);
	b = get_reg(cpu, insn->b, insn->size);
	start = b.bits & 0xff;
	switch (insn->variant) {
	case FIELD_PEXT:
	case FIELD_PDEP:
		result = x86_move_bits(a.bits, b.bits, insn->variant == FIELD_PEXT);
		set_reg(cpu, insn->dst, insn->size, derived(result, a.unknown | b.unknown));
		cpu->work += insn->size;
		return SAMPLE_CONTINUES;
	case FIELD_ANDN:
		result = a.bits & ~b.bits;
		break;
	case FIELD_BLSR:
		result = a.bits & (a.bits - 1);
		carry = !a.bits;
		break;
	case FIELD_BLSMSK:
		result = a.bits ^ (a.bits - 1);
		carry = !a.bits;
		break;
	case FIELD_BLSI:
		result = a.bits & -a.bits;
		carry = is_nonzero(a.bits);
		break;
	case FIELD_BZHI:
		result = keep_low(a.bits, start);
		carry = start >= insn->size * 8ULL;
		break;
	default:
		result = start >= 64 ? 0 : keep_low(a.bits >> start, b.bits >> 8 & 0xff);
	}
	set_reg(cpu, insn->dst, insn->size, derived(result, a.unknown | b.unknown));
	set_flags(cpu, FLAGS_ALL, result_flags(result, insn->size) | carry, a.unknown | b.unknown);
	forget_flags(cpu, insn->variant == FIELD_BEXTR ? FLAG_PF | FLAG_SF : FLAG_PF);
	return SAMPLE_CONTINUES;
}

X86_GLOBAL int x86_mask(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 all, result, unknown;
	struct x86_value a, b;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	all = low_bytes(insn->size);
	a = get_reg(cpu, insn->a, insn->size);
	b = get_reg(cpu, insn->b, insn->size);
	unknown = a.unknown | b.unknown;
	switch (insn->variant) {
	case MASK_AND:
		result = a.bits & b.bits;
		break;
	case MASK_ANDN:
		result = ~a.bits & b.bits;
		break;
	case MASK_OR:
		result = a.bits | b.bits;
		break;
	case MASK_XOR:
	case MASK_XNOR:
		result = a.bits ^ b.bits ^ (insn->variant == MASK_XNOR ? all : 0);
		if (insn->a == insn->b)
			unknown = 0;
		break;
	case MASK_NOT:
		result = b.bits ^ all;
		break;
	case MASK_JOIN:
		result = a.bits << (insn->size * 8 & 63) | b.bits;
		break;
	case MASK_ADD:
		result = (a.bits + b.bits) & all;
		break;
	case MASK_LEFT:
	case MASK_RIGHT:
		result = insn->variant == MASK_LEFT ? b.bits << (insn->imm & 63)
						    : b.bits >> (insn->imm & 63);
		result &= insn->imm < 64 ? all : 0;
		break;
	case MASK_ORTEST:
		result = a.bits | b.bits;
		set_flags(cpu, FLAGS_ALL, zero_flag(result) | (result == all), unknown);
		break;
	default:
		result = a.bits & b.bits;
		set_flags(cpu, FLAGS_ALL, zero_flag(result) | (result == b.bits), unknown);
	}
	set_reg(cpu, insn->dst, 8, derived(result, unknown));
	return SAMPLE_CONTINUES;
}

#endif
