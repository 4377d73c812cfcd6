/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Writes the few instructions that tracing adds, none of which touches the flags or the stack.
 * It also marks, for every point of the code, where the thread's original state is to be found.
 */
#ifndef USER_EXACT_EMITTER_H
#define USER_EXACT_EMITTER_H

#include <stdbool.h>

#include "layout.h"

enum pc_source {
	PC_IN_MARK,
	PC_IN_SLOT,
	PC_AFTER_CALL, /* in the slot, less the system call that has been made */
	PC_REPEATS_IF_EQUAL, /* in the mark, unless the flags say that the instruction is over */
	PC_REPEATS_IF_UNEQUAL,
};

/* Holds from its offset up to the next mark's. */
struct mark {
	uint64_t pc : 56;
	uint64_t insn_len : 8;
	uint32_t offset;
	uint16_t spilled; /* a bit for each register whose value is in the slot */
	uint8_t pending; /* references that have been made, and lie past the slot's cursor */
	uint8_t pc_source;
};

struct emitter {
	uint8_t *region;
	uint32_t at;
	uint32_t end;
	struct mark state;
	struct mark *marks;
	size_t mark_cnt;
	size_t mark_room;
};

/* With `in_area`, the displacement is an offset into the area. */
struct address {
	enum gpr base;
	enum gpr index;
	int32_t disp;
	uint8_t scale_shift;
	bool via_gs;
	bool in_region;
	bool is_32_bit;
};

#define AT(reg, offset) ((struct address){ .base = (reg), .index = GPR_NONE, .disp = (offset) })
#define IN_REGION(offset) ((struct address){ GPR_NONE, GPR_NONE, (offset), .in_region = true })
#define VIA_GS(reg, offset) ((struct address){ (reg), GPR_NONE, (offset), .via_gs = true })
#define IN_SLOT(field) VIA_GS(GPR_NONE, FROM_GS(field))

/* Opcodes that take a register and memory. */
#define MEM_WIDE 0x10000
enum memory_op {
	MEM_LOAD = MEM_WIDE | 0x8b,
	MEM_LOAD_32 = 0x8b,
	MEM_LOAD_16 = 0x0fb7,
	MEM_LOAD_8 = 0x0fb6,
	MEM_STORE = MEM_WIDE | 0x89,
	MEM_STORE_32 = 0x89,
	MEM_EXCHANGE_32 = 0x87,
	MEM_LEA = MEM_WIDE | 0x8d,
	MEM_LEA_32 = 0x8d,
};

#define OPCODE_JRCXZ 0xe3
#define OPCODE_JMP_SHORT 0xeb
#define JUMP_ALWAYS (-1)
#define CONDITION_EQUAL 4
#define CONDITION_UNEQUAL 5
#define SYSCALL_LEN 2

/* Whole instructions. None has a zero byte. */
#define INSN_SYSCALL "\x0f\x05"
#define INSN_RDTSC "\x0f\x31"
#define INSN_NOT_RCX "\x48\xf7\xd1"
#define INSN_MOVZX_ECX_AX "\x0f\xb7\xc8"
#define INSN_MOVZX_ECX_CX "\x0f\xb7\xc9"

/* Returns -ENOSPC or -ENOMEM unless there is room for the largest block. */
int emitter__reserve(struct emitter *out);
/* The mark that holds at @offset, or NULL if nothing was emitted there. */
const struct mark *emitter__find(const struct emitter *out, uint64_t offset);

/* Notes that `state` holds from here on. */
void emit_mark(struct emitter *out);
void emit_spill(struct emitter *out, enum gpr reg);
/* Of those in the mask @regs, the ones that are spilled. */
void emit_restore(struct emitter *out, unsigned int regs);

void emit_bytes(struct emitter *out, const void *bytes, size_t len);
void emit_op(struct emitter *out, enum memory_op op, enum gpr reg, struct address address);
void emit_constant(struct emitter *out, enum gpr reg, uint64_t value);
void emit_store_constant(struct emitter *out, struct address address, uint32_t value);
void emit_push(struct emitter *out, enum gpr reg);
/* Takes one of the INSN_ strings. */
void emit_fixed(struct emitter *out, const char *insn);
void emit_jump_through(struct emitter *out, struct address address);
void emit_jump_to_register(struct emitter *out, enum gpr reg);

/* Returns the place of its displacement, which one store can change while other threads run. */
uint32_t emit_jump(struct emitter *out, int condition);
void patch_jump(uint8_t *region, uint32_t place, uint32_t target);

/* For jumps of one byte. @target can be 0, and the jump be landed later by what it returns. */
uint32_t emit_short_jump(struct emitter *out, uint8_t opcode, uint32_t target);
void patch_short_jump(struct emitter *out, uint32_t place);

#endif
