/* SPDX-License-Identifier: GPL-2.0 */
/* movs, cmps, stos, lods and scas. With a repeat prefix, a step is one element. */
#ifndef X86_STRING_OPS_H
#define X86_STRING_OPS_H

#include "control.h"

/* Returns the address in @reg, and moves that on to the next element. */
X86_INLINE __u64 advance(struct x86_machine *cpu, enum x86_reg reg, __u64 size)
{
	__u64 addr = cpu->regs[reg];

	cpu->regs[reg] += cpu->downwards ? -size : size;
	return addr;
}

X86_GLOBAL int x86_string_element(struct x86_machine *cpu, const struct x86_insn *insn)
{
	struct x86_value value, segment;
	__u64 size, addr;
	int end;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	size = insn->size;
	value = get_reg(cpu, REG_AX, size);
	if (insn->variant != STRING_STOS && insn->variant != STRING_SCAS) {
		segment = get_reg(cpu, insn->segment, 8);
		if (cpu->unknown[REG_SI] | segment.unknown)
			return SAMPLE_END_ADDRESS;
		end = read_ref(cpu, segment.bits + advance(cpu, REG_SI, size), size);
		if (end)
			return end;
		value = get_reg(cpu, REG_MEM, size);
	}
	if (insn->variant == STRING_LODS) {
		set_reg(cpu, REG_AX, size, value);
		return SAMPLE_CONTINUES;
	}

	if (cpu->unknown[REG_DI])
		return SAMPLE_END_ADDRESS;
	addr = advance(cpu, REG_DI, size);
	if (insn->variant == STRING_MOVS || insn->variant == STRING_STOS)
		return write_ref(cpu, addr, size, value);

	end = read_ref(cpu, addr, size);
	if (!end)
		set_compare_flags(cpu, value, get_reg(cpu, REG_MEM, size), size);
	return end;
}

X86_INLINE int step_string(struct x86_machine *cpu, const struct x86_insn *insn)
{
	bool repeats = insn->traits & (TRAIT_REPE | TRAIT_REPNE);
	struct x86_value again = make_value(1, 0);
	int end;

	if (repeats && cpu->unknown[REG_CX])
		return SAMPLE_END_BRANCH;
	if (repeats && !cpu->regs[REG_CX])
		return SAMPLE_CONTINUES;
	end = x86_string_element(cpu, insn);
	if (end || !repeats || !--cpu->regs[REG_CX])
		return end;

	if (insn->variant == STRING_CMPS || insn->variant == STRING_SCAS)
		again = test_condition(cpu, insn->traits & TRAIT_REPE ? CONDITION_EQUAL
								      : CONDITION_UNEQUAL);
	return jump_if(cpu, again, cpu->ip);
}

#endif
