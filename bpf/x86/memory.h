/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The sample's private view of memory. A line is copied from the target when first touched, and
 * stores go to the copy: nothing here can write to the target.
 *
 * Functions that return int return an enum sample_end, unless they say otherwise.
 */
#ifndef X86_MEMORY_H
#define X86_MEMORY_H

#include "machine.h"

enum x86_use {
	USE_CODE,
	USE_DATA,
	USE_CHAINED_DATA, /* its address came out of the last line of data */
};

/* The includer defines it: copies the target's line at @addr to @bytes, or says why not. */
X86_INLINE int x86_read_target(__u64 addr, __u8 *bytes, enum x86_use use);

/* How many slots are tried for one line before the table counts as full. */
#define X86_MAX_TRIES 16
#define WORK_PER_LINE 12

X86_INLINE struct x86_line *line_at(struct x86_machine *cpu, __u64 index)
{
	return settled(&cpu->lines[bounded(index, X86_MAX_LINES)]);
}

X86_INLINE __u64 first_slot(__u64 number)
{
	return number * GOLDEN_RATIO >> 48;
}

/* Copies a line from the target, and enters it at the free @slot. Returns as x86_find_line(). */
X86_INLINE int add_line(struct x86_machine *cpu, __u64 number, __u64 slot, __u32 use)
{
	struct x86_line *line = line_at(cpu, cpu->line_cnt);
	int end;

	if (cpu->line_cnt >= X86_MAX_LINES)
		return -SAMPLE_END_FULL;

	cpu->work += WORK_PER_LINE;
	if (use != USE_CODE) {
		use += is_nonzero(cpu->address_origin & cpu->newest_origin);
		cpu->newest_origin = 1ULL << cpu->line_cnt % 64;
	}
	/* None of this counts until line_cnt has grown. */
	line->number = number;
	line->unknown = line->digest = 0;
	line->slot = slot;
	cpu->line_slots[bounded(slot, X86_LINE_SLOTS)] = cpu->line_cnt;
	end = x86_read_target(number * X86_LINE_SIZE, line->bytes, use);
	return end ? -end : (int)cpu->line_cnt++;
}

/*
 * Returns the index of a line, or a negated enum sample_end. A slot is in use only if its line is
 * of this sample and points back to it, so that nothing needs clearing between samples.
 */
X86_GLOBAL int x86_find_line(struct x86_machine *cpu, __u64 number, __u32 use)
{
	if (!cpu)
		return -SAMPLE_END_FULL;

	ROLLED
	for (__u32 i = 0; i < X86_MAX_TRIES; i++) {
		__u64 slot = bounded(first_slot(number) + i, X86_LINE_SLOTS);
		__u32 index = cpu->line_slots[slot];
		const struct x86_line *line = line_at(cpu, index);

		if (index >= cpu->line_cnt || line->slot != slot)
			return add_line(cpu, number, slot, use);
		if (line->number == number)
			return (int)index;
	}
	return -SAMPLE_END_FULL;
}

/* Where the line most likely is, if the sample has it. */
X86_INLINE __u32 likely_index(const struct x86_machine *cpu, __u64 number)
{
	return cpu->line_slots[bounded(first_slot(number), X86_LINE_SLOTS)];
}

X86_INLINE bool holds_line(struct x86_machine *cpu, __u32 index, __u64 number)
{
	return index < cpu->line_cnt && line_at(cpu, index)->number == number;
}

X86_INLINE int find_line(struct x86_machine *cpu, __u64 number, enum x86_use use)
{
	__u32 index = likely_index(cpu, number);

	return RARELY(!holds_line(cpu, index, number)) ? x86_find_line(cpu, number, use)
						       : (int)index;
}

/* The address of the memory operand. This also notes which lines' data went into it. */
X86_INLINE struct x86_value operand_address(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value base = get_reg(cpu, insn->base, 8), index = get_reg(cpu, insn->index, 8);
	struct x86_value segment = get_reg(cpu, insn->segment, 8), bit;
	__u64 offset = insn->disp + base.bits + (index.bits << (insn->scale_shift & 3));
	__u64 unknown = base.unknown | index.unknown | segment.unknown;

	cpu->address_origin = *origin_of(cpu, insn->base) | *origin_of(cpu, insn->index);
	if (RARELY(insn->traits & (TRAIT_BIT_STRING | TRAIT_ADDR32))) {
		if (insn->traits & TRAIT_BIT_STRING) {
			bit = get_reg(cpu, insn->b, insn->size);
			offset += (sign_extend(bit.bits, insn->size) >> 3) & -(__u64)insn->size;
			unknown |= bit.unknown;
		}
		if (insn->traits & TRAIT_ADDR32)
			offset = (__u32)offset;
	}
	return make_value(segment.bits + offset, unknown);
}

