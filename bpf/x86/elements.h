/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Vector shifts and products, and the instructions that change the size of lanes or combine
 * neighbours. As in lanes.h, the result is computed one 64-bit word at a time.
 */
#ifndef X86_ELEMENTS_H
#define X86_ELEMENTS_H

#include "shuffle.h"

/* A count that is too large leaves zeros, or copies of the sign. */
X86_GLOBAL __u64 x86_shift_lanes(__u32 kind, __u64 lane_size, __u64 bits, __u64 count)
{
	__u64 signs = 0, kept;

	if (kind == ELEMENTS_SHIFT_SIGNED)
		signs = lanes_fill(bits & lane_tops(lane_size), lane_size);
	if (count >= lane_size * 8)
		return signs;
	count &= 63;
	kept = low_bits(lane_size * 8 - count) * lane_bottoms(lane_size);
	if (kind == ELEMENTS_SHIFT_LEFT)
		return (bits & kept) << count;
	return ((bits ^ signs) >> count & kept) ^ signs;
}

X86_INLINE struct x86_value shifted_word(struct x86_machine *cpu, const struct x86_insn *insn,
					 __u64 offset)
{
	__u64 kind = insn->variant & ELEMENTS_KIND, size = insn->lane_size, bits;
	struct x86_value word, counts;

	if (insn->variant == kind) {
		word = get_piece(cpu, insn->b, offset, 8);
		return derived(x86_shift_lanes(kind, size, word.bits, insn->imm & 0xff),
			       word.unknown);
	}
	word = get_piece(cpu, insn->a, offset, 8);
	counts = get_piece(cpu, insn->b, insn->variant & ELEMENTS_ONE_COUNT ? 0 : offset, 8);
	if (insn->variant & ELEMENTS_ONE_COUNT || size == 8)
		bits = x86_shift_lanes(kind, size, word.bits, counts.bits);
	else
		bits = select_bits(low_bytes(4),
				   x86_shift_lanes(kind, 4, word.bits, (__u32)counts.bits),
				   x86_shift_lanes(kind, 4, word.bits, counts.bits >> 32));
	return derived(bits, word.unknown | counts.unknown);
}

/* The signed lane of @size bytes that starts @shift bits into @word. */
X86_INLINE __u64 signed_lane(__u64 word, __u64 shift, __u64 size)
{
	return sign_extend(word >> shift, size);
}

/* Multiplies lanes of two bytes, and keeps 16 bits of each product, from bit @lowest up. */
X86_INLINE __u64 word_products(__u64 a, __u64 b, __u64 factor_mask, __u64 rounding, __u64 lowest)
{
	__u64 result = 0;

	for (__u64 shift = 0; shift < 64; shift += 16) {
		__u64 product = (signed_lane(a, shift, 2) & factor_mask) *
				(signed_lane(b, shift, 2) & factor_mask);

		result |= ((product + rounding) >> lowest & 0xffff) << shift;
	}
	return result;
}

/* pmaddwd, for the lane of four bytes at @shift. */
X86_INLINE __u64 sum_of_word_products(__u64 a, __u64 b, __u64 shift)
{
	return (__u32)(signed_lane(a, shift, 2) * signed_lane(b, shift, 2) +
		       signed_lane(a, shift + 16, 2) * signed_lane(b, shift + 16, 2));
}

/* Multiplies the even bytes: unsigned ones of @a by signed ones of @b. Each product fits a word. */
X86_INLINE __u64 byte_products(__u64 a, __u64 b)
{
	__u64 result = 0;

	for (__u64 shift = 0; shift < 64; shift += 16)
		result |= ((a >> shift & 0xff) * signed_lane(b, shift, 1) & 0xffff) << shift;
	return result;
}

X86_GLOBAL __u64 x86_multiply_lanes(__u32 kind, __u64 lane_size, __u64 a, __u64 b)
{
	switch (kind) {
	case ELEMENTS_MULTIPLY:
		if (lane_size == 2)
			return word_products(a, b, ~0ULL, 0, 0);
		return lane_size == 8 ? a * b : (__u32)(a * b) | (a >> 32) * (b >> 32) << 32;
	case ELEMENTS_MULTIPLY_HIGH:
		return word_products(a, b, low_bytes(2), 0, 16);
	case ELEMENTS_MULTIPLY_HIGH_SIGNED:
		return word_products(a, b, ~0ULL, 0, 16);
	case ELEMENTS_MULTIPLY_ROUNDED:
		return word_products(a, b, ~0ULL, 1 << 14, 15);
	case ELEMENTS_MULTIPLY_HALVES:
		return (__u64)(__u32)a * (__u32)b;
	case ELEMENTS_MULTIPLY_HALVES_SIGNED:
		return signed_lane(a, 0, 4) * signed_lane(b, 0, 4);
	case ELEMENTS_MULTIPLY_ADD_WORDS:
		return sum_of_word_products(a, b, 0) | sum_of_word_products(a, b, 32) << 32;
	default:
		return x86_signal_lanes(LANES_ADD_SATURATED_SIGNED, 2, byte_products(a, b),
					byte_products(a >> 8, b >> 8));
	}
}

