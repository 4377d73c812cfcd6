// SPDX-License-Identifier: GPL-2.0
/* The integer instructions that the interpreter models. */
#include "rules.h"

/* clang-format off */

/* The six forms at @base, and the three with an immediate under 80 to 83. */
#define ALU(base, kind, to_rm, to_reg, to_acc) \
	{ (base) + 0, (base) + 0, { ANY, OP_ALU, kind, to_rm, RM, REG, 1 } }, \
	{ (base) + 1, (base) + 1, { ANY, OP_ALU, kind, to_rm, RM, REG, OPSIZE } }, \
	{ (base) + 2, (base) + 2, { ANY, OP_ALU, kind, to_reg, REG, RM, 1 } }, \
	{ (base) + 3, (base) + 3, { ANY, OP_ALU, kind, to_reg, REG, RM, OPSIZE } }, \
	{ (base) + 4, (base) + 4, { ANY, OP_ALU, kind, to_acc, ACC, IMM, 1, IMM8 } }, \
	{ (base) + 5, (base) + 5, { ANY, OP_ALU, kind, to_acc, ACC, IMM, OPSIZE, IMM32 } }, \
	{ 0x80, 0x80, { DIGIT((base) / 8), OP_ALU, kind, to_rm, RM, IMM, 1, IMM8 } }, \
	{ 0x81, 0x81, { DIGIT((base) / 8), OP_ALU, kind, to_rm, RM, IMM, OPSIZE, IMM32 } }, \
	{ 0x83, 0x83, { DIGIT((base) / 8), OP_ALU, kind, to_rm, RM, IMM, OPSIZE, IMM8 } }

/* A byte form, and the wider one at the next opcode. */
#define PAIR(opcode, when, op, variant, dst, a, b, imm) \
	{ opcode, opcode, { when, op, variant, dst, a, b, 1, imm } }, \
	{ (opcode) + 1, (opcode) + 1, { when, op, variant, dst, a, b, OPSIZE, imm } }

#define SHIFT(digits, kind) \
	PAIR(0xc0, digits, OP_SHIFT, kind, RM, RM, IMM, IMM8), \
	PAIR(0xd0, digits, OP_SHIFT, kind, RM, RM, IMM, IMM_ONE), \
	PAIR(0xd2, digits, OP_SHIFT, kind, RM, RM, CL, NO_IMM)

