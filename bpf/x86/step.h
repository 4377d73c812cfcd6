/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The interpreter, which predicts the references that a thread is about to make.
 *
 * The kernel cannot watch a thread's loads and stores, but at a tick it has the thread's general
 * registers and can read its memory, and those decide what the thread does next. So the interpreter
 * runs ahead of the stopped thread, on a copy, as a CPU does in runahead execution. It copies each
 * line when first touched, sends stores to the copy, and logs every address. Then the copy is
 * dropped, and the thread does it all for real.
 *
 * What a tick does not have, above all the vector registers, starts as unknown. Every byte of every
 * register and line carries a mark for that, and a result is unknown if an input was. Programs soon
 * overwrite such values, so a mark matters only when it reaches a branch or an address; guess.h
 * takes over there.
 *
 * Call x86_begin_sample(), set the registers, and call x86_advance() until it gives a reason to
 * end. The references pile up in cpu->record. docs/interpreter.md lists what is modelled.
 */
#ifndef X86_STEP_H
#define X86_STEP_H

#include "arithmetic.h"
#include "clocks.h"
#include "fetch.h"
#include "guess.h"
#include "quick.h"
#include "string_ops.h"
#include "vector.h"
#include "vector_moves.h"

/* The most instructions that one call of the fast path takes, and what the call itself costs. */
#define QUICK_STEPS 32
#define WORK_PER_STEP 4

/* Forgets all memory. The vector and mask registers become unknown, and are guessed to be 0. */
X86_GLOBAL int x86_begin_sample(struct x86_machine *cpu, __u64 ip, __u64 eflags)
{
	struct sample_header *header;

	if (!cpu)
		return 0;

	cpu->sample_number++;
	cpu->next_ip = ip;
	cpu->flags = flags_from_eflags(eflags);
	cpu->downwards = direction_from_eflags(eflags);
	cpu->unknown_flags = cpu->ref_cnt = cpu->line_cnt = cpu->work = 0;
	cpu->idle_vector_ops = cpu->code.size = 0;
	header = settled(&cpu->record.header);
	header->insn_cnt = header->guess_cnt = header->unsure_cnt = 0;
	cpu->blind_gathers = cpu->ignores_gather_masks = 0;
	cpu->forgets_moves = cpu->lacks_spilled_value = false;
	for (int i = 0; i < X86_FIXED_SPANS; i++)
		cpu->fixed_code[i].size = 0;
	for (int reg = 0; reg < REG_MEM; reg++) {
		cpu->unknown[reg] = reg >= REG_K0 && reg < REG_K0 + X86_MASK_CNT ? ALL_UNKNOWN : 0;
		cpu->regs[reg] = cpu->origins[reg] = 0;
	}
	ROLLED
	for (int i = 0; i < X86_VEC_CNT + X86_MMX_CNT; i++) {
		clear_vector(&cpu->vectors[i]);
		cpu->vectors[i].unknown = ~0ULL;
	}
	return 0;
}

X86_GLOBAL int x86_opaque(struct x86_machine *cpu, const struct x86_insn *insn)
{
	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	forget_result(cpu, insn);
	for (int reg = REG_AX; reg <= REG_BX; reg++)
		cpu->unknown[reg] |= -(insn->variant >> reg & 1);
	if (insn->variant & CLOBBER_FLAGS)
		forget_flags(cpu, FLAGS_ALL);
	if (insn->variant & CLOBBER_V0)
		cpu->vectors[0].unknown = ~0ULL;
	if (insn->variant & CLOBBER_MMX) {
		for (int i = 0; i < X86_MMX_CNT; i++)
			cpu->vectors[REG_MM0 - REG_V0 + i].unknown = ~0ULL;
	}

	if (insn->traits & TRAIT_WRITES) {
		cpu->vectors[REG_VRESULT - REG_V0].unknown = ~0ULL;
		return store_vector(cpu, low_bits(insn->rm_size));
	}
	if (insn->traits & TRAIT_READS)
		log_ref(cpu, cpu->address, insn->rm_size, false);
	return SAMPLE_CONTINUES;
}

X86_INLINE void change_flag(struct x86_machine *cpu, const struct x86_insn *insn)
{
	if (insn->variant == CARRY_COMPLEMENT)
		cpu->flags ^= FLAG_CF;
	else if (insn->variant == CARRY_CLEAR || insn->variant == CARRY_SET)
		set_flags(cpu, FLAG_CF, insn->variant == CARRY_SET, 0);
	else
		cpu->downwards = insn->variant == DIRECTION_DOWN;
}

