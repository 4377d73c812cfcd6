/* SPDX-License-Identifier: GPL-2.0 */
/* Addition, logic, exchanges, multiplication and division. */
#ifndef X86_ARITHMETIC_H
#define X86_ARITHMETIC_H

#include "flags.h"
#include "memory.h"

X86_INLINE void alu(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 size = insn->size, result, carries = 0, carry = 0;
	__u32 changed = FLAGS_ALL;
	struct x86_value a = get_reg(cpu, insn->a, size), b = get_reg(cpu, insn->b, size);
	__u64 unknown = a.unknown | b.unknown;

	/* A register cancels itself out, whatever it holds. */
	if (unknown && insn->a == insn->b &&
	    (insn->variant == ALU_XOR || insn->variant == ALU_SUB || insn->variant == ALU_SBB))
		unknown = 0;

	if (insn->variant == ALU_ADC || insn->variant == ALU_SBB) {
		carry = cpu->flags & FLAG_CF;
		unknown |= cpu->unknown_flags & FLAG_CF;
	} else if (insn->variant == ALU_INC || insn->variant == ALU_DEC) {
		changed &= ~FLAG_CF;
	}

	switch (insn->variant) {
	case ALU_ADD:
	case ALU_ADC:
	case ALU_INC:
		result = a.bits + b.bits + carry;
		carries = carries_of(a.bits, b.bits, result);
		break;
	case ALU_SUB:
	case ALU_SBB:
	case ALU_DEC:
		result = a.bits - b.bits - carry;
		carries = borrows_of(a.bits, b.bits, result);
		break;
	case ALU_AND:
		result = a.bits & b.bits;
		break;
	case ALU_OR:
		result = a.bits | b.bits;
		break;
	case ALU_XOR:
		result = a.bits ^ b.bits;
		break;
	default:
		result = ~a.bits;
		changed = 0;
	}
	set_reg(cpu, insn->dst, size, derived(result, unknown));
	set_flags(cpu, changed, result_flags(result, size) | carry_flags(carries, size), unknown);
}

X86_INLINE void compare_exchange(struct x86_machine *cpu, const struct x86_insn *insn,
				 struct x86_value old, struct x86_value wanted)
{
	struct x86_value expected = get_reg(cpu, REG_AX, insn->size);

	set_compare_flags(cpu, expected, old, insn->size);
	if (expected.unknown | old.unknown) {
		forget_reg(cpu, REG_AX);
		forget_reg(cpu, insn->dst);
	} else if (expected.bits == old.bits) {
		set_reg(cpu, insn->dst, insn->size, wanted);
	} else {
		set_reg(cpu, REG_AX, insn->size, old);
		/* The manuals and the CPUs disagree on whether its upper half is cleared. */
		if (insn->dst != REG_MEM)
			forget_reg(cpu, insn->dst);
	}
}

X86_GLOBAL int x86_exchange(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value a, b;
	__u64 size, sum;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	size = insn->size;
	a = get_reg(cpu, insn->a, size);
	b = get_reg(cpu, insn->b, size);
	if (insn->variant == EXCHANGE_COMPARE) {
		compare_exchange(cpu, insn, a, b);
		return SAMPLE_CONTINUES;
	}

	if (insn->variant == EXCHANGE_ADD) {
		sum = a.bits + b.bits;
		set_flags(cpu, FLAGS_ALL,
			  result_flags(sum, size) |
				  carry_flags(carries_of(a.bits, b.bits, sum), size),
			  a.unknown | b.unknown);
		b = derived(sum, a.unknown | b.unknown);
	}
	set_reg(cpu, insn->b, size, a);
	set_reg(cpu, insn->dst, size, b);
	return SAMPLE_CONTINUES;
}

/*
 * The arithmetic of cmpxchg8b and cmpxchg16b, whose halves have @size bytes. It finds the memory
 * operand in cpu->pair, and leaves there what is to be stored.
 */