static const struct x86_row plain[] = {
	ALU(0x00, ALU_ADD, RM, REG, ACC),
	ALU(0x08, ALU_OR, RM, REG, ACC),
	ALU(0x10, ALU_ADC, RM, REG, ACC),
	ALU(0x18, ALU_SBB, RM, REG, ACC),
	ALU(0x20, ALU_AND, RM, REG, ACC),
	ALU(0x28, ALU_SUB, RM, REG, ACC),
	ALU(0x30, ALU_XOR, RM, REG, ACC),
	ALU(0x38, ALU_SUB, NONE, NONE, NONE),						/* cmp */
	PAIR(0x84, ANY, OP_ALU, ALU_AND, NONE, RM, REG, NO_IMM),			/* test */
	PAIR(0xa8, ANY, OP_ALU, ALU_AND, NONE, ACC, IMM, IMM32),
	PAIR(0xf6, DIGIT(0) | DIGIT(1), OP_ALU, ALU_AND, NONE, RM, IMM, IMM32),
	PAIR(0xf6, DIGIT(2), OP_ALU, ALU_NOT, RM, RM, NONE, NO_IMM),
	PAIR(0xf6, DIGIT(3), OP_ALU, ALU_SUB, RM, NONE, RM, NO_IMM),			/* neg */
	PAIR(0xfe, DIGIT(0), OP_ALU, ALU_INC, RM, RM, IMM, IMM_ONE),
	PAIR(0xfe, DIGIT(1), OP_ALU, ALU_DEC, RM, RM, IMM, IMM_ONE),

	SHIFT(DIGIT(0), SHIFT_ROL),
	SHIFT(DIGIT(1), SHIFT_ROR),
	SHIFT(DIGIT(2), SHIFT_RCL),
	SHIFT(DIGIT(3), SHIFT_RCR),
	SHIFT(DIGIT(4) | DIGIT(6), SHIFT_LEFT),
	SHIFT(DIGIT(5), SHIFT_RIGHT),
	SHIFT(DIGIT(7), SHIFT_SIGNED),

	{ 0x69, 0x69, { ANY, OP_IMUL, 0, REG, RM, IMM, OPSIZE, IMM32 } },
	{ 0x6b, 0x6b, { ANY, OP_IMUL, 0, REG, RM, IMM, OPSIZE, IMM8 } },
	PAIR(0xf6, DIGIT(4), OP_MUL_WIDE, MULDIV_UNSIGNED, NONE, ACC, RM, NO_IMM),
	PAIR(0xf6, DIGIT(5), OP_MUL_WIDE, MULDIV_SIGNED, NONE, ACC, RM, NO_IMM),
	PAIR(0xf6, DIGIT(6), OP_DIV, MULDIV_UNSIGNED, NONE, ACC, RM, NO_IMM),
	PAIR(0xf6, DIGIT(7), OP_DIV, MULDIV_SIGNED, NONE, ACC, RM, NO_IMM),

	PAIR(0x88, ANY, OP_MOV, 0, RM, NONE, REG, NO_IMM),
	PAIR(0x8a, ANY, OP_MOV, 0, REG, NONE, RM, NO_IMM),
	PAIR(0xa0, ANY, OP_MOV, 0, ACC, NONE, MOFFS, NO_IMM),
	PAIR(0xa2, ANY, OP_MOV, 0, MOFFS, NONE, ACC, NO_IMM),
	PAIR(0xc6, DIGIT(0), OP_MOV, 0, RM, NONE, IMM, IMM32),
	{ 0xb0, 0xb7, { ANY, OP_MOV, 0, OPREG, NONE, IMM, 1, IMM8 } },
	{ 0xb8, 0xbf, { ANY, OP_MOV, 0, OPREG, NONE, IMM, OPSIZE, IMM64 } },
	{ 0x63, 0x63, { W1, OP_MOVSX, 0, REG, NONE, RM, 8, .rm_size = 4 } },
	{ 0x8d, 0x8d, { IN_MEM, OP_LEA, 0, REG, NONE, RM, OPSIZE } },
	{ 0x98, 0x98, { W1, OP_MOVSX, 0, ACC, NONE, ACC, 8, .rm_size = 4 } },		/* cdqe */
	{ 0x98, 0x98, { ANY, OP_WIDEN_AX, WIDEN_IN_AX, NONE, NONE, NONE, OPSIZE } },
	{ 0x99, 0x99, { ANY, OP_WIDEN_AX, WIDEN_INTO_DX, NONE, NONE, NONE, OPSIZE } },

	{ 0x90, 0x90, { B0, OP_NOP } },
	{ 0x90, 0x90, { PF3, OP_UNSUPPORTED } },		/* pause or xchg, by the vendor */
	{ 0x9b, 0x9b, { ANY, OP_NOP } },						/* fwait */
	{ 0x90, 0x97, { ANY, OP_EXCHANGE, EXCHANGE_SWAP, OPREG, OPREG, ACC, OPSIZE } },
	PAIR(0x86, ANY, OP_EXCHANGE, EXCHANGE_SWAP, RM, RM, REG, NO_IMM),

	{ 0x50, 0x57, { ANY, OP_PUSH, 0, NONE, NONE, OPREG, STACK } },
	{ 0x68, 0x68, { ANY, OP_PUSH, 0, NONE, NONE, IMM, STACK, IMM32 } },
	{ 0x6a, 0x6a, { ANY, OP_PUSH, 0, NONE, NONE, IMM, STACK, IMM8 } },
	{ 0xff, 0xff, { DIGIT(6), OP_PUSH, 0, NONE, NONE, RM, STACK } },
	{ 0x9c, 0x9c, { ANY, OP_PUSH, 0, NONE, NONE, NONE, STACK } },			/* pushf */
	{ 0x58, 0x5f, { ANY, OP_POP, 0, OPREG, NONE, NONE, STACK } },
	{ 0x8f, 0x8f, { DIGIT(0), OP_POP, 0, RM, NONE, NONE, STACK } },
	{ 0xc9, 0xc9, { ANY, OP_LEAVE, 0, NONE, NONE, NONE, STACK } },

	{ 0x70, 0x7f, { ANY, OP_JCC, CONDITION, NONE, NONE, IMM, STACK, REL8 } },
	{ 0xe0, 0xe0, { ANY, OP_LOOP, LOOP_WHILE_UNEQUAL, NONE, NONE, IMM, STACK, REL8 } },
	{ 0xe1, 0xe1, { ANY, OP_LOOP, LOOP_WHILE_EQUAL, NONE, NONE, IMM, STACK, REL8 } },
	{ 0xe2, 0xe2, { ANY, OP_LOOP, LOOP_COUNT, NONE, NONE, IMM, STACK, REL8 } },
	{ 0xe3, 0xe3, { ANY, OP_LOOP, LOOP_SKIP_IF_ZERO, NONE, NONE, IMM, STACK, REL8 } },
	{ 0xe9, 0xe9, { ANY, OP_JMP, 0, NONE, NONE, IMM, STACK, REL32 } },
	{ 0xeb, 0xeb, { ANY, OP_JMP, 0, NONE, NONE, IMM, STACK, REL8 } },
	{ 0xff, 0xff, { DIGIT(4), OP_JMP, 0, NONE, NONE, RM, STACK } },
	{ 0xe8, 0xe8, { ANY, OP_CALL, 0, NONE, NONE, IMM, STACK, REL32 } },
	{ 0xff, 0xff, { DIGIT(2), OP_CALL, 0, NONE, NONE, RM, STACK } },
	{ 0xc2, 0xc2, { ANY, OP_RET, 0, NONE, NONE, NONE, STACK, IMM16 } },
	{ 0xc3, 0xc3, { ANY, OP_RET, 0, NONE, NONE, NONE, STACK } },
	{ 0xcd, 0xcd, { ANY, OP_SYSCALL, 0, NONE, NONE, NONE, 1, IMM8 } },		/* int */

	PAIR(0xa4, ANY, OP_STRING, STRING_MOVS, NONE, NONE, NONE, NO_IMM),
	PAIR(0xa6, ANY, OP_STRING, STRING_CMPS, NONE, NONE, NONE, NO_IMM),
	PAIR(0xaa, ANY, OP_STRING, STRING_STOS, NONE, NONE, NONE, NO_IMM),
	PAIR(0xac, ANY, OP_STRING, STRING_LODS, NONE, NONE, NONE, NO_IMM),
	PAIR(0xae, ANY, OP_STRING, STRING_SCAS, NONE, NONE, NONE, NO_IMM),

	{ 0xf5, 0xf5, { ANY, OP_FLAG, CARRY_COMPLEMENT } },
	{ 0xf8, 0xf8, { ANY, OP_FLAG, CARRY_CLEAR } },
	{ 0xf9, 0xf9, { ANY, OP_FLAG, CARRY_SET } },
	{ 0xfc, 0xfc, { ANY, OP_FLAG, DIRECTION_UP } },
	{ 0xfd, 0xfd, { ANY, OP_FLAG, DIRECTION_DOWN } },
};

