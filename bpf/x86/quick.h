/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interpreter's fast path: a loop that makes no call. It takes the common integer instructions
 * for as long as all their operands are known, and lie in lines that the sample already has, so it
 * need not track what is unknown. It leaves any other instruction to x86_step(), untouched. A few
 * flags that compilers do not read, it marks unknown and does not compute.
 *
 * quick_plan.h has brought each instruction to one form, dst = op(a, b + immediate). A register
 * that is always 0 stands in for an operand that is absent or in memory, so that fetching operands
 * takes no branches.
 */
#ifndef X86_QUICK_H
#define X86_QUICK_H

#include <stddef.h>

#include "fetch.h"
#include "lanes.h"

/*
 * Software floats are slow, and a numeric kernel seldom branches on its results. After so many
 * operations that decided nothing, the next only have their references logged.
 */
#define NUMBER_CRUNCHING 128

#define ORIGIN_AFTER_REG \
	(offsetof(struct x86_machine, origins) - offsetof(struct x86_machine, regs))

struct quick_operands {
	__u64 a;
	__u64 b;
	__u64 origin;
	__u8 *memory;
};

/* @place is a register's offset in bytes. As a __u8, the verifier knows it to be small enough. */
X86_INLINE __u8 *reg_at(struct x86_machine *cpu, __u8 place)
{
	return (__u8 *)cpu + offsetof(struct x86_machine, regs) + place;
}

X86_INLINE __u64 quick_address(struct x86_machine *cpu, const struct x86_insn *insn)
{
	return insn->disp + get_word(reg_at(cpu, insn->quick.base)) +
	       (get_word(reg_at(cpu, insn->quick.index)) << insn->scale_shift);
}

/* Returns false, with nothing changed, unless the operand is at hand. */
X86_INLINE bool quick_access(struct x86_machine *cpu, const struct x86_insn *insn, __u64 ip,
			     struct quick_operands *in)
{
	__u64 addr = quick_address(cpu, insn), offset = bounded(addr, X86_LINE_SIZE), word;
	__u32 index = likely_index(cpu, addr / X86_LINE_SIZE), memory = insn->quick.memory;
	struct x86_line *line = line_at(cpu, index);

	if (RARELY(index >= cpu->line_cnt || line->number != addr / X86_LINE_SIZE ||
		   crosses_lines(addr, insn->rm_size)))
		return false;
	if (RARELY(line->unknown | line->digest) &&
	    (line->digest || line->unknown >> offset & low_bits(insn->rm_size)))
		return false;

	in->memory = &line->bytes[offset];
	word = get_word(in->memory);
	in->a += word & -(__u64)(memory & QUICK_A);
	in->b += word & -(__u64)(memory / QUICK_B & 1);
	in->origin |= 1ULL << index % 64;
	cpu->regs[REG_SP] += insn->quick.stack_change;
	cpu->ip = ip;
	log_ref(cpu, addr, insn->rm_size, memory / QUICK_DST);
	return true;
}

X86_INLINE __u32 sign_and_zero(__u64 top)
{
	return (top >> 63) * FLAG_SF | zero_flag(top);
}

/* The operands are shifted to the top, where every size has its sign and its carry. */
X86_INLINE __u64 quick_alu_result(struct x86_machine *cpu, const struct x86_insn *insn, __u64 a,
				  __u64 b)
{
	__u64 places = top_shift(insn->size), result, carries = 0;
	__u32 op = insn->quick.op, flags, unknown = FLAG_PF;

	a <<= places;
	b <<= places;
	if (op == QUICK_SUB) {
		result = a - b;
		carries = borrows_of(a, b, result);
	} else if (op == QUICK_ADD) {
		result = a + b;
		carries = carries_of(a, b, result);
	} else if (op == QUICK_AND) {
		result = a & b;
	} else {
		result = op == QUICK_OR ? a | b : a ^ b;
	}
	flags = sign_and_zero(result) | carry_flags(carries, 8);
	if (insn->variant >= ALU_INC) {
		flags = (flags & ~FLAG_CF) | (cpu->flags & FLAG_CF);
		unknown |= cpu->unknown_flags & FLAG_CF;
	}
	cpu->flags = flags;
	cpu->unknown_flags = unknown;
	return result >> places;
}

