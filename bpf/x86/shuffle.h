/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Vector instructions that rearrange lanes. Most say where each piece of their result comes from,
 * and one routine moves it. Those that would take a piece for every byte have routines of their
 * own.
 */
#ifndef X86_SHUFFLE_H
#define X86_SHUFFLE_H

#include "lanes.h"

struct x86_place {
	__u64 reg;
	__u64 offset;
};

X86_INLINE struct x86_place place(__u64 reg, __u64 offset)
{
	return (struct x86_place){ reg, offset };
}

X86_INLINE __u64 shuffle_piece_size(const struct x86_insn *insn)
{
	if (insn->lane_size)
		return insn->lane_size;
	return insn->size < 8 ? insn->size : 8;
}

/* a, with the first insn->size bytes of b put in at @start. */
X86_INLINE struct x86_place inserted(const struct x86_insn *insn, __u64 offset, __u64 start)
{
	if (offset - start < insn->size)
		return place(insn->b, offset - start);
	return place(insn->a, offset);
}

X86_INLINE struct x86_place extracted(const struct x86_insn *insn, __u64 offset, __u64 start)
{
	return place(offset < insn->size ? insn->b : REG_VZERO, start + offset);
}

/* Where the piece at @offset comes from. @index is the low byte of its lane of indexes, if any. */
X86_INLINE struct x86_place shuffle_source(const struct x86_insn *insn, __u64 offset, __u64 index)
{
	__u64 in_block = offset % X86_BLOCK, block = offset - in_block, imm = insn->imm & 0xff;
	__u64 size = shuffle_piece_size(insn), selected = imm * insn->size & (insn->vec_size - 1);
	__u64 from;

	switch (insn->variant) {
	case SHUFFLE_INSERT_LOW:
		return offset < X86_BLOCK ? inserted(insn, offset, 0) : place(REG_VZERO, 0);
	case SHUFFLE_INSERT_HIGH:
		return inserted(insn, offset, 8);
	case SHUFFLE_INSERT:
		return inserted(insn, offset, selected);
	case SHUFFLE_EXTRACT_HIGH:
		return extracted(insn, offset, 8);
	case SHUFFLE_EXTRACT:
		return extracted(insn, offset, selected);
	case SHUFFLE_HIGH_TO_LOW:
		return place(offset ? insn->a : insn->b, 8);
	case SHUFFLE_INSERT_SINGLE:
		/*
		 * The immediate has two bits for the source, two for the place, and lanes to clear.
		 */
		if (imm >> in_block / 4 & 1)
			return place(REG_VZERO, 0);
		if (in_block / 4 != (imm >> 4 & 3))
			return place(insn->a, offset);
		return place(insn->b, insn->b == REG_VMEM ? 0 : (imm >> 6) * 4);
	case SHUFFLE_DUPLICATE_EVEN:
		return place(insn->b, offset & ~size);
	case SHUFFLE_DUPLICATE_ODD:
		return place(insn->b, offset | size);
	case SHUFFLE_BLEND:
		return place(imm >> (offset / size & 7) & 1 ? insn->b : insn->a, offset);
	case SHUFFLE_BY_INDEXES:
		return place(insn->b, index * size & (insn->vec_size - 1));
	case SHUFFLE_IN_BLOCK_BY_INDEXES:
		return place(insn->a, block + (index * 4 & (X86_BLOCK - size)));
	case SHUFFLE_DWORDS:
		return place(insn->b, block + (imm >> in_block / 2 & 3) * 4);
	case SHUFFLE_LOW_WORDS:
		return place(insn->b, in_block < 8 ? block + (imm >> in_block & 3) * 2 : offset);
	case SHUFFLE_HIGH_WORDS:
		return place(insn->b,
			     in_block < 8 ? offset : block + 8 + (imm >> in_block % 8 & 3) * 2);
	case SHUFFLE_QWORDS:
		return place(insn->b, (offset & 32) + (imm >> offset % 32 / 4 & 3) * 8);
	case SHUFFLE_BLOCKS:
		from = imm >> block / 4;
		if (from & 8)
			return place(REG_VZERO, 0);
		return place(from & 2 ? insn->b : insn->a, (from & 1) * X86_BLOCK + in_block);
	case SHUFFLE_SINGLES:
		return place(in_block < 8 ? insn->a : insn->b,
			     block + (imm >> in_block / 2 & 3) * 4);
	default:
		return place(in_block < 8 ? insn->a : insn->b, block + (imm >> offset / 8 & 1) * 8);
	}
}

