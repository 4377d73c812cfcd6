/* SPDX-License-Identifier: GPL-2.0 */
/* Gathers and scatters. Each lane that the mask enables makes a reference of its own. */
#ifndef X86_GATHER_H
#define X86_GATHER_H

#include "lanes.h"
#include "memory.h"

#define X86_MAX_GATHERED 16
#define WORK_PER_GATHERED 2

X86_INLINE __u64 index_size_of(const struct x86_insn *insn)
{
	return insn->variant & GATHER_LONG_INDEXES ? 8 : 4;
}

/* The wider of the indexes and the elements fill the vector. */
X86_INLINE __u64 gathered_cnt(const struct x86_insn *insn)
{
	return insn->vec_size / (insn->size == 8 ? 8 : index_size_of(insn));
}

X86_INLINE bool has_unknown_indexes(struct x86_machine *cpu, const struct x86_insn *insn)
{
	return vector_at(cpu, insn->b)->unknown &
	       low_bits(gathered_cnt(insn) * index_size_of(insn));
}

X86_INLINE bool has_unknown_gather_mask(struct x86_machine *cpu, const struct x86_insn *insn)
{
	if (insn->mask)
		return get_reg(cpu, REG_K0 + insn->mask, 2).unknown;
	return vector_at(cpu, insn->a)->unknown & low_bits(gathered_cnt(insn) * insn->size);
}

X86_INLINE bool is_gathered(struct x86_machine *cpu, const struct x86_insn *insn, __u64 lane)
{
	if (insn->mask)
		return get_reg(cpu, REG_K0 + insn->mask, 2).bits >> (lane & 63) & 1;
	return get_piece(cpu, insn->a, (lane + 1) * insn->size - 1, 1).bits >> 7;
}

X86_INLINE void enable_all_lanes(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_vector *mask = vector_at(cpu, insn->a);

	if (insn->mask) {
		set_reg(cpu, REG_K0 + insn->mask, 8, make_value(~0ULL, 0));
		return;
	}
	for (__u64 offset = 0; offset < X86_VEC_SIZE; offset += 8)
		put_word(&mask->bytes[offset], ~0ULL);
	mask->unknown = 0;
}

/* Moves the element in REG_MEM to its lane. */
X86_INLINE void set_gathered(struct x86_machine *cpu, const struct x86_insn *insn, __u64 lane)
{
	__u64 size = insn->size, offset = bounded(lane * size, X86_VEC_SIZE);
	struct x86_vector *dst = vector_at(cpu, insn->dst);

	put_word(&dst->bytes[offset],
		 select_bits(low_bytes(size), cpu->regs[REG_MEM], get_word(&dst->bytes[offset])));
	dst->unknown = select_bits(low_bits(size) << offset, (__u64)cpu->unknown[REG_MEM] << offset,
				   dst->unknown);
}

/* cpu->address has the base and the displacement. Returns an enum sample_end. */
X86_GLOBAL int x86_gather_lane(struct x86_machine *cpu, const struct x86_insn *insn, __u64 lane)
{
	struct x86_value element;
	__u64 size, addr;
	int end;

	if (!cpu || !insn || !is_gathered(cpu, insn, lane))
		return SAMPLE_CONTINUES;

	cpu->work += WORK_PER_GATHERED;
	size = index_size_of(insn);
	addr = sign_extend(get_piece(cpu, insn->b, lane * size, size).bits, size);
	addr = cpu->address + (addr << (insn->scale_shift & 3));
	if (insn->variant & GATHER_SCATTERS) {
		element = get_piece(cpu, insn->dst, lane * insn->size, insn->size);
		end = x86_store(cpu, addr, insn->size, element.bits, element.unknown);
	} else {
		end = x86_load(cpu, addr, insn->size);
		set_gathered(cpu, insn, lane);
	}
	if (!end)
		log_ref(cpu, addr, insn->size, insn->variant / GATHER_SCATTERS);
	return end;
}

/* The instruction clears its mask, and a gather also the part of dst that has no elements. */
X86_GLOBAL int x86_finish_gather(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_vector *dst;
	__u64 filled;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	if (insn->mask)
		set_reg(cpu, REG_K0 + insn->mask, 8, make_value(0, 0));
	else
		clear_vector(vector_at(cpu, insn->a));
	if (insn->variant & GATHER_SCATTERS)
		return SAMPLE_CONTINUES;

	dst = vector_at(cpu, insn->dst);
	filled = gathered_cnt(insn) * insn->size;
	dst->unknown &= low_bits(filled);
	for (__u64 offset = 8; offset < X86_VEC_SIZE; offset += 8)
		put_word(&dst->bytes[offset],
			 get_word(&dst->bytes[offset]) & all_if_below(offset, filled));
	return SAMPLE_CONTINUES;
}

/* If an index or the mask is unknown, this returns SAMPLE_END_ADDRESS with nothing changed. */
X86_GLOBAL int x86_gather(struct x86_machine *cpu, const struct x86_insn *insn)
{
	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	cpu->idle_vector_ops = 0;
	if (cpu->ignores_gather_masks)
		enable_all_lanes(cpu, insn);
	if (has_unknown_indexes(cpu, insn) || has_unknown_gather_mask(cpu, insn))
		return SAMPLE_END_ADDRESS;
	ROLLED
	for (__u64 lane = 0; lane < X86_MAX_GATHERED && lane < gathered_cnt(insn); lane++) {
		int end = x86_gather_lane(cpu, insn, lane);

		if (end)
			return end;
	}
	return x86_finish_gather(cpu, insn);
}

#endif