X86_INLINE __u64 quick_shift(struct x86_machine *cpu, const struct x86_insn *insn, __u64 a, __u64 b)
{
	__u64 places = top_shift(insn->size), count = b & (63 - places) & 63, top = a << places,
	      result, carry;
	__u32 kind = insn->variant & SHIFT_KIND;

	if (!count)
		return a;
	a = kind == SHIFT_SIGNED ? (__u64)((__s64)top >> places) : top >> places;
	if (kind >= SHIFT_ROL) {
		count = kind == SHIFT_ROL ? count : 64 - places - count;
		forget_flags(cpu, insn->variant & SHIFT_KEEP_FLAGS ? 0 : FLAG_CF | FLAG_OF);
		return a << (count & 63) | a >> ((64 - places - count) & 63);
	}
	if (kind == SHIFT_LEFT) {
		carry = top << (count - 1) >> 63;
		result = a << count;
	} else {
		carry = a >> (count - 1) & 1;
		result = kind == SHIFT_RIGHT ? a >> count : (__u64)((__s64)a >> count);
	}
	if (!(insn->variant & SHIFT_KEEP_FLAGS)) {
		cpu->flags = sign_and_zero(result << places) | carry * FLAG_CF;
		cpu->unknown_flags = FLAG_PF | FLAG_OF;
	}
	return result;
}

/* A product of factors within 32 bits shows whether it fits. Larger ones are mostly hashes. */
X86_INLINE __u64 quick_multiply(struct x86_machine *cpu, __u64 size, __u64 a, __u64 b)
{
	__u64 product;

	a = sign_extend(a, size);
	b = sign_extend(b, size);
	product = a * b;
	cpu->flags = is_nonzero(product ^ sign_extend(product, size)) * (FLAG_CF | FLAG_OF);
	cpu->unknown_flags =
		FLAG_ZF | FLAG_SF | FLAG_PF |
		is_nonzero(((a + (1U << 31)) | (b + (1U << 31))) >> 32) * (FLAG_CF | FLAG_OF);
	return product;
}

X86_INLINE void quick_write(struct x86_machine *cpu, const struct x86_insn *insn,
			    const struct quick_operands *in, __u64 result)
{
	__u64 size = insn->size, mask = low_bytes(size);
	__u8 *to = reg_at(cpu, insn->quick.dst);

	result &= mask;
	if (in->memory && insn->quick.memory & QUICK_DST) {
		put_word(in->memory, (get_word(in->memory) & ~mask) | result);
		return;
	}
	if (RARELY(size < 4))
		result |= get_word(to) & ~mask;
	put_word(to, result);
	put_word(to + ORIGIN_AFTER_REG, in->origin);
}

/*
 * Logs a vector instruction's reference, and leaves its result unknown. A move may carry pointers,
 * so it is treated thus only amid arithmetic that is: until the next call, return or jump.
 */
X86_INLINE bool quick_forget(struct x86_machine *cpu, const struct x86_insn *insn, __u64 ip)
{
	if (insn->op >= OP_VMOV && insn->op <= OP_VSHUFFLE) {
		if (!cpu->forgets_moves)
			return false;
	} else {
		cpu->forgets_moves = true;
		cpu->idle_vector_ops++;
	}
	vector_at(cpu, insn->dst)->unknown = ~0ULL;
	cpu->ip = ip;
	if (insn->traits & TRAIT_READS)
		log_ref(cpu, quick_address(cpu, insn), insn->rm_size, false);
	return true;
}