/* The opposite of spread_lanes(): keeps the even lanes of @size bytes, side by side. */
X86_INLINE __u64 even_lanes(__u64 bits, __u64 size)
{
	if (size == 1) {
		bits &= lane_bottoms(2) * 0xff;
		bits |= bits >> 8;
	}
	if (size <= 2) {
		bits &= lane_bottoms(4) * 0xffff;
		bits |= bits >> 16;
	}
	return (__u32)bits;
}

/* Makes one lane of @size bytes out of every two in @word, and so half a word out of it. */
X86_GLOBAL __u64 x86_halve_word(__u32 kind, __u64 size, __u64 word)
{
	__u64 odd = word >> (size * 8 & 63), most = low_bytes(size) * lane_bottoms(2 * size);
	__u64 least = 0;

	switch (kind) {
	case ELEMENTS_ADD_PAIRS:
		return even_lanes(lanes_add(word, odd, lane_tops(size)), size);
	case ELEMENTS_SUB_PAIRS:
		return even_lanes(lanes_sub(word, odd, lane_tops(size)), size);
	case ELEMENTS_ADD_PAIRS_SATURATED:
		return even_lanes(x86_signal_lanes(LANES_ADD_SATURATED_SIGNED, 2, word, odd), 2);
	case ELEMENTS_SUB_PAIRS_SATURATED:
		return even_lanes(x86_signal_lanes(LANES_SUB_SATURATED_SIGNED, 2, word, odd), 2);
	case ELEMENTS_PACK_SIGNED:
		most &= most >> 1;
		least = ~most;
		break;
	default:
		break;
	}
	word = x86_signal_lanes(LANES_MAX_SIGNED, 2 * size, word, least);
	return even_lanes(x86_signal_lanes(LANES_MIN_SIGNED, 2 * size, word, most), size);
}

/* The first half of each block of the result comes from the block of a, and the second from b's. */
X86_INLINE struct x86_value halved_word(struct x86_machine *cpu, const struct x86_insn *insn,
					__u64 offset)
{
	__u64 reg = offset & 8 ? insn->b : insn->a, block = offset & -X86_BLOCK;
	struct x86_value low = get_piece(cpu, reg, block, 8);
	struct x86_value high = insn->vec_size == X86_MMX_SIZE ? get_piece(cpu, insn->b, 0, 8)
							       : get_piece(cpu, reg, block + 8, 8);

	return derived(x86_halve_word(insn->variant, insn->lane_size, low.bits) |
			       x86_halve_word(insn->variant, insn->lane_size, high.bits) << 32,
		       low.unknown | high.unknown);
}

X86_INLINE struct x86_value widened_word(struct x86_machine *cpu, const struct x86_insn *insn,
					 __u64 offset)
{
	__u64 factor = (__u64)insn->vec_size / insn->rm_size, lane_size = insn->lane_size;
	struct x86_value source = get_piece(cpu, insn->b, offset / factor, 8 / factor);
	__u64 bits = source.bits, old_size = lane_size / factor, signs;

	for (__u64 size = 1; size < 8; size *= 2) {
		if (size >= old_size && size < lane_size)
			bits = spread_lanes(bits, size);
	}
	if (insn->variant == ELEMENTS_WIDEN_SIGNED) {
		/* Subtracting twice a lane's old sign bit fills the lane above it. */
		signs = bits & lane_bottoms(lane_size) << ((old_size * 8 - 1) & 63);
		bits = lanes_sub(bits, signs << 1, lane_tops(lane_size));
	}
	return derived(bits, source.unknown);
}

/* phminposuw: the least of eight unsigned words, and above it the first place that has it. */
X86_INLINE struct x86_value least_word(struct x86_machine *cpu, const struct x86_insn *insn)
{
	const struct x86_vector *vector = vector_at(cpu, insn->b);
	__u64 least = ~0U;

	for (__u64 lane = 0; lane < X86_BLOCK / 2; lane++) {
		__u64 ranked = (get_word(&vector->bytes[2 * lane]) & 0xffff) << 16 | lane;

		least = select_bits(all_if_below(ranked, least), ranked, least);
	}
	return derived(least >> 16 | (least & 0xffff) << 16, vector->unknown & low_bits(X86_BLOCK));
}

/* Computes the word of the result at @offset. */
X86_GLOBAL int x86_elements_word(struct x86_machine *cpu, const struct x86_insn *insn, __u64 offset)
{
	struct x86_value a, b, word;
	__u32 kind;

	if (!cpu || !insn)
		return 0;

	kind = insn->variant & ELEMENTS_KIND;
	if (kind <= ELEMENTS_SHIFT_SIGNED) {
		word = shifted_word(cpu, insn, offset);
	} else if (kind < ELEMENTS_PACK) {
		a = get_piece(cpu, insn->a, offset, 8);
		b = get_piece(cpu, insn->b, offset, 8);
		word = derived(x86_multiply_lanes(kind, insn->lane_size, a.bits, b.bits),
			       a.unknown | b.unknown);
	} else if (kind < ELEMENTS_WIDEN) {
		word = halved_word(cpu, insn, offset);
	} else if (kind < ELEMENTS_FIND_MIN) {
		word = widened_word(cpu, insn, offset);
	} else {
		word = offset ? make_value(0, 0) : least_word(cpu, insn);
	}
	add_to_result(cpu, offset, word);
	return 0;
}

#endif
