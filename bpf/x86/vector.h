/* SPDX-License-Identifier: GPL-2.0 */
/* Brings a vector instruction's operands in, and its result out, under an AVX-512 mask or none. */
#ifndef X86_VECTOR_H
#define X86_VECTOR_H

#include "elements.h"
#include "float.h"
#include "hashes.h"
#include "memory.h"
#include "text_search.h"

#define WORK_PER_VECTOR 6
/* The most that a result is computed in: the 16-bit lanes of a whole vector. */
#define MAX_PARTS (X86_VEC_SIZE / 2)

/* Turns each of eight bits into a byte of ones or zeros. */
X86_INLINE __u64 bits_to_bytes(__u64 bits)
{
	const __u64 bit_n_of_byte_n = 0x8040201008040201ULL;
	__u64 spread = (bits & 0xff) * lane_bottoms(1) & bit_n_of_byte_n;

	return lanes_fill(lanes_nonzero(spread, lane_bottoms(1) << 7), 1);
}

X86_INLINE bool mask_is_unknown(const struct x86_machine *cpu, const struct x86_insn *insn)
{
	return insn->mask && get_reg(cpu, REG_K0 + insn->mask, 8).unknown;
}

/* A bit for each byte of the vector that the instruction's mask may let through. */
X86_GLOBAL __u64 x86_enabled_bytes(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 mask, lane_size, enabled = 0;

	if (!cpu || !insn || !insn->mask || mask_is_unknown(cpu, insn))
		return ~0ULL;

	mask = get_reg(cpu, REG_K0 + insn->mask, 8).bits;
	lane_size = insn->lane_size;
	if (lane_size < 2)
		return mask;
	for (__u64 lane = 0; lane < X86_VEC_SIZE / 2; lane++) {
		__u64 offset = lane * lane_size;

		enabled |=
			(-(mask >> lane & 1 & (offset - X86_VEC_SIZE) >> 63) & low_bits(lane_size))
			<< (offset & 63);
	}
	return enabled;
}

/* The bytes of the memory operand that are accessed. Masked-off lanes are not, if they line up. */
X86_INLINE __u64 accessed_bytes(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 all = low_bits(insn->rm_size);

	if (!insn->mask || insn->op == OP_VSHUFFLE || insn->rm_size != insn->vec_size ||
	    (insn->op == OP_VELEMENTS && (insn->variant & ELEMENTS_KIND) >= ELEMENTS_PACK))
		return all;
	return all & x86_enabled_bytes(cpu, insn);
}

X86_GLOBAL int x86_log_accessed(struct x86_machine *cpu, __u64 accessed, __u64 is_write)
{
	__u64 first = trailing_zeros(accessed);

	if (cpu && accessed)
		log_ref(cpu, cpu->address + first, bit_length(accessed) - first, is_write);
	return SAMPLE_CONTINUES;
}

/* Loads the @accessed bytes of the memory operand into REG_VMEM; the others mean nothing. */
X86_GLOBAL int x86_load_vector(struct x86_machine *cpu, __u64 accessed, __u64 word_size)
{
	struct x86_vector *loaded;

	if (!cpu)
		return SAMPLE_END_UNSUPPORTED;

	loaded = &cpu->vectors[REG_VMEM - REG_V0];
	loaded->unknown = 0;
	for (__u64 offset = 0; offset < X86_VEC_SIZE && accessed >> offset; offset += 8) {
		int end;

		if (!(accessed >> offset & 0xff))
			continue;
		end = load(cpu, cpu->address + offset, word_size);
		if (end)
			return end;
		put_word(&loaded->bytes[offset], cpu->regs[REG_MEM]);
		loaded->unknown |= (__u64)cpu->unknown[REG_MEM] << offset;
	}
	return SAMPLE_CONTINUES;
}

