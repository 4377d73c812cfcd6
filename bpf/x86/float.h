/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The floating-point instructions of SSE and AVX, scalar and packed, on top of softfloat.h. MXCSR
 * is taken to be as a process starts: rounding to nearest, and no exceptions.
 */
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
 * `truths` has four bits for each of the first eight predicates of cmpsd: whether it holds for each
 * enum float_order. The next eight predicates differ only where there is no order, with a NaN.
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

/* The operands have been made doubles. @old is the destination's value, for the fused forms. */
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

/* That of a scalar instruction may be in a general register, or in REG_MEM. */
X86_INLINE struct x86_value float_operand(struct x86_machine *cpu, __u64 reg, __u64 offset,
					  __u64 size)
{
	return reg < REG_V0 ? get_reg(cpu, reg, size) : get_piece(cpu, reg, offset, size);
}

X86_INLINE bool is_fused(const struct x86_insn *insn)
{
	return (insn->variant & FLOAT_KIND) >= FLOAT_FUSED_132;
}

/* rcpps and rsqrtps, of which this gives the exact value. It is never known, but a good guess. */
X86_INLINE __u64 reciprocal_of(const struct x86_insn *insn, __u64 number)
{
	if (is_ordinary(number) && (insn->variant & FLOAT_KIND) == FLOAT_RECIPROCAL_ROOT)
		number = x86_square_root(number, sizeof(double));
	return is_ordinary(number) ? float_quotient(FLOAT_ONE, number, sizeof(float)) : 0;
}

/*
 * One lane of the result, from the operands as the registers hold them. All have insn->size bytes,
 * except that @b has @b_size.
 */
X86_INLINE struct x86_value float_result(const struct x86_insn *insn, __u64 old, __u64 a, __u64 b,
					 __u64 b_size)
{
	__u64 left = as_double(a, insn->size), right = as_double(b, b_size), result, sign;

	switch (insn->variant & FLOAT_KIND) {
	case FLOAT_MIN:
		return make_value(x86_float_order(left, right) == ORDER_LESS ? a : b, 0);
	case FLOAT_MAX:
		return make_value(x86_float_order(left, right) == ORDER_GREATER ? a : b, 0);
	case FLOAT_TO_MASK:
		return make_value(-meets_predicate(x86_float_order(left, right),
						   insn->imm & (insn->traits & TRAIT_SSE ? 7 : 15)),
				  0);
	case FLOAT_TO_INTEGER:
		return make_value(x86_float_to_integer(right, insn->size, ROUND_NEAREST), 0);
	case FLOAT_TRUNCATE:
		return make_value(x86_float_to_integer(right, insn->size, ROUND_TO_ZERO), 0);
	case FLOAT_RECIPROCAL:
	case FLOAT_RECIPROCAL_ROOT:
		return make_value(reciprocal_of(insn, right), ALL_UNKNOWN);
	case FLOAT_FROM_INTEGER:
		sign = sign_extend(b, b_size) >> 63;
		result = x86_round_float(sign & FLOAT_SIGN, 0,
					 (sign_extend(b, b_size) ^ sign) - sign, insn->size);
		break;
	default:
		result = x86_float_arithmetic(insn, as_double(old, insn->size), left, right);
	}
	return result == NO_FLOAT ? make_value(0, ALL_UNKNOWN) : make_value(result, 0);
}

/*
 * Computes the lane at @offset into REG_VRESULT, from the lane of b at @b_offset. Unknown inputs
 * are computed with too, since guess.h may want the result.
 */
X86_GLOBAL int x86_float_lane(struct x86_machine *cpu, const struct x86_insn *insn, __u64 offset,
			      __u64 b_offset, __u64 b_size)
{
	struct x86_value old = { 0 }, a = { 0 }, b, lane;
	__u64 unknown;

	if (!cpu || !insn)
		return 0;

	cpu->work += WORK_PER_FLOAT;
	b = float_operand(cpu, insn->b, b_offset, b_size);
	if ((insn->variant & FLOAT_KIND) >= FLOAT_FIRST_BINARY)
		a = get_piece(cpu, insn->a, offset, insn->size);
	if (is_fused(insn))
		old = get_piece(cpu, insn->dst, offset, insn->size);
	unknown = old.unknown | a.unknown | b.unknown | (insn->traits & TRAIT_ROUNDING);
	lane = float_result(insn, old.bits, a.bits, b.bits, b_size);
	add_to_result(cpu, offset,
		      make_value(lane.bits & low_bytes(insn->size),
				 -is_nonzero(unknown | lane.unknown) & low_bits(insn->size)));
	return 0;
}

/* Computes the lane of a packed result at @offset. Returns the offset of the next. */
X86_INLINE __u64 packed_float(struct x86_machine *cpu, const struct x86_insn *insn, __u64 offset)
{
	if (insn->variant & FLOAT_NARROWS) {
		if (2 * offset < insn->vec_size)
			x86_float_lane(cpu, insn, offset, 2 * offset, sizeof(double));
	} else if (insn->rm_size < insn->vec_size) {
		x86_float_lane(cpu, insn, offset, offset / 2, sizeof(float));
	} else {
		x86_float_lane(cpu, insn, offset, offset, insn->size);
	}
	return offset + insn->size;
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

/* comiss and comisd */
X86_INLINE void compare_floats(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value a = get_piece(cpu, insn->a, 0, insn->size);
	struct x86_value b = float_operand(cpu, insn->b, 0, insn->size);
	__u32 order = x86_float_order(as_double(a.bits, insn->size), as_double(b.bits, insn->size));

	set_flags(cpu, FLAGS_ALL, flags_of_order(order),
		  a.unknown | b.unknown | (insn->traits & TRAIT_ROUNDING));
}

/* Interprets a scalar instruction. Returns an enum sample_end. */
X86_GLOBAL int x86_float(struct x86_machine *cpu, const struct x86_insn *insn)
{
	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	if (insn->traits & TRAIT_READS) {
		int end = read_ref(cpu, cpu->address, insn->rm_size);

		if (end)
			return end;
	}
	cpu->idle_vector_ops = insn->dst >= REG_V0 ? cpu->idle_vector_ops + 1 : 0;
	if (insn->variant == FLOAT_TO_FLAGS) {
		compare_floats(cpu, insn);
		return SAMPLE_CONTINUES;
	}

	vector_at(cpu, REG_VRESULT)->unknown = 0;
	x86_float_lane(cpu, insn, 0, 0, insn->rm_size);
	if (insn->dst >= REG_V0)
		write_float(cpu, insn, get_piece(cpu, REG_VRESULT, 0, 8));
	else
		set_reg(cpu, insn->dst, insn->size, get_piece(cpu, REG_VRESULT, 0, 8));
	return SAMPLE_CONTINUES;
}

#endif