X86_GLOBAL int x86_compare_pair(struct x86_machine *cpu, __u64 size)
{
	__u64 differences = 0, unknown = 0;

	if (!cpu)
		return 0;

	for (int half = 0; half < 2; half++) {
		struct x86_value expected = get_reg(cpu, half ? REG_DX : REG_AX, size);

		differences |= cpu->pair[half].bits ^ expected.bits;
		unknown |= cpu->pair[half].unknown | expected.unknown;
	}
	for (int half = 0; half < 2; half++) {
		if (unknown) {
			forget_reg(cpu, half ? REG_DX : REG_AX);
			cpu->pair[half].unknown = ALL_UNKNOWN;
		} else if (differences) {
			set_reg(cpu, half ? REG_DX : REG_AX, size, cpu->pair[half]);
		} else {
			cpu->pair[half] = get_reg(cpu, half ? REG_CX : REG_BX, size);
		}
	}
	set_flags(cpu, FLAG_ZF, zero_flag(differences), unknown);
	return 0;
}

X86_GLOBAL int x86_exchange_pair(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 size;
	int end;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	size = insn->size / 2;
	for (__u64 half = 0; half < 2; half++) {
		end = x86_load(cpu, cpu->address + half * size, size);
		if (end)
			return end;
		cpu->pair[half] = get_reg(cpu, REG_MEM, opaque(size));
	}
	x86_compare_pair(cpu, size);
	for (__u64 half = 0; half < 2; half++) {
		end = x86_store(cpu, cpu->address + half * size, size, cpu->pair[half].bits,
				cpu->pair[half].unknown);
		if (end)
			return end;
	}
	log_ref(cpu, cpu->address, 2 * size, true);
	return SAMPLE_CONTINUES;
}

/* The upper half of a product of two values of @size bytes. BPF has no 128-bit type. */
X86_INLINE __u64 product_high(__u64 a, __u64 b, __u64 size, bool is_signed)
{
	__u64 a_low = (__u32)a, a_high = a >> 32, b_low = (__u32)b, b_high = b >> 32;
	__u64 middle, high;

	if (size < 8) {
		if (is_signed)
			return (__u64)(sign_extend(a, size) * sign_extend(b, size)) >> (size * 8);
		return a * b >> (size * 8);
	}

	/* Clang 22 would recognise the long multiplication, and ask for that type. */
	middle = opaque(a_high * b_low + (a_low * b_low >> 32));
	high = a_high * b_high + (middle >> 32) + (((__u32)middle + a_low * b_high) >> 32);
	if (is_signed)
		high -= (-(a >> 63) & b) + (-(b >> 63) & a);
	return high;
}

/* The two halves of a double-width result: AL and AH for bytes, else AX and DX. */
X86_INLINE void set_wide_result(struct x86_machine *cpu, __u64 size, __u64 low, __u64 high,
				__u64 unknown)
{
	cpu->origins[REG_AX] = cpu->origins[REG_DX] = cpu->origins[REG_SINK];
	if (size == 1) {
		set_reg(cpu, REG_AX, 2, derived((low & 0xff) | high << 8, unknown));
		return;
	}
	set_reg(cpu, REG_AX, size, derived(low, unknown));
	set_reg(cpu, REG_DX, size, derived(high, unknown));
}