/* Stores the @accessed bytes of the result's word at @offset. */
X86_GLOBAL int x86_store_word(struct x86_machine *cpu, __u64 offset, __u64 accessed)
{
	struct x86_value word, old;
	__u64 size = 8;
	int end;

	accessed = accessed >> (offset & 63) & 0xff;
	if (!cpu || !accessed)
		return SAMPLE_CONTINUES;

	word = get_piece(cpu, REG_VRESULT, offset, 8);
	if (accessed != 0xff) {
		size = bit_length(accessed);
		end = x86_load(cpu, cpu->address + offset, size);
		if (end)
			return end;
		old = get_reg(cpu, REG_MEM, 8);
		word.bits = old.bits ^ ((old.bits ^ word.bits) & bits_to_bytes(accessed));
		word.unknown = old.unknown ^ ((old.unknown ^ word.unknown) & accessed);
	}
	return x86_store(cpu, cpu->address + offset, size, word.bits, word.unknown);
}

/* Stores the @accessed bytes of the result as the memory operand, and logs that. */
X86_INLINE int store_vector(struct x86_machine *cpu, __u64 accessed)
{
	ROLLED
	for (__u64 offset = 0; offset < X86_VEC_SIZE && accessed >> offset; offset += 8) {
		int end = x86_store_word(cpu, offset, accessed);

		if (end)
			return end;
	}
	return x86_log_accessed(cpu, accessed, true);
}

/* Fills the vector @to with copies of the first @size bytes of @from, which may be the same. */
X86_GLOBAL int x86_broadcast(struct x86_machine *cpu, __u64 to, __u64 from, __u64 size)
{
	__u64 piece_size = size < 8 ? size : 8, factor = lane_bottoms(piece_size), unknown;
	struct x86_vector *vector;

	if (!cpu)
		return 0;

	vector = vector_at(cpu, to);
	unknown = vector_at(cpu, from)->unknown & low_bits(size);
	for (__u64 offset = 0; offset < X86_VEC_SIZE; offset += 8)
		put_word(&vector->bytes[offset],
			 get_piece(cpu, from, offset & (size - 1), piece_size).bits * factor);
	vector->unknown = -is_nonzero(unknown);
	return 0;
}

/* Computes the part of the result that starts at @offset. Returns the offset of the next. */
X86_INLINE __u64 compute_part(struct x86_machine *cpu, const struct x86_insn *insn, __u64 offset)
{
	cpu->work++;
	if (insn->op == OP_VLANES || insn->op == OP_VTO_BITS)
		x86_lanes_word(cpu, insn, offset);
	else if (insn->op == OP_VELEMENTS)
		x86_elements_word(cpu, insn, offset);
	else if (insn->op == OP_VFLOAT)
		return packed_float(cpu, insn, offset);
	else if (insn->op == OP_VAES)
		return x86_aes_column(cpu, insn, offset);
	else if (insn->variant >= SHUFFLE_UNPACK_LOW)
		x86_shuffle_word(cpu, insn, offset);
	else
		return x86_shuffle_piece(cpu, insn, offset);
	return offset + 8;
}

/* Fills REG_VRESULT. */
X86_INLINE void compute_vector(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 offset = 0;

	clear_vector(&cpu->vectors[REG_VRESULT - REG_V0]);
	if (insn->op == OP_VMOV) {
		ROLLED
		for (; offset < X86_VEC_SIZE && offset < insn->size; offset += 8)
			add_to_result(cpu, offset,
				      get_piece(cpu, insn->b, offset, insn->size == 4 ? 4 : 8));
	} else if (insn->op == OP_VBROADCAST) {
		x86_broadcast(cpu, REG_VRESULT, insn->b, insn->size);
	} else {
		ROLLED
		for (int i = 0; i < MAX_PARTS && offset < insn->vec_size; i++)
			offset = compute_part(cpu, insn, offset);
		if (insn->op == OP_VTO_BITS)
			x86_result_to_bits(cpu, insn);
	}
}