X86_INLINE bool crosses_lines(__u64 addr, __u64 size)
{
	return addr % X86_LINE_SIZE + size > X86_LINE_SIZE;
}

X86_INLINE int load_in_line(struct x86_machine *cpu, __u64 addr)
{
	int index = find_line(cpu, addr / X86_LINE_SIZE, USE_DATA);
	__u64 offset = bounded(addr, X86_LINE_SIZE);
	const struct x86_line *line = line_at(cpu, index);

	if (RARELY(index < 0))
		return -index;
	cpu->regs[REG_MEM] = get_word(&line->bytes[offset]);
	cpu->unknown[REG_MEM] = line->unknown >> offset;
	cpu->origins[REG_MEM] = 1ULL << (index & 63);
	return SAMPLE_CONTINUES;
}

/* Loads 1 to 8 bytes into REG_MEM, whose other bytes then mean nothing. */
X86_GLOBAL int x86_load(struct x86_machine *cpu, __u64 addr, __u64 size)
{
	__u64 room = X86_LINE_SIZE - addr % X86_LINE_SIZE;
	struct x86_value low;
	int end;

	if (!cpu)
		return SAMPLE_END_FULL;

	end = load_in_line(cpu, addr);
	if (end || size <= room)
		return end;
	low = get_reg(cpu, REG_MEM, room);
	end = load_in_line(cpu, addr + room);
	cpu->regs[REG_MEM] = low.bits | cpu->regs[REG_MEM] << (room * 8 & 63);
	cpu->unknown[REG_MEM] = low.unknown | cpu->unknown[REG_MEM] << (room & 7);
	return end;
}

X86_INLINE int load(struct x86_machine *cpu, __u64 addr, __u64 size)
{
	return RARELY(crosses_lines(addr, size)) ? x86_load(cpu, addr, size)
						 : load_in_line(cpu, addr);
}

X86_INLINE int store_in_line(struct x86_machine *cpu, __u64 addr, __u64 size, __u64 bits,
			     __u64 unknown)
{
	int index = find_line(cpu, addr / X86_LINE_SIZE, USE_DATA);
	__u64 offset = bounded(addr, X86_LINE_SIZE), old;
	struct x86_line *line;

	if (RARELY(index < 0))
		return -index;
	line = line_at(cpu, index);
	/* The instructions decoded from this line could go stale. */
	if (RARELY(line->digest))
		return SAMPLE_END_UNSUPPORTED;

	old = get_word(&line->bytes[offset]);
	put_word(&line->bytes[offset], old ^ ((old ^ bits) & low_bytes(size)));
	line->unknown ^= (line->unknown ^ unknown << offset) & low_bits(size) << offset;
	return SAMPLE_CONTINUES;
}

X86_GLOBAL int x86_store(struct x86_machine *cpu, __u64 addr, __u64 size, __u64 bits, __u64 unknown)
{
	__u64 room = X86_LINE_SIZE - addr % X86_LINE_SIZE;
	int end;

	if (!cpu)
		return SAMPLE_END_FULL;

	end = store_in_line(cpu, addr, size, bits, unknown);
	if (end || size <= room)
		return end;
	return store_in_line(cpu, addr + room, size - room, bits >> (room * 8 & 63),
			     unknown >> (room & 63));
}

/* A load or store that is also a reference of the sample. */
X86_INLINE int read_ref(struct x86_machine *cpu, __u64 addr, __u64 size)
{
	int end = load(cpu, addr, size);

	if (!end)
		log_ref(cpu, addr, size, false);
	return end;
}

X86_INLINE int write_ref(struct x86_machine *cpu, __u64 addr, __u64 size, struct x86_value value)
{
	int end = RARELY(crosses_lines(addr, size))
			  ? x86_store(cpu, addr, size, value.bits, value.unknown)
			  : store_in_line(cpu, addr, size, value.bits, value.unknown);

	if (!end)
		log_ref(cpu, addr, size, true);
	return end;
}

#endif