X86_GLOBAL int x86_multiply(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 size, low, high, unknown, overflow;
	bool is_signed, is_mulx;
	struct x86_value a, b;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	size = insn->size;
	is_mulx = insn->variant == MULDIV_MULX;
	is_signed = insn->op == OP_IMUL || insn->variant == MULDIV_SIGNED;
	a = get_reg(cpu, is_mulx ? REG_DX : insn->a, size);
	b = get_reg(cpu, insn->b, size);
	unknown = a.unknown | b.unknown;
	low = a.bits * b.bits;
	high = product_high(a.bits, b.bits, size, is_signed);

	if (is_mulx) {
		set_reg(cpu, insn->a, size, derived(low, unknown));
		set_reg(cpu, insn->dst, size, derived(high, unknown));
		return SAMPLE_CONTINUES;
	}
	if (insn->op == OP_IMUL)
		set_reg(cpu, insn->dst, size, derived(low, unknown));
	else
		set_wide_result(cpu, size, low, high, unknown);

	if (is_signed)
		high ^= sign_extend(low, size) >> 63;
	overflow = is_nonzero(high & low_bytes(size));
	set_flags(cpu, FLAG_CF | FLAG_OF, overflow * (FLAG_CF | FLAG_OF), unknown);
	forget_flags(cpu, FLAG_ZF | FLAG_SF | FLAG_PF);
	return SAMPLE_CONTINUES;
}

/* high:low / divisor, where high < divisor, by long division. */
X86_GLOBAL __u64 x86_quotient(__u64 high, __u64 low, __u64 divisor)
{
	for (int i = 0; i < 64; i++) {
		__u64 carry = high >> 63, fits;

		high = high << 1 | low >> 63;
		fits = carry | (~borrows_of(high, divisor, high - divisor) >> 63);
		high -= -fits & divisor;
		low = low << 1 | fits;
	}
	return low;
}

X86_GLOBAL int x86_divide(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 size, mask, unknown, quotient, remainder, negative = 0, negative_divisor = 0;
	struct x86_value low, high, divisor;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	size = insn->size;
	mask = low_bytes(size);
	divisor = get_reg(cpu, insn->b, size);
	low = get_reg(cpu, REG_AX, size == 1 ? 2 : size);
	high = size == 1 ? make_value(low.bits >> 8, 0) : get_reg(cpu, REG_DX, size);
	low.bits &= mask;
	unknown = low.unknown | high.unknown | divisor.unknown;
	forget_flags(cpu, FLAGS_ALL);
	if (unknown) {
		set_wide_result(cpu, size, 0, 0, unknown);
		return SAMPLE_CONTINUES;
	}

	/* Divide the magnitudes. Where the signs are all ones, (x ^ sign) - sign negates x. */
	if (insn->variant == MULDIV_SIGNED) {
		negative = sign_extend(high.bits, size) >> 63;
		negative_divisor = sign_extend(divisor.bits, size) >> 63;
		low.bits = ((low.bits ^ negative) - negative) & mask;
		high.bits = ((high.bits ^ negative) + (negative & !low.bits)) & mask;
		divisor.bits = ((divisor.bits ^ negative_divisor) - negative_divisor) & mask;
	}
	/* The thread is about to take a divide error. */
	if (high.bits >= divisor.bits)
		return SAMPLE_END_UNSUPPORTED;

	if (size < 8) {
		low.bits |= high.bits << (size * 8);
		high.bits = 0;
	}
	quotient = high.bits ? x86_quotient(high.bits, low.bits, divisor.bits)
			     : low.bits / divisor.bits;
	remainder = low.bits - quotient * divisor.bits;
	negative_divisor ^= negative;
	if (insn->variant == MULDIV_SIGNED && quotient > (mask >> 1) - negative_divisor)
		return SAMPLE_END_UNSUPPORTED;

	set_wide_result(cpu, size, (quotient ^ negative_divisor) - negative_divisor,
			(remainder ^ negative) - negative, 0);
	return SAMPLE_CONTINUES;
}

/* cbw and cwd, in all their sizes. */
X86_INLINE void widen_ax(struct x86_machine *cpu, const struct x86_insn *insn)
{
	bool into_dx = insn->variant == WIDEN_INTO_DX;
	__u64 from_size = into_dx ? insn->size : insn->size / 2;
	struct x86_value from = get_reg(cpu, REG_AX, from_size);
	__s64 wide = sign_extend(from.bits, from_size);

	set_reg(cpu, into_dx ? REG_DX : REG_AX, insn->size,
		derived(into_dx ? wide >> 63 : wide, from.unknown));
}

#endif
