/* SPDX-License-Identifier: GPL-2.0 */
/* What Zydis says that an instruction does, for the interpreter to be held against. */
#ifndef TESTS_ORACLE_H
#define TESTS_ORACLE_H

#include <Zydis/Zydis.h>

#include "cpu_state.h"
#include "user/exact/code/insn.h"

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

/* Moves the base registers so that the operands start in the first AIMED_RANGE bytes of @page. */
#define AIMED_RANGE 2048
bool oracle__aim(const struct oracle *oracle, struct cpu_state *state, const void *page,
		 uint64_t *seed);

/* Are these just the references that the instruction makes? */
bool oracle__agrees(const struct oracle *oracle, const struct cpu_state *before,
		    const struct sample_ref *refs, size_t cnt);

#endif