#define BITS(opcode, digit, kind, dst) \
	{ opcode, opcode, { ANY, OP_BIT_TEST, kind, dst, RM, REG, OPSIZE } }, \
	{ 0xba, 0xba, { DIGIT(digit), OP_BIT_TEST, kind, dst, RM, IMM, OPSIZE, IMM8 } }

#define DOUBLE_SHIFT(opcode, kind) \
	{ opcode, opcode, { ANY, OP_SHIFT, kind, RM, RM, REG, OPSIZE, IMM8 } }, \
	{ (opcode) + 1, (opcode) + 1, { ANY, OP_SHIFT, (kind) | SHIFT_BY_CL, RM, RM, REG, OPSIZE } }

static const struct x86_row map_0f[] = {
	{ 0x05, 0x05, { ANY, OP_SYSCALL } },
	{ 0x34, 0x34, { ANY, OP_SYSCALL } },						/* sysenter */

	/* xtest: no sample is in a transaction. The immediate stands for its last byte. */
	{ 0x01, 0x01, { NP | IN_REG | DIGIT(2) | RM_IS(6), OP_MASK, MASK_ORTEST, NONE, NONE, NONE, 1, IMM8 } },

	/* Hints, prefetches, fences and flushes make no reference. */
	{ 0x1e, 0x1e, { PF3 | IN_REG | DIGIT(1), OP_OPAQUE, 0, RM, NONE, NONE, BY_W } },/* rdssp */
	{ 0x0d, 0x0d, { ANY, OP_NOP, 0, NONE, NONE, RM } },
	{ 0x18, 0x1f, { ANY, OP_NOP, 0, NONE, NONE, RM } },
	{ 0xae, 0xae, { NP | IN_REG | DIGIT(5) | DIGIT(6) | DIGIT(7), OP_NOP, 0, NONE, NONE, RM } },
	{ 0xae, 0xae, { NP | P66 | IN_MEM | DIGIT(7), OP_NOP, 0, NONE, NONE, RM } },
	{ 0xae, 0xae, { P66 | IN_MEM | DIGIT(6), OP_NOP, 0, NONE, NONE, RM } },

	{ 0x40, 0x4f, { ANY, OP_CMOV, CONDITION, REG, REG, RM, OPSIZE } },
	{ 0x80, 0x8f, { ANY, OP_JCC, CONDITION, NONE, NONE, IMM, STACK, REL32 } },
	{ 0x90, 0x9f, { ANY, OP_SETCC, CONDITION, RM, NONE, NONE, 1 } },

	{ 0xb6, 0xb6, { ANY, OP_MOV, 0, REG, NONE, RM, OPSIZE, .rm_size = 1 } },
	{ 0xb7, 0xb7, { ANY, OP_MOV, 0, REG, NONE, RM, OPSIZE, .rm_size = 2 } },
	{ 0xbe, 0xbe, { ANY, OP_MOVSX, 0, REG, NONE, RM, OPSIZE, .rm_size = 1 } },
	{ 0xbf, 0xbf, { ANY, OP_MOVSX, 0, REG, NONE, RM, OPSIZE, .rm_size = 2 } },
	{ 0xc3, 0xc3, { NP | IN_MEM, OP_MOV, 0, RM, NONE, REG, BY_W } },		/* movnti */
	{ 0xc8, 0xcf, { P66 | W0, OP_OPAQUE, 0, OPREG, NONE, NONE, 2 } },		/* undefined */
	{ 0xc8, 0xcf, { NP | P66, OP_BSWAP, 0, OPREG, NONE, OPREG, BY_W } },

	{ 0xaf, 0xaf, { ANY, OP_IMUL, 0, REG, REG, RM, OPSIZE } },
	PAIR(0xb0, ANY, OP_EXCHANGE, EXCHANGE_COMPARE, RM, RM, REG, NO_IMM),
	PAIR(0xc0, ANY, OP_EXCHANGE, EXCHANGE_ADD, RM, RM, REG, NO_IMM),
	{ 0xc7, 0xc7, { W0 | IN_MEM | DIGIT(1), OP_EXCHANGE_PAIR, 0, RM, RM, NONE, 8 } },
	{ 0xc7, 0xc7, { W1 | IN_MEM | DIGIT(1), OP_EXCHANGE_PAIR, 0, RM, RM, NONE, 16 } },
	DOUBLE_SHIFT(0xa4, SHIFT_DOUBLE_LEFT),
	DOUBLE_SHIFT(0xac, SHIFT_DOUBLE_RIGHT),

	BITS(0xa3, 4, BIT_TEST, NONE),
	BITS(0xab, 5, BIT_SET, RM),
	BITS(0xb3, 6, BIT_RESET, RM),
	BITS(0xbb, 7, BIT_COMPLEMENT, RM),
	{ 0xb8, 0xb8, { PF3, OP_BIT_COUNT, COUNT_ONES, REG, NONE, RM, OPSIZE } },
	{ 0xbc, 0xbc, { PF3, OP_BIT_COUNT, COUNT_TRAILING, REG, NONE, RM, OPSIZE } },
	{ 0xbd, 0xbd, { PF3, OP_BIT_COUNT, COUNT_LEADING, REG, NONE, RM, OPSIZE } },
	{ 0xbc, 0xbc, { NP | P66, OP_BIT_COUNT, COUNT_BSF, REG, NONE, RM, OPSIZE } },
	{ 0xbd, 0xbd, { NP | P66, OP_BIT_COUNT, COUNT_BSR, REG, NONE, RM, OPSIZE } },
};

