/* SPDX-License-Identifier: GPL-2.0 */
/* crc32 and aesenc. Hash tables take addresses from them, as Go's maps do. */
#ifndef X86_HASHES_H
#define X86_HASHES_H

#include "decode.h"
#include "shuffle.h"

/* The polynomial of CRC-32C, with its bits reversed. */
#define CASTAGNOLI 0x82f63b78

X86_GLOBAL int x86_crc32(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value sum, data;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	sum = get_reg(cpu, insn->a, 4);
	data = get_reg(cpu, insn->b, insn->rm_size);
	sum.bits ^= data.bits;
	for (__u32 bit = 0; bit < 64 && bit < insn->rm_size * 8U; bit++)
		sum.bits = sum.bits >> 1 ^ (-(sum.bits & 1) & CASTAGNOLI);
	set_reg(cpu, insn->dst, 4, derived(sum.bits, sum.unknown | data.unknown));
	cpu->work += insn->rm_size;
	return SAMPLE_CONTINUES;
}

X86_INLINE __u32 next_row(__u32 column)
{
	return column >> 8 | column << 24;
}

/* Computes the column of the result at @offset. Returns the offset of the next. */
X86_GLOBAL __u64 x86_aes_column(struct x86_machine *cpu, const struct x86_insn *insn, __u64 offset)
{
	__u64 block = offset & -X86_BLOCK, unknown = 0;
	__u32 column = 0, pairs, doubled;
	struct x86_value key;

	if (!cpu || !insn)
		return X86_VEC_SIZE;

	for (__u64 row = 0; row < 4; row++) {
		struct x86_value byte =
			get_piece(cpu, insn->a, block + (offset + 5 * row) % X86_BLOCK, 1);

		column |= (__u32)x86_opcodes.aes_box[bounded(byte.bits, 256)] << row * 8;
		unknown |= byte.unknown;
	}
	pairs = column ^ next_row(column);
	doubled = (pairs & 0x7f7f7f7f) << 1 ^ (pairs >> 7 & 0x01010101) * AES_MODULUS;
	column = doubled ^ next_row(column) ^ next_row(next_row(pairs));

	key = get_piece(cpu, insn->b, offset, 4);
	add_to_result(cpu, offset,
		      make_value(column ^ key.bits, is_nonzero(unknown | key.unknown) * 0x0f));
	return offset + 4;
}

#endif
