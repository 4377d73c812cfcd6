/* SPDX-License-Identifier: GPL-2.0 */
/* What Zydis says that an instruction does, for the interpreter to be held against. */
#ifndef TESTS_ORACLE_H
#define TESTS_ORACLE_H

#include <Zydis/Zydis.h>

#include "cpu_state.h"

struct oracle {
	__u8 code[X86_MAX_LEN];
	ZydisDecodedInstruction insn;
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

/* Decodes oracle->code. Returns false if it is no instruction. */
bool oracle__decode(struct oracle *oracle);

/* Draws from all encodings, until it has a valid instruction. */
void oracle__draw(struct oracle *oracle, uint64_t *seed);

/* The bytes and the assembly. It lasts until the next call. */
const char *oracle__describe(const struct oracle *oracle);

/* A hypervisor that emulates the instruction may lose the single step's trap. */
bool oracle__may_overstep(const struct oracle *oracle);

/* Does the operand name memory that is accessed? */
bool oracle__accesses(const struct oracle *oracle, const ZydisDecodedOperand *operand);
__u64 oracle__address(const struct oracle *oracle, const ZydisDecodedOperand *operand,
		      const struct cpu_state *before);

/* Are these just the references that the instruction makes? */
bool oracle__agrees(const struct oracle *oracle, const struct cpu_state *before,
		    const struct run_ref *refs, size_t cnt);

/* 0 to 15, or -1 for a register of another kind. */
int gpr_number(ZydisRegister reg);

#endif
