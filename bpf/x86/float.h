/* SPDX-License-Identifier: GPL-2.0 */
/* Scalar floating point in the vector registers, with MXCSR taken to be as a process starts. */
#ifndef X86_FLOAT_H
#define X86_FLOAT_H

#include "lanes.h"
#include "memory.h"
#include "softfloat.h"

#define WORK_PER_FLOAT 4
#define ROUND_BY_MXCSR 4

enum float_order {
	ORDER_GREATER,
	ORDER_LESS,
	ORDER_EQUAL,
	ORDER_NONE,
};

X86_INLINE __u32 flags_of_order(__u32 order)
{
	return (order & ORDER_LESS) * FLAG_CF | (order >> 1 & 1) * FLAG_ZF |
	       (order == ORDER_NONE) * FLAG_PF;
}

X86_GLOBAL int x86_float_order(__u64 a, __u64 b)
{
	if (is_nan(a) || is_nan(b))
		return ORDER_NONE;
	return rank_of(a) == rank_of(b) ? ORDER_EQUAL : rank_of(a) < rank_of(b);
}

/*
 * For each of the first eight predicates of cmpsd, a bit for each order. The next differ on NaNs.
 */
X86_INLINE __u64 meets_predicate(__u64 order, __u64 predicate)
{
	const __u32 truths = 0x79db8624;

	return (truths >> ((predicate & 7) * 4 + (order & 3)) ^
		(predicate >> 3 & (order == ORDER_NONE))) &
	       1;
}

/* A number that does not fit gives the most negative integer. */
X86_GLOBAL __u64 x86_float_to_integer(__u64 number, __u64 size, __u32 rounding)
{
	__u64 limit = 1ULL << ((size * 8 - 1) & 63), whole;

	if (exponent_of(number) > 62)
		return limit;
	whole = whole_magnitude(number, rounding);
	if (whole >= limit)
		return limit;
	return number & FLOAT_SIGN ? -whole : whole;
}

/* All three have been made doubles. @old is the destination's. */
X86_GLOBAL __u64 x86_float_arithmetic(const struct x86_insn *insn, __u64 old, __u64 a, __u64 b)
{
	__u64 size, product_sign, addend_sign, whole;

	if (!insn || !is_ordinary(old) || !is_ordinary(a) || !is_ordinary(b))
		return NO_FLOAT;

	size = insn->size;
	product_sign = insn->variant & FLOAT_NEGATE_PRODUCT ? FLOAT_SIGN : 0;
	addend_sign = insn->variant & FLOAT_NEGATE_ADDEND ? FLOAT_SIGN : 0;
	switch (insn->variant & FLOAT_KIND) {
	case FLOAT_ADD:
		return x86_multiply_add(a, FLOAT_ONE, b ^ addend_sign, size);
	case FLOAT_MULTIPLY:
		return x86_multiply_add(a, b, FLOAT_SIGN, size);
	case FLOAT_DIVIDE:
		return float_quotient(a, b, size);
	case FLOAT_FUSED_132:
		return x86_multiply_add(old ^ product_sign, b, a ^ addend_sign, size);
	case FLOAT_FUSED_213:
		return x86_multiply_add(a ^ product_sign, old, b ^ addend_sign, size);
	case FLOAT_FUSED_231:
		return x86_multiply_add(a ^ product_sign, b, old ^ addend_sign, size);
	case FLOAT_ROOT:
		return x86_square_root(b, size);
	case FLOAT_ROUND:
		if (exponent_of(b) >= FRACTION_BITS)
			return x86_multiply_add(b, FLOAT_ONE, FLOAT_SIGN, size);
		whole = whole_magnitude(b,
					insn->imm & ROUND_BY_MXCSR ? ROUND_NEAREST : insn->imm & 3);
		return x86_round_float(b & FLOAT_SIGN, 0, whole, size);
	default:
		return x86_multiply_add(b, FLOAT_ONE, FLOAT_SIGN, size);
	}
}