/* None of these accesses memory itself, so this frame is in none of the long chains of calls. */
X86_GLOBAL int x86_rare_scalar(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value value, condition;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	switch (insn->op) {
	case OP_CMOV:
		condition = test_condition(cpu, insn->variant);
		value = get_reg(cpu, condition.bits ? insn->b : insn->a, insn->size);
		value.unknown |= -is_nonzero(condition.unknown);
		break;
	case OP_SETCC:
		condition = test_condition(cpu, insn->variant);
		value = derived(condition.bits, condition.unknown);
		break;
	case OP_BSWAP:
		value = get_reg(cpu, insn->b, insn->size);
		value = derived(__builtin_bswap64(value.bits) >> top_shift(insn->size),
				value.unknown);
		break;
	case OP_WIDEN_AX:
		widen_ax(cpu, insn);
		return SAMPLE_CONTINUES;
	case OP_FLAG:
		change_flag(cpu, insn);
		return SAMPLE_CONTINUES;
	case OP_LOOP:
		return loop(cpu, insn);
	case OP_CRC32:
		return x86_crc32(cpu, insn);
	case OP_DIV:
		return x86_divide(cpu, insn);
	case OP_BIT_TEST:
		return x86_bit_test(cpu, insn);
	case OP_BIT_COUNT:
		return x86_bit_count(cpu, insn);
	case OP_BIT_FIELD:
		return x86_bit_field(cpu, insn);
	case OP_EXCHANGE:
		return x86_exchange(cpu, insn);
	case OP_MASK:
		return x86_mask(cpu, insn);
	default:
		return SAMPLE_END_UNSUPPORTED;
	}
	set_reg(cpu, insn->dst, insn->size, value);
	return SAMPLE_CONTINUES;
}

/* BPF has no jump tables, so the commonest operations are tried first. */
X86_INLINE int run_scalar(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value value;

	if (insn->op == OP_MOV || insn->op == OP_MOVSX) {
		value = get_reg(cpu, insn->b, insn->rm_size);
		if (insn->op == OP_MOVSX)
			value = derived(sign_extend(value.bits, insn->rm_size), value.unknown);
		set_reg(cpu, insn->dst, insn->size, value);
		return SAMPLE_CONTINUES;
	}
	if (insn->op == OP_ALU) {
		alu(cpu, insn);
		return SAMPLE_CONTINUES;
	}
	switch (insn->op) {
	case OP_SHIFT:
		return shift(cpu, insn);
	case OP_PUSH:
	case OP_CALL:
		return push_or_call(cpu, insn);
	case OP_POP:
	case OP_RET:
	case OP_LEAVE:
		return pop_and_use(cpu, insn);
	case OP_JMP:
		return jump(cpu, get_reg(cpu, insn->b, 8));
	case OP_IMUL:
	case OP_MUL_WIDE:
		return x86_multiply(cpu, insn);
	case OP_STRING:
		return step_string(cpu, insn);
	default:
		return x86_rare_scalar(cpu, insn);
	}
}

/* Copies AH to BH out of their registers before an instruction that names one. */
X86_GLOBAL int x86_split_high_bytes(struct x86_machine *cpu)
{
	for (int reg = REG_AX; cpu && reg <= REG_BX; reg++) {
		cpu->regs[REG_AH + reg] = cpu->regs[reg] >> 8;
		cpu->unknown[REG_AH + reg] = cpu->unknown[reg] >> 1;
	}
	return 0;
}

X86_GLOBAL int x86_merge_high_byte(struct x86_machine *cpu, __u64 high)
{
	struct x86_value byte;
	__u64 reg;

	if (!cpu || high < REG_AH || high > REG_AH + REG_BX)
		return 0;

	byte = get_reg(cpu, high, 1);
	reg = bounded(high - REG_AH, 4);
	cpu->regs[reg] = (cpu->regs[reg] & ~0xff00ULL) | byte.bits << 8;
	cpu->unknown[reg] = (cpu->unknown[reg] & ~2) | byte.unknown << 1;
	return 0;
}

