/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A small x86-64 assembler for the instructions that tracing adds, none of which changes the flags.
 * It also keeps marks, which say for every point of the code where the thread's original state is.
 * To spill a register is to save it in the thread's slot, so that translated code can use it.
 */
#ifndef USER_EXACT_EMITTER_H
#define USER_EXACT_EMITTER_H

#include <stdbool.h>

#include "layout.h"

/* Where the original address of a point is to be found. */
enum pc_source {
	PC_IN_MARK,
	PC_IN_SLOT,
	PC_AFTER_CALL, /* the slot has that of a system call, which has been made */
	PC_REPEATS_IF_EQUAL, /* in the mark, unless the flags say that the instruction is over */
	PC_REPEATS_IF_UNEQUAL,
};

/* Describes the code from its offset up to the next mark's. */
struct mark {
	uint64_t pc : 56;
	uint64_t insn_len : 8;
	uint32_t offset;
	uint16_t spilled; /* a bit for each register whose value is in the slot */
	uint16_t pending : 12; /* words past the slot's cursor, of references that have been made */
	uint16_t pc_source : 4;
};

struct emitter {
	uint8_t *region;
	uint32_t at; /* the offset of the next byte */
	uint32_t end;
	struct mark state; /* as of `at` */
	struct mark *marks;
	size_t mark_cnt;
	size_t mark_room;
};

/* A memory operand. With `in_region`, the displacement is an offset into the shared region. */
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
#define IN_SLOT(field) IN_SLOT_AT(field, 0)
#define IN_SLOT_AT(field, byte) VIA_GS(GPR_NONE, FROM_GS(field) + (int32_t)(byte))

#define OPCODE_ESCAPE 0x0f
#define OPCODE_XCHG 0x87
#define OPCODE_MOV_TO_MEMORY 0x89
#define OPCODE_MOV_FROM_MEMORY 0x8b
#define OPCODE_LEA 0x8d
#define OPCODE_MOVZX_8 (OPCODE_ESCAPE << 8 | 0xb6)
#define OPCODE_MOVZX_16 (OPCODE_ESCAPE << 8 | 0xb7)

/* Instructions that take a register and memory: an opcode, and whether it needs REX.W. */
#define MEM_WIDE 0x10000
enum memory_op {
	MEM_LOAD = MEM_WIDE | OPCODE_MOV_FROM_MEMORY,
	MEM_LOAD_32 = OPCODE_MOV_FROM_MEMORY,
	MEM_LOAD_16 = OPCODE_MOVZX_16,
	MEM_LOAD_8 = OPCODE_MOVZX_8,
	MEM_STORE = MEM_WIDE | OPCODE_MOV_TO_MEMORY,
	MEM_STORE_32 = OPCODE_MOV_TO_MEMORY,
	MEM_EXCHANGE_32 = OPCODE_XCHG,
	MEM_LEA = MEM_WIDE | OPCODE_LEA,
	MEM_LEA_32 = OPCODE_LEA,
};

#define REX 0x40
#define REX_B 0x01
#define MOD_DISP32 0x80

#define OPCODE_JRCXZ 0xe3
#define OPCODE_JMP_SHORT 0xeb
/* A condition is the low four bits of a conditional jump's opcode, or this. */
#define JUMP_ALWAYS (-1)
#define CONDITION_MASK 0x0f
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
/* Reloads those of the registers in the mask @regs that are spilled. */
void emit_restore(struct emitter *out, unsigned int regs);

void emit_bytes(struct emitter *out, const void *bytes, size_t len);
void emit_op(struct emitter *out, enum memory_op op, enum gpr reg, struct address address);
void emit_constant(struct emitter *out, enum gpr reg, uint64_t value);
void emit_store_constant(struct emitter *out, struct address address, uint32_t value);
void emit_store_byte(struct emitter *out, struct address address, uint8_t value);
void emit_push(struct emitter *out, enum gpr reg);
/* Takes one of the INSN_ strings. */
void emit_fixed(struct emitter *out, const char *insn);
void emit_jump_through(struct emitter *out, struct address address);
void emit_jump_to_register(struct emitter *out, enum gpr reg);

/* Returns the place of its displacement, which one store can change while other threads run. */
uint32_t emit_jump(struct emitter *out, int condition);
void patch_jump(uint8_t *region, uint32_t place, uint32_t target);

/* For a displacement of one byte. Give 0 for a @target that is yet to come, and patch it there. */
uint32_t emit_short_jump(struct emitter *out, uint8_t opcode, uint32_t target);
void patch_short_jump(struct emitter *out, uint32_t place);

#endif
