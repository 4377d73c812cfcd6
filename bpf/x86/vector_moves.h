/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A short cut for the commonest vector instructions: moves of whole words, unmasked, in one line.
 */
#ifndef X86_VECTOR_MOVES_H
#define X86_VECTOR_MOVES_H

#include "lanes.h"
#include "memory.h"

X86_INLINE bool is_plain_move(const struct x86_machine *cpu, const struct x86_insn *insn)
{
	return insn->op == OP_VMOV && !insn->mask && insn->size >= 8 && insn->dst >= REG_V0 &&
	       insn->scalar_source == REG_ZERO &&
	       !(insn->traits & TRAIT_MEMORY && crosses_lines(cpu->address, insn->size));
}

X86_INLINE int store_plainly(struct x86_machine *cpu, struct x86_line *line,
			     const struct x86_vector *from, __u64 size)
{
	__u64 start = cpu->address % X86_LINE_SIZE;

	if (line->digest)
		return SAMPLE_END_UNSUPPORTED;
	for (__u64 offset = 0; offset < X86_VEC_SIZE && offset < size; offset += 8)
		put_word(&line->bytes[bounded(start + offset, X86_LINE_SIZE)],
			 get_word(&from->bytes[offset]));
	line->unknown ^= (line->unknown ^ from->unknown << start) & low_bits(size) << start;
	log_ref(cpu, cpu->address, size, true);
	return SAMPLE_CONTINUES;
}

X86_GLOBAL int x86_move_plainly(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 size, written, start = 0, unknown;
	const struct x86_vector *from;
	struct x86_vector *dst;
	const __u8 *bytes;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	size = insn->size;
	from = vector_at(cpu, insn->b);
	bytes = from->bytes;
	unknown = from->unknown;
	if (insn->traits & TRAIT_MEMORY) {
		int index = find_line(cpu, cpu->address / X86_LINE_SIZE, USE_DATA);
		struct x86_line *line = line_at(cpu, index);

		if (index < 0)
			return -index;
		if (insn->traits & TRAIT_WRITES)
			return store_plainly(cpu, line, from, size);
		log_ref(cpu, cpu->address, size, false);
		start = cpu->address % X86_LINE_SIZE;
		bytes = line->bytes;
		unknown = line->unknown >> start;
	}

	dst = vector_at(cpu, insn->dst);
	written = insn->traits & TRAIT_SSE ? X86_BLOCK : X86_VEC_SIZE;
	for (__u64 offset = 0; offset < X86_VEC_SIZE && offset < written; offset += 8)
		put_word(&dst->bytes[offset],
			 get_word(&bytes[bounded(start + offset, X86_VEC_SIZE)]) &
				 all_if_below(offset, size));
	dst->unknown = (dst->unknown & ~low_bits(written)) | (unknown & low_bits(size));
	return SAMPLE_CONTINUES;
}

#endif