/* Computes the piece of the result at @offset. Returns the offset of the next. */
X86_GLOBAL __u64 x86_shuffle_piece(struct x86_machine *cpu, const struct x86_insn *insn,
				   __u64 offset)
{
	struct x86_value index, piece;
	struct x86_place from;
	__u64 size;

	if (!cpu || !insn)
		return X86_VEC_SIZE;

	size = shuffle_piece_size(insn);
	index = get_piece(cpu, insn->variant == SHUFFLE_BY_INDEXES ? insn->a : insn->b, offset, 1);
	from = shuffle_source(insn, offset, index.bits);
	piece = get_piece(cpu, from.reg, from.offset, size);
	if (insn->variant == SHUFFLE_BY_INDEXES || insn->variant == SHUFFLE_IN_BLOCK_BY_INDEXES)
		piece.unknown |= -index.unknown & low_bits(size);
	add_to_result(cpu, offset, piece);
	return offset + size;
}

/* An MMX register is one short block. */
X86_INLINE __u64 block_size(const struct x86_insn *insn)
{
	return insn->vec_size == X86_MMX_SIZE ? X86_MMX_SIZE : X86_BLOCK;
}

/* Zero-extends each lane of @size bytes in the low half of @bits to twice that size. */
X86_INLINE __u64 spread_lanes(__u64 bits, __u64 size)
{
	bits = (__u32)bits;
	if (size <= 2)
		bits = (bits | bits << 16) & lane_bottoms(4) * 0xffff;
	if (size == 1)
		bits = (bits | bits << 8) & lane_bottoms(2) * 0xff;
	return bits;
}

/* The lanes of a and b take turns, from the low or the high half of each block. */
X86_INLINE struct x86_value unpacked_word(struct x86_machine *cpu, const struct x86_insn *insn,
					  __u64 offset)
{
	__u64 size = insn->lane_size, block = offset & -X86_BLOCK, from = block;
	struct x86_value a, b;

	if (insn->variant == SHUFFLE_UNPACK_HIGH)
		from += block_size(insn) / 2;
	if (size == 8)
		return get_piece(cpu, offset == block ? insn->a : insn->b, from, 8);
	from += (offset - block) / 2;
	a = get_piece(cpu, insn->a, from, 4);
	b = get_piece(cpu, insn->b, from, 4);
	return derived(spread_lanes(a.bits, size) | spread_lanes(b.bits, size) << (size * 8 & 63),
		       a.unknown | b.unknown);
}

/* The aligned word at @from, in the block of b followed by that of a, with zeros on both sides. */
X86_INLINE struct x86_value word_of_pair(struct x86_machine *cpu, const struct x86_insn *insn,
					 __u64 block, __u64 from)
{
	__u64 size = block_size(insn);

	if (from >= 2 * size)
		return make_value(0, 0);
	return get_piece(cpu, from < size ? insn->b : insn->a, block + (from & (size - 1)), 8);
}

/* palignr. A shift of bytes is the same, with zeros for a. */
X86_INLINE struct x86_value aligned_word(struct x86_machine *cpu, const struct x86_insn *insn,
					 __u64 offset)
{
	__u64 block = offset & -X86_BLOCK, count = insn->imm & 0xff, from, skew;
	struct x86_value low, high;

	from = offset - block + (insn->variant == SHUFFLE_BYTES_LEFT ? -count : count);
	skew = from % 8;
	low = word_of_pair(cpu, insn, block, from - skew);
	high = word_of_pair(cpu, insn, block, from - skew + 8);
	return make_value(low.bits >> skew * 8 | high.bits << 1 << (63 - skew * 8),
			  (low.unknown | high.unknown << 8) >> skew);
}

/* pshufb: each byte of b picks one from the block of a, or gives 0 if it is negative. */
X86_INLINE struct x86_value looked_up_word(struct x86_machine *cpu, const struct x86_insn *insn,
					   __u64 offset)
{
	const struct x86_vector *table = vector_at(cpu, insn->a);
	struct x86_value indexes = get_piece(cpu, insn->b, offset, 8);
	__u64 places = (indexes.bits & lane_bottoms(1) * (block_size(insn) - 1)) +
		       lane_bottoms(1) * (offset & -X86_BLOCK);
	__u64 bits = 0, unknown = indexes.unknown;

	for (int i = 0; i < 8; i++, places >>= 8) {
		__u64 at = bounded(places, X86_VEC_SIZE);

		bits |= (__u64)table->bytes[at] << i * 8;
		unknown |= (table->unknown >> at & 1) << i;
	}
	return make_value(bits & ~lanes_fill(indexes.bits & lane_tops(1), 1), unknown);
}

/* Computes the word of the result at @offset, for the kinds from SHUFFLE_UNPACK_LOW on. */
X86_GLOBAL int x86_shuffle_word(struct x86_machine *cpu, const struct x86_insn *insn, __u64 offset)
{
	if (!cpu || !insn)
		return 0;

	if (insn->variant <= SHUFFLE_UNPACK_HIGH)
		add_to_result(cpu, offset, unpacked_word(cpu, insn, offset));
	else if (insn->variant == SHUFFLE_BY_TABLE)
		add_to_result(cpu, offset, looked_up_word(cpu, insn, offset));
	else
		add_to_result(cpu, offset, aligned_word(cpu, insn, offset));
	return 0;
}

#endif
