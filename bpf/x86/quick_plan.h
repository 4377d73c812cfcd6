/* SPDX-License-Identifier: GPL-2.0 */
/* The last part of decoding: works out how quick.h can take an instruction, if it can. */
#ifndef X86_QUICK_PLAN_H
#define X86_QUICK_PLAN_H

#include "insn.h"

X86_INLINE __u32 quick_alu(const struct x86_insn *insn)
{
	switch (insn->variant) {
	case ALU_ADD:
	case ALU_INC:
		return QUICK_ADD;
	case ALU_SUB:
	case ALU_DEC:
		return QUICK_SUB;
	case ALU_AND:
		return QUICK_AND;
	case ALU_OR:
		return QUICK_OR;
	case ALU_XOR:
		return QUICK_XOR;
	default:
		return QUICK_NONE;
	}
}

/* Its only result is a vector register, and its memory operand is read whole. */
X86_INLINE bool is_forgettable(const struct x86_insn *insn)
{
	return insn->dst >= REG_V0 && insn->dst < REG_VMEM && !insn->mask &&
	       insn->scalar_source == REG_ZERO && (insn->op != OP_OPAQUE || !insn->variant);
}

X86_INLINE int quick_op(const struct x86_insn *insn)
{
	bool is_plain_stack;

	if (insn->traits & (TRAIT_ADDR32 | TRAIT_HIGH_BYTES) ||
	    (insn->segment != REG_ZERO && insn->index != REG_ZERO))
		return QUICK_NONE;

	is_plain_stack = !(insn->traits & TRAIT_MEMORY) && insn->size == 8;
	switch (insn->op) {
	case OP_NOP:
		return QUICK_NOP;
	case OP_LEA:
		return QUICK_LEA;
	case OP_MOV:
		return QUICK_MOV;
	case OP_MOVSX:
		return QUICK_MOVSX;
	case OP_ALU:
		return (int)quick_alu(insn);
	case OP_JCC:
		return QUICK_JCC;
	case OP_JMP:
		return QUICK_JMP;
	case OP_CMOV:
		return QUICK_CMOV;
	case OP_SETCC:
		return QUICK_SETCC;
	case OP_IMUL:
		return QUICK_IMUL;
	case OP_SHIFT:
		return insn->size >= 4 && (insn->variant & SHIFT_KIND) <= SHIFT_ROR ? QUICK_SHIFT
										    : QUICK_NONE;
	case OP_PUSH:
		return is_plain_stack && insn->b != REG_ZERO ? QUICK_MOV : QUICK_NONE;
	case OP_POP:
		return is_plain_stack ? QUICK_MOV : QUICK_NONE;
	case OP_CALL:
		return is_plain_stack ? QUICK_CALL : QUICK_NONE;
	case OP_OPAQUE:
	case OP_FLOAT:
	case OP_VFLOAT:
	case OP_VMOV:
	case OP_VBROADCAST:
	case OP_VSHUFFLE:
		return is_forgettable(insn) ? QUICK_FORGET : QUICK_NONE;
	case OP_RET:
		return insn->imm ? QUICK_NONE : QUICK_JMP;
	default:
		return QUICK_NONE;
	}
}

/* Memory and immediates are added to the register that stands for them, which is always 0. */
X86_INLINE int quick_place(struct x86_insn *insn, __u32 reg)
{
	if (reg > REG_SINK)
		return REG_ZERO * sizeof(__u64);
	if (reg < X86_GPR_CNT)
		insn->quick.needs |= 1U << reg;
	else if (reg < REG_FS)
		insn->quick.needs |= QUICK_NEVER;
	return (int)(reg * sizeof(__u64));
}

X86_GLOBAL int x86_plan_quick(struct x86_insn *insn)
{
	struct x86_quick *quick;
	bool pushes, pops;

	if (!insn)
		return 0;

	quick = &insn->quick;
	*quick = (struct x86_quick){ .op = quick_op(insn) };
	if (!quick->op) {
		quick->needs = QUICK_NEVER;
		return 0;
	}
	if (quick->op == QUICK_FORGET && insn->op != OP_OPAQUE)
		quick->needs = QUICK_IN_NUMBER_CRUNCHING;
	pushes = insn->op == OP_PUSH || insn->op == OP_CALL;
	pops = insn->op == OP_POP || insn->op == OP_RET;
	if (pushes || pops) {
		insn->disp = pushes ? -8 : 0;
		quick->stack_change = pushes ? -8 : 8;
	}
	if (insn->traits & TRAIT_MEMORY || quick->stack_change)
		quick->memory = (insn->a == REG_MEM) * QUICK_A |
				(insn->b == REG_MEM || pops) * QUICK_B |
				(insn->dst == REG_MEM || pushes) * QUICK_DST;
	quick->base = quick_place(insn, pushes || pops ? REG_SP : insn->base);
	quick->index = quick_place(insn, insn->index);
	quick->a = quick_place(insn, insn->op == OP_LEA ? insn->base : insn->a);
	quick->b = quick_place(insn, insn->op == OP_LEA ? insn->index : insn->b);
	quick->dst = quick_place(insn, insn->dst);
	if (insn->segment != REG_ZERO && insn->traits & TRAIT_MEMORY) {
		quick->index = quick_place(insn, insn->segment);
		insn->scale_shift = 0;
	}
	return 0;
}

#endif
