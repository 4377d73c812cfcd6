/* SPDX-License-Identifier: GPL-2.0 */
/* What the translator needs to know of one instruction: its control flow, registers and memory. */
#ifndef USER_EXACT_INSN_H
#define USER_EXACT_INSN_H

#include <Zydis/Zydis.h>

#include "emitter.h"
#include "recipe.h"

#define INSN_MAX_ACCESSES 2
/* A gather makes the most, and its fetch is one more. */
#define INSN_MAX_REFS (RECIPE_MAX_LANES + 1)

enum flow {
	FLOW_NEXT,
	FLOW_REPEAT, /* a string instruction with a repeat prefix */
	FLOW_BRANCH,
	FLOW_COUNT_BRANCH, /* loop and jrcxz, which have no long form */
	FLOW_JUMP,
	FLOW_CALL,
	FLOW_RETURN,
	FLOW_SYSCALL,
};

struct memory_access {
	struct address address; /* with no base and no index, `constant` counts instead */
	uint64_t constant;
	uint16_t size;
	bool is_write;
	bool via_fs;
	struct recipe_form form;
	ZydisRegister mask; /* for a recipe; likewise `indexes` */
	ZydisRegister indexes;
};

struct insn {
	uint64_t pc;
	uint8_t len;
	uint8_t bytes[ZYDIS_MAX_INSTRUCTION_LENGTH]; /* of a FLOW_REPEAT, without the prefix */
	uint8_t byte_cnt;
	uint8_t access_cnt;
	uint16_t regs; /* a bit for each general register that it uses */

	enum flow flow;
	uint64_t target; /* 0: it is in `target_reg`, or else read by the first access */
	enum gpr target_reg;
	int condition; /* the branch's or, for FLOW_REPEAT, the one that ends it early */
	uint16_t popped; /* by a return, besides its address */
	bool loads_sp; /* with a mov */

	/*
	 * If its operand is relative to RIP, `relative_addr` has to be put in a register below R8,
	 * and that register's number into the byte at this offset. Otherwise 0.
	 */
	uint8_t modrm_offset;
	uint64_t relative_addr;

	struct memory_access accesses[INSN_MAX_ACCESSES]; /* in their order */
};

/* False if it has to run natively, or if @len bytes hold no instruction. */
bool insn__decode(struct insn *insn, uint64_t pc, const uint8_t *code, size_t len);

/* GPR_NONE for a register of any other kind. */
enum gpr gpr_of(ZydisRegister reg);

#endif