X86_INLINE bool go_to(struct x86_machine *cpu, __u64 ip)
{
	cpu->next_ip = ip;
	return true;
}

/* Returns false, with nothing changed, if it cannot take the instruction. */
X86_INLINE bool quick_step(struct x86_machine *cpu, struct x86_insn *insn, __u64 ip)
{
	const __u8 *a = reg_at(cpu, insn->quick.a), *b = reg_at(cpu, insn->quick.b);
	__u64 next_ip = ip + insn->len, result;
	__u32 op = insn->quick.op;
	struct quick_operands in;

	if (op <= QUICK_FORGET) {
		struct x86_value condition;

		if (op == QUICK_FORGET)
			return quick_forget(cpu, insn, ip) && go_to(cpu, next_ip);
		if (op == QUICK_NOP)
			return go_to(cpu, next_ip);
		condition = test_condition(cpu, insn->variant);
		if (RARELY(condition.unknown))
			return false;
		if (op == QUICK_JCC) {
			insn->ways_gone |= WAY_NOT_TAKEN + condition.bits;
			return go_to(cpu, condition.bits ? insn->imm : next_ip);
		}
	}
	in = (struct quick_operands){ get_word(a), get_word(b) + insn->imm,
				      get_word(a + ORIGIN_AFTER_REG) |
					      get_word(b + ORIGIN_AFTER_REG),
				      NULL };
	if (insn->quick.memory && !quick_access(cpu, insn, ip, &in))
		return false;

	if (op == QUICK_MOV) {
		result = in.b & low_bytes(insn->rm_size);
	} else if (op >= QUICK_SUB) {
		result = quick_alu_result(cpu, insn, in.a, in.b);
		if (insn->dst == REG_SINK)
			return go_to(cpu, next_ip);
	} else if (op == QUICK_LEA) {
		result = quick_address(cpu, insn);
	} else if (op == QUICK_JMP) {
		cpu->forgets_moves = false;
		return go_to(cpu, in.b);
	} else if (op == QUICK_CALL) {
		cpu->forgets_moves = false;
		result = next_ip;
		next_ip = in.b;
	} else if (op == QUICK_MOVSX) {
		result = sign_extend(in.b, insn->rm_size);
	} else if (op == QUICK_SHIFT) {
		result = quick_shift(cpu, insn, in.a, in.b);
	} else if (op == QUICK_IMUL) {
		result = quick_multiply(cpu, insn->size, in.a, in.b);
	} else {
		__u64 holds = test_condition(cpu, insn->variant).bits;

		result = op == QUICK_SETCC ? holds : in.a ^ ((in.a ^ in.b) & -holds);
	}
	quick_write(cpu, insn, &in, result);
	return go_to(cpu, next_ip);
}

/* A bit for each general register that is not wholly known. */
X86_INLINE __u32 unknown_registers(const struct x86_machine *cpu)
{
	const __u64 tops = lane_bottoms(1) << 7;

	return top_bits(lanes_nonzero(get_word(&cpu->unknown[0]), tops), 1) |
	       top_bits(lanes_nonzero(get_word(&cpu->unknown[8]), tops), 1) << 8;
}

/* Takes up to @most instructions, and returns how many. There must be room for their references. */
X86_INLINE __u32 x86_quick_steps(struct x86_machine *cpu, __u32 most)
{
	__u32 lacking = unknown_registers(cpu) | QUICK_NEVER, cnt;

	if (cpu->idle_vector_ops < NUMBER_CRUNCHING)
		lacking |= QUICK_IN_NUMBER_CRUNCHING;
	ROLLED
	for (cnt = 0; cnt < most; cnt++) {
		__u64 ip = cpu->next_ip;
		struct x86_decoded *entry = current_entry(cpu, ip);

		if (RARELY(!entry || entry->insn.quick.needs & lacking ||
			   !quick_step(cpu, &entry->insn, ip)))
			break;
	}
	return cnt;
}

#endif
