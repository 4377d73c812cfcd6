/* SPDX-License-Identifier: GPL-2.0 */
/* Vector arithmetic that has to go lane by lane: shifts, products, and changes of a lane's size. */
#ifndef X86_ELEMENTS_H
#define X86_ELEMENTS_H

#include "shuffle.h"

X86_INLINE __u64 clamped(__s64 value, __s64 least, __s64 most)
{
	return value < least ? least : value > most ? most : value;
}

/* Each block of the result has the lanes of a's, and then of b's, at half their size. */
X86_INLINE struct x86_value packed(struct x86_machine *cpu, const struct x86_insn *insn,
				   __u64 offset)
{
	__u64 size = insn->lane_size, from = (offset & -X86_BLOCK) + offset % 8 * 2;
	struct x86_value lane = get_piece(cpu, offset & 8 ? insn->b : insn->a, from, 2 * size);
	__s64 most = (__s64)low_bytes(size), least = 0;

	if (insn->variant == ELEMENTS_PACK_SIGNED) {
		most >>= 1;
		least = ~most;
	}
	return derived(clamped(sign_extend(lane.bits, 2 * size), least, most), lane.unknown);
}

X86_INLINE struct x86_value widened(struct x86_machine *cpu, const struct x86_insn *insn,
				    __u64 offset)
{
	__u64 factor = (__u64)insn->vec_size / insn->rm_size, size = insn->lane_size / factor;
	struct x86_value lane = get_piece(cpu, insn->b, offset / factor, size);

	return derived(insn->variant == ELEMENTS_WIDEN_SIGNED ? (__u64)sign_extend(lane.bits, size)
							      : lane.bits,
		       lane.unknown);
}

X86_INLINE __u64 combined(__u32 variant, __u64 a, __u64 b, __u64 size, __u64 count)
{
	switch (variant) {
	case ELEMENTS_SHIFT_LEFT:
		return count < size * 8 ? b << (count & 63) : 0;
	case ELEMENTS_SHIFT_RIGHT:
		return count < size * 8 ? b >> (count & 63) : 0;
	case ELEMENTS_SHIFT_SIGNED:
		return sign_extend(b, size) >> (count < 63 ? count : 63);
	case ELEMENTS_MULTIPLY:
		return a * b;
	case ELEMENTS_MULTIPLY_HALVES:
		return (__u64)(__u32)a * (__u32)b;
	case ELEMENTS_MIN_SIGNED:
		return sign_extend(a, size) < sign_extend(b, size) ? a : b;
	case ELEMENTS_MAX_SIGNED:
		return sign_extend(a, size) > sign_extend(b, size) ? a : b;
	case ELEMENTS_ADD_CLAMPED:
		return clamped((__s64)(a + b), 0, (__s64)low_bytes(size));
	default:
		return a > b ? a - b : 0;
	}
}

/* Computes the lane of the result at @offset. Returns the offset of the next. */
X86_GLOBAL __u64 x86_element(struct x86_machine *cpu, const struct x86_insn *insn, __u64 offset)
{
	struct x86_value a, b, lane;
	__u64 size;

	if (!cpu || !insn)
		return X86_VEC_SIZE;

	size = insn->lane_size;
	if (insn->variant >= ELEMENTS_WIDEN) {
		lane = widened(cpu, insn, offset);
	} else if (insn->variant >= ELEMENTS_PACK) {
		lane = packed(cpu, insn, offset);
	} else {
		a = get_piece(cpu, insn->a, offset, size);
		b = get_piece(cpu, insn->b, offset, size);
		lane = derived(combined(insn->variant, a.bits, b.bits, size, insn->imm & 0xff),
			       a.unknown | b.unknown);
	}
	add_to_result(cpu, offset,
		      make_value(lane.bits & low_bytes(size), lane.unknown & low_bits(size)));
	return offset + size;
}

#endif
