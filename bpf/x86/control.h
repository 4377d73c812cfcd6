/* SPDX-License-Identifier: GPL-2.0 */
/* The stack, and branches. */
#ifndef X86_CONTROL_H
#define X86_CONTROL_H

#include "flags.h"
#include "memory.h"

X86_INLINE int push(struct x86_machine *cpu, __u64 size, struct x86_value value)
{
	if (cpu->unknown[REG_SP])
		return RUN_END_ADDRESS;
	cpu->regs[REG_SP] -= size;
	return write_ref(cpu, cpu->regs[REG_SP], size, value);
}

/* Pops into REG_LOADED. */
X86_INLINE int pop(struct x86_machine *cpu, __u64 size)
{
	if (cpu->unknown[REG_SP])
		return RUN_END_ADDRESS;
	cpu->regs[REG_SP] += size;
	return read_ref(cpu, cpu->regs[REG_SP] - size, size);
}

X86_INLINE int jump(struct x86_machine *cpu, struct x86_value target)
{
	if (target.unknown)
		return RUN_END_BRANCH;
	cpu->next_ip = target.bits;
	return RUN_CONTINUES;
}

X86_INLINE int jump_if(struct x86_machine *cpu, struct x86_value condition, __u64 target)
{
	if (condition.unknown)
		return RUN_END_BRANCH;
	if (condition.bits)
		cpu->next_ip = target;
	return RUN_CONTINUES;
}

X86_GLOBAL int x86_stack(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value b;
	int end;

	if (!cpu || !insn)
		return RUN_END_UNSUPPORTED;

	b = get_reg(cpu, insn->b, insn->size);
	if (insn->op == OP_PUSH) {
		/* Only pushf has no operand, and most of the flags are not kept. */
		if (insn->b == REG_ZERO)
			b.unknown = ALL_UNKNOWN;
		return push(cpu, insn->size, b);
	}
	if (insn->op == OP_CALL) {
		end = push(cpu, 8, make_value(cpu->next_ip, 0));
		return end ? end : jump(cpu, b);
	}

	if (insn->op == OP_LEAVE)
		set_reg(cpu, REG_SP, 8, get_reg(cpu, REG_BP, 8));
	end = pop(cpu, insn->size);
	if (end)
		return end;

	b = get_reg(cpu, REG_LOADED, insn->size);
	if (insn->op == OP_RET) {
		cpu->regs[REG_SP] += insn->imm;
		return jump(cpu, b);
	}
	set_reg(cpu, insn->op == OP_LEAVE ? REG_BP : insn->dst, insn->size, b);
	return RUN_CONTINUES;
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