X86_INLINE bool is_fused(const struct x86_insn *insn)
{
	return (insn->variant & FLOAT_KIND) >= FLOAT_FUSED_132;
}

/* The lowest lane of the result, from known operands as the registers hold them. */
X86_INLINE struct x86_value float_result(const struct x86_insn *insn, __u64 old, __u64 a, __u64 b)
{
	__u64 left = as_double(a, insn->size), right = as_double(b, insn->rm_size), result;
	__u64 sign = sign_extend(b, insn->rm_size) >> 63;

	switch (insn->variant) {
	case FLOAT_MIN:
		return make_value(x86_float_order(left, right) == ORDER_LESS ? a : b, 0);
	case FLOAT_MAX:
		return make_value(x86_float_order(left, right) == ORDER_GREATER ? a : b, 0);
	case FLOAT_TO_MASK:
		return make_value(-meets_predicate(x86_float_order(left, right),
						   insn->imm & (insn->traits & TRAIT_SSE ? 7 : 15)),
				  0);
	case FLOAT_FROM_INTEGER:
		result = x86_round_float(sign & FLOAT_SIGN, 0,
					 (sign_extend(b, insn->rm_size) ^ sign) - sign, insn->size);
		break;
	default:
		result = x86_float_arithmetic(insn, as_double(old, insn->size), left, right);
	}
	return derived(result, result == NO_FLOAT);
}

/* The rest of the low 16 bytes comes from another operand. */
X86_INLINE void write_float(struct x86_machine *cpu, const struct x86_insn *insn,
			    struct x86_value result)
{
	const struct x86_vector *rest = vector_at(cpu, is_fused(insn) ? insn->dst : insn->a);
	struct x86_vector *dst = vector_at(cpu, insn->dst);
	__u64 low = get_word(rest->bytes), unknown = rest->unknown;

	put_word(&dst->bytes[8], get_word(&rest->bytes[8]));
	put_word(dst->bytes, low ^ ((low ^ result.bits) & low_bytes(insn->size)));
	set_low_block(dst, insn, unknown ^ ((unknown ^ result.unknown) & low_bits(insn->size)));
}

X86_GLOBAL int x86_float(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value old = { 0 }, a = { 0 }, b;
	__u64 unknown, number;
	int end;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	cpu->work += WORK_PER_FLOAT;
	end = insn->traits & TRAIT_READS ? read_ref(cpu, cpu->address, insn->rm_size)
					 : SAMPLE_CONTINUES;
	if (end)
		return end;
	b = insn->b < REG_V0 ? get_reg(cpu, insn->b, insn->rm_size)
			     : get_piece(cpu, insn->b, 0, insn->rm_size);
	if ((insn->variant & FLOAT_KIND) >= FLOAT_FIRST_BINARY)
		a = get_piece(cpu, insn->a, 0, insn->size);
	if (is_fused(insn))
		old = get_piece(cpu, insn->dst, 0, insn->size);
	unknown = old.unknown | a.unknown | b.unknown | (insn->traits & TRAIT_ROUNDING);
	number = as_double(b.bits, insn->rm_size);
	cpu->float_cnt = insn->dst >= REG_V0 ? cpu->float_cnt + 1 : 0;

	if (insn->variant == FLOAT_TO_FLAGS)
		set_flags(cpu, FLAGS_ALL,
			  flags_of_order(x86_float_order(as_double(a.bits, insn->size), number)),
			  unknown);
	else if (insn->variant == FLOAT_TO_INTEGER || insn->variant == FLOAT_TRUNCATE)
		set_reg(cpu, insn->dst, insn->size,
			derived(x86_float_to_integer(number, insn->size,
						     insn->variant == FLOAT_TRUNCATE
							     ? ROUND_TO_ZERO
							     : ROUND_NEAREST),
				unknown));
	else
		write_float(cpu, insn,
			    unknown ? derived(0, unknown)
				    : float_result(insn, old.bits, a.bits, b.bits));
	return SAMPLE_CONTINUES;
}

#endif
