/* SPDX-License-Identifier: GPL-2.0 */
/* Vector instructions that rearrange bytes. Each says where a piece of its result comes from. */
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
	case SHUFFLE_DUPLICATE:
		return place(insn->b, block);
	case SHUFFLE_UNPACK_LOW:
	case SHUFFLE_UNPACK_HIGH:
		from = (in_block / 2 & -size) + (insn->variant == SHUFFLE_UNPACK_HIGH ? 8 : 0);
		return place(in_block & size ? insn->b : insn->a, block + from);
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
		return place(from & 8	? REG_VZERO
			     : from & 2 ? insn->b
					: insn->a,
			     (from & 1) * X86_BLOCK + in_block);
	case SHUFFLE_SINGLES:
		return place(in_block < 8 ? insn->a : insn->b,
			     block + (imm >> in_block / 2 & 3) * 4);
	case SHUFFLE_DOUBLES:
		return place(in_block < 8 ? insn->a : insn->b, block + (imm >> offset / 8 & 1) * 8);
	case SHUFFLE_BYTES_LEFT:
		return place(in_block >= imm ? insn->b : REG_VZERO, offset - imm);
	case SHUFFLE_BYTES_RIGHT:
	case SHUFFLE_ALIGN:
		from = in_block + imm;
		if (from >= 2ULL * X86_BLOCK)
			return place(REG_VZERO, 0);
		return place(from < X86_BLOCK ? insn->b : insn->a, block + from % X86_BLOCK);
	default:
		return place(index & 0x80 ? REG_VZERO : insn->a, block + index % X86_BLOCK);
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
	index = get_piece(cpu, insn->b, offset, 1);
	from = shuffle_source(insn, offset, index.bits);
	piece = get_piece(cpu, from.reg, from.offset, size);
	if (insn->variant == SHUFFLE_BY_TABLE)
		piece.unknown |= index.unknown;
	add_to_result(cpu, offset, piece);
	return offset + size;
}

#endif