/* A read-modify-write is one reference, a write. */
X86_INLINE int step_scalar(struct x86_machine *cpu, const struct x86_insn *insn)
{
	int end;

	cpu->regs[REG_IMM] = insn->imm;
	if (insn->traits & TRAIT_READS) {
		end = load(cpu, cpu->address, insn->rm_size);
		if (RARELY(end))
			return end;
		if (!(insn->traits & TRAIT_WRITES))
			log_ref(cpu, cpu->address, insn->rm_size, false);
	}
	*origin_of(cpu, insn->dst) = *origin_of(cpu, insn->a) | *origin_of(cpu, insn->b);
	if (RARELY(insn->traits & TRAIT_HIGH_BYTES))
		x86_split_high_bytes(cpu);

	end = run_scalar(cpu, insn);
	if (end || !(insn->traits & (TRAIT_HIGH_BYTES | TRAIT_WRITES)))
		return end;

	if (insn->traits & TRAIT_HIGH_BYTES) {
		x86_merge_high_byte(cpu, insn->dst);
		if (insn->op == OP_EXCHANGE && insn->variant != EXCHANGE_COMPARE)
			x86_merge_high_byte(cpu, insn->b);
	}
	if (insn->traits & TRAIT_WRITES)
		return write_ref(cpu, cpu->address, insn->rm_size, get_reg(cpu, REG_MEM, 8));
	return SAMPLE_CONTINUES;
}

/* For the references of @quick_cnt quick steps, which make one at most, and of any one other. */
X86_INLINE bool x86_has_room(const struct x86_machine *cpu, __u32 quick_cnt)
{
	return cpu->ref_cnt <= SAMPLE_MAX_REFS - X86_MAX_GATHERED - quick_cnt;
}

/* Interprets one instruction, and never guesses. Returns an enum sample_end. */
X86_INLINE int x86_step(struct x86_machine *cpu)
{
	struct x86_value address;
	struct x86_insn *insn;
	int end;

	cpu->ip = cpu->next_ip;
	end = is_fetched(cpu, cpu->ip) ? SAMPLE_CONTINUES : x86_fetch(cpu);
	if (end)
		return end;
	insn = &decoded_at(cpu, cpu->ip)->insn;
	cpu->next_ip += insn->len;
	if (insn->op == OP_JCC)
		return branch(cpu, insn);
	if (insn->op <= OP_NOP) {
		if (insn->op == OP_NOP)
			return SAMPLE_CONTINUES;
		return insn->op == OP_SYSCALL ? SAMPLE_END_SYSCALL : SAMPLE_END_UNSUPPORTED;
	}

	if (insn->traits & TRAIT_MEMORY || insn->op == OP_LEA) {
		address = operand_address(cpu, insn);
		if (insn->op == OP_LEA) {
			set_reg(cpu, insn->dst, insn->size, derived(address.bits, address.unknown));
			*origin_of(cpu, insn->dst) = cpu->address_origin;
			return SAMPLE_CONTINUES;
		}
		if (address.unknown)
			return SAMPLE_END_ADDRESS;
		cpu->address = address.bits;
	}
	if (insn->op >= OP_MOV && insn->op < OP_EXCHANGE_PAIR)
		return step_scalar(cpu, insn);
	switch (insn->op) {
	case OP_OPAQUE:
		return x86_opaque(cpu, insn);
	case OP_EXCHANGE_PAIR:
		return x86_exchange_pair(cpu, insn);
	case OP_CLOCK:
		return x86_read_clock(cpu, insn);
	case OP_VGATHER:
		return x86_gather(cpu, insn);
	case OP_FLOAT:
		return x86_float(cpu, insn);
	default:
		return is_plain_move(cpu, insn) ? x86_move_plainly(cpu, insn)
						: x86_vector(cpu, insn);
	}
}

X86_GLOBAL int x86_take_quick_steps(struct x86_machine *cpu)
{
	return cpu ? (int)x86_quick_steps(cpu, QUICK_STEPS) : 0;
}

/* Interprets a few instructions, and adds them to cpu->work. Returns an enum sample_end. */
X86_INLINE int x86_advance(struct x86_machine *cpu)
{
	struct sample_header *header = settled(&cpu->record.header);
	int end = SAMPLE_CONTINUES;
	__u32 cnt;

	if (RARELY(!header->insn_cnt))
		x86_note_tick(cpu);
	if (RARELY(!x86_has_room(cpu, QUICK_STEPS)))
		return x86_go_on(cpu, SAMPLE_END_FULL);
	cnt = x86_take_quick_steps(cpu);
	header->insn_cnt += cnt;
	cpu->work += cnt + WORK_PER_STEP;
	if (cnt < QUICK_STEPS) {
		header->insn_cnt++;
		end = x86_step(cpu);
	}
	if (RARELY(end | cpu->lacks_spilled_value))
		end = x86_go_on(cpu, end);
	if (RARELY(header->guess_cnt))
		header->unsure_cnt = cpu->ref_cnt - cpu->sure_cnt;
	return end;
}

#endif
