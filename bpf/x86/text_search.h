/* SPDX-License-Identifier: GPL-2.0 */
/* pcmpistri and pcmpestri, which search the characters of b for those of a. */
#ifndef X86_TEXT_SEARCH_H
#define X86_TEXT_SEARCH_H

#include "bits.h"
#include "shuffle.h"

/* The bits of the immediate. */
enum search_control {
	SEARCH_WORDS = 1 << 0,
	SEARCH_SIGNED = 1 << 1,
	SEARCH_ANY = 0 << 2,
	SEARCH_RANGES = 1 << 2,
	SEARCH_EACH = 2 << 2,
	SEARCH_SUBSTRING = 3 << 2,
	SEARCH_KIND = 3 << 2,
	SEARCH_NEGATED = 1 << 4,
	SEARCH_NEGATED_WITHIN = 1 << 5,
	SEARCH_LAST = 1 << 6,
};

/* A bit for each character of @reg that stands to @character as @predicate says. */
X86_GLOBAL __u64 x86_match_characters(struct x86_machine *cpu, __u64 control, __u64 reg,
				      __u64 character, __u64 predicate)
{
	__u64 size = 1 + (control & SEARCH_WORDS), tops = lane_bottoms(size) << (size * 8 - 1);
	__u64 signs = control & SEARCH_SIGNED ? tops : 0, found = 0;

	for (__u64 offset = 0; cpu && offset < X86_BLOCK; offset += 8)
		found |= top_bits(lanes_compare(get_piece(cpu, reg, offset, 8).bits ^ signs,
						character * lane_bottoms(size) ^ signs, tops,
						predicate),
				  size)
			 << offset / size;
	return found;
}

/* A bit for each character of the text in @reg. @length_reg may give its length. */
X86_GLOBAL __u64 x86_text_extent(struct x86_machine *cpu, const struct x86_insn *insn, __u64 reg,
				 __u64 length_reg)
{
	__u64 all, ends;
	__s64 len;

	if (!cpu || !insn)
		return 0;

	all = insn->imm & SEARCH_WORDS ? 0xff : 0xffff;
	if (insn->variant == TEXT_WITH_LENGTHS) {
		len = sign_extend(get_reg(cpu, length_reg, 4).bits, 4);
		return keep_low(all, len < 0 ? -len : len);
	}
	ends = x86_match_characters(cpu, insn->imm, reg, 0, PREDICATE_EQUAL);
	return (ends - 1) & ~ends & all;
}

/* What the character of a at @index finds, or for a substring what it rules out. */
X86_GLOBAL __u64 x86_search_step(struct x86_machine *cpu, const struct x86_insn *insn, __u64 index,
				 __u64 in_b)
{
	__u64 control, size, character, found;

	if (!cpu || !insn)
		return 0;

	control = insn->imm;
	size = 1 + (control & SEARCH_WORDS);
	character = get_piece(cpu, insn->a, index * size, size).bits;
	if ((control & SEARCH_KIND) == SEARCH_RANGES) {
		found = x86_match_characters(cpu, control, insn->b, character, PREDICATE_AT_MOST);
		character = get_piece(cpu, insn->a, (index - 1) * size, size).bits;
		return -(index & 1) & in_b & found &
		       x86_match_characters(cpu, control, insn->b, character, PREDICATE_AT_LEAST);
	}
	found = in_b & x86_match_characters(cpu, control, insn->b, character, PREDICATE_EQUAL);
	if ((control & SEARCH_KIND) == SEARCH_SUBSTRING)
		return (~found & low_bits(X86_BLOCK / size)) >> (index & 63);
	return (control & SEARCH_KIND) == SEARCH_EACH ? found & 1ULL << (index & 63) : found;
}

X86_GLOBAL int x86_search_text(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 control, all, in_a, in_b, unknown, found = 0;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	control = insn->imm;
	all = control & SEARCH_WORDS ? 0xff : 0xffff;
	in_a = x86_text_extent(cpu, insn, insn->a, REG_AX);
	in_b = x86_text_extent(cpu, insn, insn->b, REG_DX);
	for (__u64 index = 0; index < X86_BLOCK && in_a >> index; index++, cpu->work += 2)
		found |= x86_search_step(cpu, insn, index, in_b);

	if ((control & SEARCH_KIND) == SEARCH_SUBSTRING)
		found ^= all;
	else if ((control & SEARCH_KIND) == SEARCH_EACH)
		found |= all & ~(in_a | in_b);
	if (control & SEARCH_NEGATED)
		found ^= control & SEARCH_NEGATED_WITHIN ? in_b : all;

	unknown = (vector_at(cpu, insn->a)->unknown | vector_at(cpu, insn->b)->unknown) &
		  low_bits(X86_BLOCK);
	if (insn->variant == TEXT_WITH_LENGTHS)
		unknown |= get_reg(cpu, REG_AX, 4).unknown | get_reg(cpu, REG_DX, 4).unknown;
	set_reg(cpu, REG_CX, 4,
		derived(control & SEARCH_LAST && found ? bit_length(found) - 1
						       : trailing_zeros(found | ~all),
			unknown));
	set_flags(cpu, FLAGS_ALL,
		  is_nonzero(found) * FLAG_CF | is_nonzero(in_b ^ all) * FLAG_ZF |
			  is_nonzero(in_a ^ all) * FLAG_SF | (found & 1) * FLAG_OF,
		  unknown);
	return SAMPLE_CONTINUES;
}

#endif
