/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Vector logic, addition and comparisons. BPF has no vector instructions, so these work on all the
 * lanes of one 64-bit word at once, with the tricks of "SIMD within a register". `tops` has the top
 * bit of each lane in a word, and keeps carries from crossing between lanes.
 */
#ifndef X86_LANES_H
#define X86_LANES_H

#include "flags.h"

/* Up to eight bytes of a vector. */
X86_INLINE struct x86_value get_piece(struct x86_machine *cpu, __u64 reg, __u64 offset, __u64 size)
{
	const struct x86_vector *vector = vector_at(cpu, reg);

	offset = bounded(offset, X86_VEC_SIZE);
	return make_value(get_word(&vector->bytes[offset]) & low_bytes(size),
			  vector->unknown >> offset & low_bits(size));
}

/* Results are built from the lowest byte up, in a vector that starts as zero. */
X86_INLINE void add_to_result(struct x86_machine *cpu, __u64 offset, struct x86_value piece)
{
	struct x86_vector *result = &cpu->vectors[REG_VRESULT - REG_V0];

	offset = bounded(offset, X86_VEC_SIZE);
	put_word(&result->bytes[offset], piece.bits);
	result->unknown |= (piece.unknown & ALL_UNKNOWN) << offset;
}

/* After a write of the low 16 bytes. All but SSE clear the rest. */
X86_INLINE void set_low_block(struct x86_vector *dst, const struct x86_insn *insn, __u64 unknown)
{
	unknown &= low_bits(X86_BLOCK);
	if (insn->traits & TRAIT_SSE) {
		dst->unknown = (dst->unknown & ~low_bits(X86_BLOCK)) | unknown;
		return;
	}
	dst->unknown = unknown;
	for (__u64 offset = X86_BLOCK; offset < X86_VEC_SIZE; offset += 8)
		put_word(&dst->bytes[offset], 0);
}

/* The lowest bit of each lane in a word: a factor that copies one lane into all. */
X86_INLINE __u64 lane_bottoms(__u64 lane_size)
{
	if (lane_size == 1)
		return 0x0101010101010101ULL;
	if (lane_size == 2)
		return 0x0001000100010001ULL;
	return lane_size == 4 ? 0x0000000100000001ULL : 1;
}

X86_INLINE __u64 lane_tops(__u64 lane_size)
{
	return lane_bottoms(lane_size) << ((lane_size * 8 - 1) & 63);
}

/* Takes the bits of @chosen where @mask is set, and those of @other elsewhere. */
X86_INLINE __u64 select_bits(__u64 mask, __u64 chosen, __u64 other)
{
	return other ^ ((other ^ chosen) & mask);
}

/* This and the other tests on lanes give their answers in the lanes' top bits. */
X86_INLINE __u64 lanes_nonzero(__u64 bits, __u64 tops)
{
	return (((bits & ~tops) + ~tops) | bits) & tops;
}

X86_INLINE __u64 lanes_add(__u64 a, __u64 b, __u64 tops)
{
	return ((a & ~tops) + (b & ~tops)) ^ ((a ^ b) & tops);
}

X86_INLINE __u64 lanes_sub(__u64 a, __u64 b, __u64 tops)
{
	return ((a | tops) - (b & ~tops)) ^ ((a ^ ~b) & tops);
}

X86_INLINE __u64 lanes_below(__u64 a, __u64 b, __u64 tops)
{
	return borrows_of(a, b, lanes_sub(a, b, tops)) & tops;
}

/* Fills each lane whose top bit is set. */
X86_INLINE __u64 lanes_fill(__u64 set_tops, __u64 lane_size)
{
	return set_tops | (set_tops - (set_tops >> ((lane_size * 8 - 1) & 63)));
}

/* The predicates of vpcmp are equal, less, at most and false, and then their opposites. */
enum x86_predicate {
	PREDICATE_EQUAL = 0,
	PREDICATE_AT_MOST = 2,
	PREDICATE_AT_LEAST = 5,
};

X86_INLINE __u64 lanes_compare(__u64 a, __u64 b, __u64 tops, __u64 predicate)
{
	__u64 equal = lanes_nonzero(a ^ b, tops) ^ tops, less = lanes_below(a, b, tops);
	__u64 wants_equal = ~predicate & 1, wants_less = (predicate ^ predicate >> 1) & 1;

	return (-wants_equal & equal) ^ (-wants_less & less) ^ (-(predicate >> 2 & 1) & tops);
}

