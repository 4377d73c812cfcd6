/* SPDX-License-Identifier: GPL-2.0 */
/* The stack, and branches. */
#ifndef X86_CONTROL_H
#define X86_CONTROL_H

#include "flags.h"
#include "memory.h"

X86_INLINE int push(struct x86_machine *cpu, __u64 size, struct x86_value value)
{
	if (cpu->unknown[REG_SP])
		return SAMPLE_END_ADDRESS;
	cpu->regs[REG_SP] -= size;
	return write_ref(cpu, cpu->regs[REG_SP], size, value);
}

/* Pops into REG_MEM. */
X86_INLINE int pop(struct x86_machine *cpu, __u64 size)
{
	if (cpu->unknown[REG_SP])
		return SAMPLE_END_ADDRESS;
	cpu->regs[REG_SP] += size;
	return read_ref(cpu, cpu->regs[REG_SP] - size, size);
}

X86_INLINE int jump(struct x86_machine *cpu, struct x86_value target)
{
	if (target.unknown)
		return SAMPLE_END_BRANCH;
	cpu->next_ip = target.bits;
	return SAMPLE_CONTINUES;
}

X86_INLINE int jump_if(struct x86_machine *cpu, struct x86_value condition, __u64 target)
{
	if (condition.unknown)
		return SAMPLE_END_BRANCH;
	if (condition.bits)
		cpu->next_ip = target;
	return SAMPLE_CONTINUES;
}

X86_INLINE int branch(struct x86_machine *cpu, struct x86_insn *insn)
{
	struct x86_value condition = test_condition(cpu, insn->variant);

	if (!condition.unknown)
		insn->ways_gone |= WAY_NOT_TAKEN + condition.bits;
	return jump_if(cpu, condition, insn->imm);
}

X86_INLINE int push_or_call(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value value = get_reg(cpu, insn->b, insn->size);
	__u64 return_ip = cpu->next_ip;
	int end = SAMPLE_CONTINUES;

	/* Only pushf has no operand, and most of the flags are not kept. */
	if (RARELY(insn->b == REG_ZERO))
		value.unknown = ALL_UNKNOWN;
	if (insn->op == OP_CALL) {
		end = jump(cpu, value);
		value = make_value(return_ip, 0);
	}
	return end ? end : push(cpu, insn->size, value);
}

/* leave and ret too. */
X86_INLINE int pop_and_use(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value value;
	int end;

	if (insn->op == OP_LEAVE)
		set_reg(cpu, REG_SP, 8, get_reg(cpu, REG_BP, 8));
	end = pop(cpu, insn->size);
	if (end)
		return end;

	value = get_reg(cpu, REG_MEM, insn->size);
	if (insn->op == OP_RET) {
		cpu->regs[REG_SP] += insn->imm;
		return jump(cpu, value);
	}
	set_reg(cpu, insn->op == OP_LEAVE ? REG_BP : insn->dst, insn->size, value);
	return SAMPLE_CONTINUES;
}

X86_INLINE int loop(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value taken = make_value(1, 0);

	if (insn->variant == LOOP_SKIP_IF_ZERO)
		return jump_if(cpu, make_value(!cpu->regs[REG_CX], cpu->unknown[REG_CX]),
			       insn->imm);

	if (insn->variant != LOOP_COUNT)
		taken = test_condition(cpu, insn->variant == LOOP_WHILE_EQUAL ? CONDITION_EQUAL
									      : CONDITION_UNEQUAL);
	taken.bits &= is_nonzero(--cpu->regs[REG_CX]);
	taken.unknown |= cpu->unknown[REG_CX];
	return jump_if(cpu, taken, insn->imm);
}

#endif