/* Moves the result to a vector register. Each byte is taken from it, kept, or cleared. */
X86_GLOBAL int x86_write_vector(struct x86_machine *cpu, const struct x86_insn *insn)
{
	const struct x86_vector *result;
	__u64 inside, taken, kept;
	struct x86_vector *dst;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	result = &cpu->vectors[REG_VRESULT - REG_V0];
	dst = vector_at(cpu, insn->dst);
	inside = low_bits(insn->vec_size);
	if (insn->vec_size > X86_BLOCK && !insn->mask) {
		for (__u64 offset = 0; offset < X86_VEC_SIZE; offset += 8)
			put_word(&dst->bytes[offset], get_word(&result->bytes[offset]) &
							      all_if_below(offset, insn->vec_size));
		dst->unknown = result->unknown & inside;
		return SAMPLE_CONTINUES;
	}
	if (!insn->mask) {
		put_word(&dst->bytes[0], get_word(&result->bytes[0]));
		put_word(&dst->bytes[8], get_word(&result->bytes[8]));
		set_low_block(dst, insn, result->unknown);
		return SAMPLE_CONTINUES;
	}

	taken = inside & x86_enabled_bytes(cpu, insn);
	kept = insn->traits & TRAIT_ZEROING ? 0 : inside & ~taken;
	for (__u64 offset = 0; offset < X86_VEC_SIZE; offset += 8)
		put_word(&dst->bytes[offset],
			 (get_word(&result->bytes[offset]) & bits_to_bytes(taken >> offset)) |
				 (get_word(&dst->bytes[offset]) & bits_to_bytes(kept >> offset)));
	dst->unknown = (result->unknown & taken) | (dst->unknown & kept);
	return SAMPLE_CONTINUES;
}

/* vzeroupper, and vzeroall if the vector is wider than 16. */
X86_GLOBAL int x86_zero_vectors(struct x86_machine *cpu, __u64 vec_size)
{
	__u64 kept = vec_size == X86_BLOCK ? ~0ULL : 0;

	if (!cpu)
		return SAMPLE_END_UNSUPPORTED;

	for (int i = 0; i < X86_VEC_CNT / 2; i++) {
		struct x86_vector *vector = &cpu->vectors[i];

		vector->unknown &= kept & low_bits(X86_BLOCK);
		for (__u64 offset = 0; offset < X86_VEC_SIZE; offset += 8)
			put_word(&vector->bytes[offset],
				 offset < X86_BLOCK ? get_word(&vector->bytes[offset]) & kept : 0);
	}
	return SAMPLE_CONTINUES;
}

X86_GLOBAL int x86_vector(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value scalar;
	__u64 accessed;
	int end;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	cpu->work += WORK_PER_VECTOR;
	if (insn->op == OP_VZERO)
		return x86_zero_vectors(cpu, insn->vec_size);

	if (insn->dst < REG_V0)
		cpu->idle_vector_ops = 0;
	else if (insn->op == OP_VFLOAT)
		cpu->idle_vector_ops++;

	accessed = accessed_bytes(cpu, insn);
	if (insn->traits & TRAIT_READS) {
		end = x86_load_vector(cpu, accessed, insn->rm_size < 8 ? insn->rm_size : 8);
		if (end)
			return end;
		x86_log_accessed(cpu, accessed, false);
		if (insn->traits & TRAIT_BROADCAST)
			x86_broadcast(cpu, REG_VMEM, REG_VMEM, insn->rm_size);
	} else if (insn->scalar_source != REG_ZERO) {
		scalar = get_reg(cpu, insn->scalar_source, 8);
		put_word(cpu->vectors[REG_VMEM - REG_V0].bytes, scalar.bits);
		cpu->vectors[REG_VMEM - REG_V0].unknown = scalar.unknown;
	}
	if (insn->op == OP_VTEST)
		return x86_vector_test(cpu, insn);
	if (insn->op == OP_VSEARCH)
		return x86_search_text(cpu, insn);

	compute_vector(cpu, insn);
	if (mask_is_unknown(cpu, insn))
		cpu->vectors[REG_VRESULT - REG_V0].unknown = ~0ULL;

	if (insn->traits & TRAIT_WRITES)
		return store_vector(cpu, accessed);
	if (insn->dst >= REG_V0)
		return x86_write_vector(cpu, insn);
	scalar = get_piece(cpu, REG_VRESULT, 0, 8);
	set_reg(cpu, insn->dst, 8, scalar);
	cpu->lacks_spilled_value = insn->op == OP_VMOV && scalar.unknown && !scalar.bits;
	return SAMPLE_CONTINUES;
}

#endif