/* Bit n of @truth is the result where the bits of first, second and third spell n. */
X86_INLINE __u64 ternary_logic(__u64 first, __u64 second, __u64 third, __u64 truth)
{
	__u64 result = 0;

	for (int n = 0; n < 8; n++)
		result |= -(truth >> n & 1) & (n & 4 ? first : ~first) &
			  (n & 2 ? second : ~second) & (n & 1 ? third : ~third);
	return result;
}

/* Negates the lanes whose top bit is set in @which. */
X86_INLINE __u64 lanes_negate(__u64 bits, __u64 which, __u64 tops, __u64 lane_size)
{
	__u64 mask = lanes_fill(which & tops, lane_size);

	return lanes_sub(bits ^ mask, mask, tops);
}

/* A signed sum or difference can only overflow in the direction of the sign of @a. */
X86_INLINE __u64 lanes_saturate(__u64 result, __u64 overflows, __u64 a, __u64 tops, __u64 lane_size)
{
	return select_bits(lanes_fill(overflows & tops, lane_size),
			   lanes_fill(a & tops, lane_size) ^ ~tops, result);
}

X86_INLINE __u64 sum_of_bytes(__u64 bits)
{
	const __u64 even_bytes = lane_bottoms(2) * 0xff;

	return ((bits & even_bytes) + (bits >> 8 & even_bytes)) * lane_bottoms(2) >> 48;
}

/* The arithmetic of pixels and of sound: the kinds from LANES_MIN_SIGNED on. */
X86_GLOBAL __u64 x86_signal_lanes(__u32 kind, __u64 lane_size, __u64 a, __u64 b)
{
	__u64 tops = lane_tops(lane_size), sum = lanes_add(a, b, tops);
	__u64 difference = lanes_sub(a, b, tops), below = borrows_of(a, b, difference) & tops;

	switch (kind) {
	case LANES_MIN_SIGNED:
		return select_bits(lanes_fill(below ^ ((a ^ b) & tops), lane_size), a, b);
	case LANES_MAX_SIGNED:
		return select_bits(lanes_fill(below ^ ((a ^ b) & tops), lane_size), b, a);
	case LANES_ADD_SATURATED:
		return sum | lanes_fill(carries_of(a, b, sum) & tops, lane_size);
	case LANES_SUB_SATURATED:
		return difference & ~lanes_fill(below, lane_size);
	case LANES_ADD_SATURATED_SIGNED:
		return lanes_saturate(sum, ~(a ^ b) & (a ^ sum), a, tops, lane_size);
	case LANES_SUB_SATURATED_SIGNED:
		return lanes_saturate(difference, (a ^ b) & (a ^ difference), a, tops, lane_size);
	case LANES_AVERAGE:
		return (a | b) - ((a ^ b) >> 1 & ~tops);
	case LANES_ABSOLUTE:
		return lanes_negate(b, b, tops, lane_size);
	case LANES_APPLY_SIGN:
		return lanes_negate(a, b, tops, lane_size) &
		       lanes_fill(lanes_nonzero(b, tops), lane_size);
	default:
		return sum_of_bytes(lanes_negate(difference, below, tops, lane_size));
	}
}

X86_INLINE __u64 combine_lanes(const struct x86_insn *insn, __u64 a, __u64 b)
{
	__u64 lane_size = insn->lane_size, chosen;
	__u64 tops = lane_tops(lane_size);

	switch (insn->variant) {
	case LANES_AND:
		return a & b;
	case LANES_ANDN:
		return ~a & b;
	case LANES_OR:
		return a | b;
	case LANES_XOR:
		return a ^ b;
	case LANES_ADD:
		return lanes_add(a, b, tops);
	case LANES_SUB:
		return lanes_sub(a, b, tops);
	case LANES_MIN_UNSIGNED:
		return select_bits(lanes_fill(lanes_below(a, b, tops), lane_size), a, b);
	case LANES_MAX_UNSIGNED:
		return select_bits(lanes_fill(lanes_below(a, b, tops), lane_size), b, a);
	case LANES_EQUAL:
		chosen = lanes_nonzero(a ^ b, tops) ^ tops;
		break;
	case LANES_GREATER:
		chosen = lanes_below(b ^ tops, a ^ tops, tops);
		break;
	case LANES_COMPARE_SIGNED:
		chosen = lanes_compare(a ^ tops, b ^ tops, tops, insn->imm);
		break;
	case LANES_COMPARE_UNSIGNED:
		chosen = lanes_compare(a, b, tops, insn->imm);
		break;
	case LANES_SHARE_BITS:
		chosen = lanes_nonzero(a & b, tops);
		break;
	case LANES_SHARE_NO_BITS:
		chosen = lanes_nonzero(a & b, tops) ^ tops;
		break;
	default:
		return b;
	}
	return lanes_fill(chosen, lane_size);
}

