/* SPDX-License-Identifier: GPL-2.0 */
/* The memory that an instruction reads and writes. */
#ifndef USER_EXACT_ACCESSES_H
#define USER_EXACT_ACCESSES_H

#include "insn.h"

struct decoded {
	ZydisDecodedInstruction insn;
	ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

/* False if translated code could not tell the addresses. */
bool insn__find_accesses(struct insn *insn, const struct decoded *from);

#endif