/* The AVX-512 mask registers are integers too. */
static const struct x86_row masks_0f[] = {
	{ 0x41, 0x41, { NP | P66, OP_MASK, MASK_AND, KREG, KVVV, KRM, MASKSIZE } },
	{ 0x42, 0x42, { NP | P66, OP_MASK, MASK_ANDN, KREG, KVVV, KRM, MASKSIZE } },
	{ 0x44, 0x44, { NP | P66, OP_MASK, MASK_NOT, KREG, NONE, KRM, MASKSIZE } },
	{ 0x45, 0x45, { NP | P66, OP_MASK, MASK_OR, KREG, KVVV, KRM, MASKSIZE } },
	{ 0x46, 0x46, { NP | P66, OP_MASK, MASK_XNOR, KREG, KVVV, KRM, MASKSIZE } },
	{ 0x47, 0x47, { NP | P66, OP_MASK, MASK_XOR, KREG, KVVV, KRM, MASKSIZE } },
	{ 0x4a, 0x4a, { NP | P66, OP_MASK, MASK_ADD, KREG, KVVV, KRM, MASKSIZE } },
	{ 0x4b, 0x4b, { P66, OP_MASK, MASK_JOIN, KREG, KVVV, KRM, 1 } },
	{ 0x4b, 0x4b, { NP | W0, OP_MASK, MASK_JOIN, KREG, KVVV, KRM, 2 } },
	{ 0x4b, 0x4b, { NP | W1, OP_MASK, MASK_JOIN, KREG, KVVV, KRM, 4 } },
	{ 0x98, 0x98, { NP | P66, OP_MASK, MASK_ORTEST, NONE, KREG, KRM, MASKSIZE } },
	{ 0x99, 0x99, { NP | P66, OP_MASK, MASK_TEST, NONE, KREG, KRM, MASKSIZE } },

	{ 0x90, 0x90, { NP | P66, OP_MOV, 0, KREG, NONE, KRM, 8, .rm_size = MASKSIZE } },
	{ 0x91, 0x91, { NP | P66, OP_MOV, 0, KRM, NONE, KREG, MASKSIZE } },
	{ 0x92, 0x92, { PF2, OP_MOV, 0, KREG, NONE, RM, 8, .rm_size = BY_W } },
	{ 0x92, 0x92, { NP | P66, OP_MOV, 0, KREG, NONE, RM, 8, .rm_size = MASKSIZE } },
	{ 0x93, 0x93, { PF2, OP_MOV, 0, REG, NONE, KRM, 8, .rm_size = BY_W } },
	{ 0x93, 0x93, { NP | P66, OP_MOV, 0, REG, NONE, KRM, 8, .rm_size = MASKSIZE } },
};