/* SSE implies XMM0, and VEX names the register in the top of the immediate. */
X86_INLINE __u64 blend_selector(const struct x86_insn *insn)
{
	return REG_V0 + (insn->imm >> 4 & 15);
}

/* Computes the word of the result at @offset. */
X86_GLOBAL int x86_lanes_word(struct x86_machine *cpu, const struct x86_insn *insn, __u64 offset)
{
	struct x86_value a, b, third;
	__u64 bits, unknown;

	if (!cpu || !insn)
		return 0;

	a = get_piece(cpu, insn->a, offset, 8);
	b = get_piece(cpu, insn->b, offset, 8);
	unknown = cancels_itself(insn) ? 0 : a.unknown | b.unknown;
	if (insn->variant == LANES_TERNARY) {
		third = get_piece(cpu, insn->dst, offset, 8);
		bits = ternary_logic(third.bits, a.bits, b.bits, insn->imm);
		unknown = (__u8)insn->imm == 0xff ? 0 : unknown | third.unknown;
	} else if (insn->variant >= LANES_MIN_SIGNED) {
		bits = x86_signal_lanes(insn->variant, insn->lane_size, a.bits, b.bits);
	} else if (insn->variant == LANES_BLEND) {
		third = get_piece(cpu, blend_selector(insn), offset, 8);
		bits = select_bits(
			lanes_fill(third.bits & lane_tops(insn->lane_size), insn->lane_size),
			b.bits, a.bits);
		unknown |= third.unknown;
	} else {
		bits = combine_lanes(insn, a.bits, b.bits);
	}
	add_to_result(cpu, offset, derived(bits, unknown));
	return 0;
}

/* Packs the top bits of a word's lanes. Each product gathers them in its highest bits. */
X86_INLINE __u64 top_bits(__u64 word, __u64 lane_size)
{
	word = word >> ((lane_size * 8 - 1) & 63) & lane_bottoms(lane_size);
	if (lane_size == 1)
		return word * 0x0102040810204080ULL >> 56;
	if (lane_size == 2)
		return word * 0x1000200040008000ULL >> 60;
	return lane_size == 4 ? word * 0x4000000080000000ULL >> 62 : word;
}

/* Replaces the result with one bit for each of its lanes. */
X86_GLOBAL int x86_result_to_bits(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_vector *result;
	struct x86_value mask;
	__u64 bits = 0, lane_size = insn ? insn->lane_size : 0;

	if (!cpu || !lane_size)
		return 0;

	result = vector_at(cpu, REG_VRESULT);
	for (__u64 offset = 0; offset < X86_VEC_SIZE && offset < insn->vec_size; offset += 8)
		bits |= top_bits(get_word(&result->bytes[offset]), lane_size) << offset / lane_size;

	mask = insn->mask ? get_reg(cpu, REG_K0 + insn->mask, 8) : make_value(~0ULL, 0);
	put_word(result->bytes, bits & mask.bits);
	result->unknown = -is_nonzero(result->unknown | mask.unknown);
	return 0;
}

/* ptest, or with a size of lane vtestps and vtestpd, which test only the signs. */
X86_GLOBAL int x86_vector_test(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 both = 0, only_b = 0, unknown = 0;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	for (__u64 offset = 0; offset < X86_VEC_SIZE && offset < insn->vec_size; offset += 8) {
		struct x86_value a = get_piece(cpu, insn->a, offset, 8);
		struct x86_value b = get_piece(cpu, insn->b, offset, 8);

		both |= a.bits & b.bits;
		only_b |= ~a.bits & b.bits;
		unknown |= a.unknown | b.unknown;
	}
	if (insn->lane_size) {
		both &= lane_tops(insn->lane_size);
		only_b &= lane_tops(insn->lane_size);
	}
	set_flags(cpu, FLAGS_ALL, zero_flag(both) | (is_nonzero(only_b) ^ FLAG_CF), unknown);
	return SAMPLE_CONTINUES;
}

#endif