static const struct x86_row map_0f38[] = {
	{ 0xf0, 0xf0, { LEGACY | NP | P66, OP_BSWAP, 0, REG, NONE, RM, OPSIZE } },	/* movbe */
	{ 0xf1, 0xf1, { LEGACY | NP | P66, OP_BSWAP, 0, RM, NONE, REG, OPSIZE } },
	{ 0xf0, 0xf0, { LEGACY | PF2, OP_CRC32, 0, REG, REG, RM, 4, .rm_size = 1 } },
	{ 0xf1, 0xf1, { LEGACY | PF2, OP_CRC32, 0, REG, REG, RM, 4, .rm_size = OPSIZE } },
	{ 0xf5, 0xf5, { PF3, OP_BIT_FIELD, FIELD_PEXT, REG, VVVV, RM, BY_W } },
	{ 0xf5, 0xf5, { PF2, OP_BIT_FIELD, FIELD_PDEP, REG, VVVV, RM, BY_W } },
	{ 0xf2, 0xf2, { NP, OP_BIT_FIELD, FIELD_ANDN, REG, RM, VVVV, BY_W } },
	{ 0xf3, 0xf3, { NP | DIGIT(1), OP_BIT_FIELD, FIELD_BLSR, VVVV, RM, NONE, BY_W } },
	{ 0xf3, 0xf3, { NP | DIGIT(2), OP_BIT_FIELD, FIELD_BLSMSK, VVVV, RM, NONE, BY_W } },
	{ 0xf3, 0xf3, { NP | DIGIT(3), OP_BIT_FIELD, FIELD_BLSI, VVVV, RM, NONE, BY_W } },
	{ 0xf5, 0xf5, { NP, OP_BIT_FIELD, FIELD_BZHI, REG, RM, VVVV, BY_W } },
	{ 0xf7, 0xf7, { NP, OP_BIT_FIELD, FIELD_BEXTR, REG, RM, VVVV, BY_W } },
	{ 0xf6, 0xf6, { PF2, OP_MUL_WIDE, MULDIV_MULX, REG, VVVV, RM, BY_W } },
	{ 0xf7, 0xf7, { P66, OP_SHIFT, SHIFT_LEFT | SHIFT_KEEP_FLAGS, REG, RM, VVVV, BY_W } },
	{ 0xf7, 0xf7, { PF3, OP_SHIFT, SHIFT_SIGNED | SHIFT_KEEP_FLAGS, REG, RM, VVVV, BY_W } },
	{ 0xf7, 0xf7, { PF2, OP_SHIFT, SHIFT_RIGHT | SHIFT_KEEP_FLAGS, REG, RM, VVVV, BY_W } },
};

#define SHIFT_MASK(opcode, kind) \
	{ opcode, opcode, { P66, OP_MASK, kind, KREG, NONE, KRM, BYTE_BY_W, IMM8 } }, \
	{ (opcode) + 1, (opcode) + 1, { P66, OP_MASK, kind, KREG, NONE, KRM, BY_W, IMM8 } }

static const struct x86_row map_0f3a[] = {
	SHIFT_MASK(0x30, MASK_RIGHT),
	SHIFT_MASK(0x32, MASK_LEFT),
	{ 0xf0, 0xf0, { PF2, OP_SHIFT, SHIFT_ROR | SHIFT_KEEP_FLAGS, REG, RM, IMM, BY_W, IMM8 } },
};

const struct x86_rows x86_integer_rules[] = {
	X86_ROWS(MAP_PLAIN, LEGACY, plain),
	X86_ROWS(MAP_0F, LEGACY, map_0f),
	X86_ROWS(MAP_0F, VEX, masks_0f),
	X86_ROWS(MAP_0F38, VEX, map_0f38),
	X86_ROWS(MAP_0F3A, VEX, map_0f3a),
	{ 0 },
};
