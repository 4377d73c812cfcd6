// SPDX-License-Identifier: GPL-2.0
/*
 * The vector instructions that the interpreter models: those that move data, and those with which
 * string routines search it. `size` is that of the operand that may be in memory.
 */
#include "rules.h"

/* clang-format off */

#define NOT_EVEX (LEGACY | VEX)

#define LOAD(opcode, when, size, lane_size) \
	{ opcode, opcode, { when, OP_VMOV, 0, XREG, NONE, XRM, size, .lane = (lane_size) } }
#define STORE(opcode, when, size, lane_size) \
	{ opcode, opcode, { when, OP_VMOV, 0, XRM, NONE, XREG, size, .lane = (lane_size) } }
#define BROADCAST(opcode, source, size, lane_size) \
	{ opcode, opcode, { P66, OP_VBROADCAST, 0, XREG, NONE, source, size, .lane = (lane_size) } }
#define LANES(opcode, when, kind, lane_size) \
	{ opcode, opcode, { when, OP_VLANES, kind, XREG, XVVV, XRM, VEC, .lane = (lane_size) } }
#define TO_MASK(opcode, when, kind, imm, lane_size) \
	{ opcode, opcode, \
	  { EVEX | (when), OP_VTO_BITS, kind, KREG, XVVV, XRM, VEC, imm, .lane = (lane_size) } }
#define COMPARE(opcode, kind, lane_size) \
	TO_MASK(opcode, P66, kind, NO_IMM, lane_size), LANES(opcode, P66, kind, lane_size)
#define SIGN_BITS(opcode, when, lane_size) \
	{ opcode, opcode, \
	  { NOT_EVEX | (when), OP_VTO_BITS, LANES_COPY, REG, NONE, XRM, VEC, .lane = (lane_size) } }
#define SHUFFLE(opcode, when, kind, a, imm, lane_size) \
	{ opcode, opcode, { when, OP_VSHUFFLE, kind, XREG, a, XRM, VEC, imm, .lane = (lane_size) } }
#define UNPACK(low, high, when, lane_size) \
	SHUFFLE(low, when, SHUFFLE_UNPACK_LOW, XVVV, NO_IMM, lane_size), \
	SHUFFLE(high, when, SHUFFLE_UNPACK_HIGH, XVVV, NO_IMM, lane_size)
#define SHIFT_BYTES(digit, kind) \
	{ 0x73, 0x73, { P66 | DIGIT(digit), OP_VSHUFFLE, kind, XVVV, NONE, XRM, VEC, IMM8, .lane = 1 } }
#define ELEMENTS(opcode, when, kind, lane_size) \
	{ opcode, opcode, { when, OP_VELEMENTS, kind, XREG, XVVV, XRM, VEC, .lane = (lane_size) } }
#define SHIFT_LANES(opcode, when, kind, lane_size) \
	{ opcode, opcode, \
	  { P66 | (when), OP_VELEMENTS, kind, XVVV, NONE, XRM, VEC, IMM8, .lane = (lane_size) } }
#define WIDEN(low, size, lane_size) \
	{ 0x20 + (low), 0x20 + (low), \
	  { P66, OP_VELEMENTS, ELEMENTS_WIDEN_SIGNED, XREG, NONE, XRM, size, .lane = (lane_size) } }, \
	{ 0x30 + (low), 0x30 + (low), \
	  { P66, OP_VELEMENTS, ELEMENTS_WIDEN, XREG, NONE, XRM, size, .lane = (lane_size) } }
#define INSERT(opcode, source, size) \
	{ opcode, opcode, { P66, OP_VSHUFFLE, SHUFFLE_INSERT, XREG, XVVV, source, size, IMM8 } }
#define EXTRACT(opcode, dst, size) \
	{ opcode, opcode, { P66, OP_VSHUFFLE, SHUFFLE_EXTRACT, dst, NONE, XREG, size, IMM8 } }

static const struct x86_row map_0f[] = {
	/* movss and movsd merge into a register; movups and movupd are plain moves. */
	{ 0x10, 0x10, { PF3 | PF2 | IN_REG, OP_VSHUFFLE, SHUFFLE_INSERT_LOW, XREG, XVVV, XRM, FLOAT } },
	{ 0x11, 0x11, { PF3 | PF2 | IN_REG, OP_VSHUFFLE, SHUFFLE_INSERT_LOW, XRM, XVVV, XREG, FLOAT } },
	LOAD(0x10, PF3 | PF2, FLOAT, 0),
	STORE(0x11, PF3 | PF2, FLOAT, 0),
	LOAD(0x10, NP | P66, VEC, BY_W),
	STORE(0x11, NP | P66, VEC, BY_W),
	LOAD(0x28, NP | P66, VEC, BY_W),						/* movaps */
	STORE(0x29, NP | P66, VEC, BY_W),
	STORE(0x2b, NP | P66, VEC, 0),							/* movntps */
	LOAD(0x6f, P66 | PF3, VEC, BY_W),						/* movdqa */
	STORE(0x7f, P66 | PF3, VEC, BY_W),
	LOAD(0x6f, EVEX | PF2, VEC, BYTE_BY_W),						/* vmovdqu8 */
	STORE(0x7f, EVEX | PF2, VEC, BYTE_BY_W),
	STORE(0xe7, P66, VEC, 0),							/* movntdq */
	LOAD(0xf0, PF2, VEC, 0),							/* lddqu */
	LOAD(0x7e, PF3, 8, 0),								/* movq */
	STORE(0xd6, P66, 8, 0),
	{ 0x6e, 0x6e, { P66, OP_VMOV, 0, XREG, NONE, RM, BY_W } },			/* movd */
	{ 0x7e, 0x7e, { P66, OP_VMOV, 0, RM, NONE, XREG, BY_W } },

	/* movhlps, movlps, movhps, movddup */
	{ 0x12, 0x12, { NP | IN_REG, OP_VSHUFFLE, SHUFFLE_HIGH_TO_LOW, XREG, XVVV, XRM, 8 } },
	{ 0x12, 0x12, { NP | P66, OP_VSHUFFLE, SHUFFLE_INSERT_LOW, XREG, XVVV, XRM, 8 } },
	STORE(0x13, NP | P66, 8, 0),
	{ 0x16, 0x16, { NP | P66, OP_VSHUFFLE, SHUFFLE_INSERT_HIGH, XREG, XVVV, XRM, 8 } },
	{ 0x17, 0x17, { NP | P66, OP_VSHUFFLE, SHUFFLE_EXTRACT_HIGH, XRM, NONE, XREG, 8 } },
	{ 0x12, 0x12, { PF2, OP_VSHUFFLE, SHUFFLE_DUPLICATE, XREG, NONE, XRM, DUP, .lane = 8 } },

	UNPACK(0x14, 0x15, NP, 4),
	UNPACK(0x14, 0x15, P66, 8),
	UNPACK(0x60, 0x68, P66, 1),
	UNPACK(0x61, 0x69, P66, 2),
	UNPACK(0x62, 0x6a, P66, 4),
	UNPACK(0x6c, 0x6d, P66, 8),
	SHUFFLE(0x70, P66, SHUFFLE_DWORDS, NONE, IMM8, 4),
	SHUFFLE(0x70, PF2, SHUFFLE_LOW_WORDS, NONE, IMM8, 2),
	SHUFFLE(0x70, PF3, SHUFFLE_HIGH_WORDS, NONE, IMM8, 2),
	SHUFFLE(0xc6, NP, SHUFFLE_SINGLES, XVVV, IMM8, 4),
	SHUFFLE(0xc6, P66, SHUFFLE_DOUBLES, XVVV, IMM8, 8),
	SHIFT_BYTES(3, SHUFFLE_BYTES_RIGHT),
	SHIFT_BYTES(7, SHUFFLE_BYTES_LEFT),
	INSERT(0xc4, RM, 2),
	{ 0xc5, 0xc5, { P66, OP_VSHUFFLE, SHUFFLE_EXTRACT, REG, NONE, XRM, 2, IMM8 } },

	LANES(0x54, NP | P66, LANES_AND, BY_W),
	LANES(0x55, NP | P66, LANES_ANDN, BY_W),
	LANES(0x56, NP | P66, LANES_OR, BY_W),
	LANES(0x57, NP | P66, LANES_XOR, BY_W),
	LANES(0xdb, P66, LANES_AND, BY_W),
	LANES(0xdf, P66, LANES_ANDN, BY_W),
	LANES(0xeb, P66, LANES_OR, BY_W),
	LANES(0xef, P66, LANES_XOR, BY_W),
	LANES(0xfc, P66, LANES_ADD, 1),
	LANES(0xfd, P66, LANES_ADD, 2),
	LANES(0xfe, P66, LANES_ADD, 4),
	LANES(0xd4, P66, LANES_ADD, 8),
	LANES(0xf8, P66, LANES_SUB, 1),
	LANES(0xf9, P66, LANES_SUB, 2),
	LANES(0xfa, P66, LANES_SUB, 4),
	LANES(0xfb, P66, LANES_SUB, 8),
	LANES(0xda, P66, LANES_MIN_UNSIGNED, 1),
	LANES(0xde, P66, LANES_MAX_UNSIGNED, 1),
	COMPARE(0x64, LANES_GREATER, 1),
	COMPARE(0x65, LANES_GREATER, 2),
	COMPARE(0x66, LANES_GREATER, 4),
	COMPARE(0x74, LANES_EQUAL, 1),
	COMPARE(0x75, LANES_EQUAL, 2),
	COMPARE(0x76, LANES_EQUAL, 4),
	SIGN_BITS(0xd7, P66, 1),
	SIGN_BITS(0x50, NP, 4),
	SIGN_BITS(0x50, P66, 8),

	SHIFT_LANES(0x71, DIGIT(2), ELEMENTS_SHIFT_RIGHT, 2),
	SHIFT_LANES(0x72, DIGIT(2), ELEMENTS_SHIFT_RIGHT, 4),
	SHIFT_LANES(0x73, DIGIT(2), ELEMENTS_SHIFT_RIGHT, 8),
	SHIFT_LANES(0x71, DIGIT(4), ELEMENTS_SHIFT_SIGNED, 2),
	SHIFT_LANES(0x72, DIGIT(4) | NOT_EVEX, ELEMENTS_SHIFT_SIGNED, 4),
	SHIFT_LANES(0x71, DIGIT(6), ELEMENTS_SHIFT_LEFT, 2),
	SHIFT_LANES(0x72, DIGIT(6), ELEMENTS_SHIFT_LEFT, 4),
	SHIFT_LANES(0x73, DIGIT(6), ELEMENTS_SHIFT_LEFT, 8),
	ELEMENTS(0x63, P66, ELEMENTS_PACK_SIGNED, 1),
	ELEMENTS(0x6b, P66, ELEMENTS_PACK_SIGNED, 2),
	ELEMENTS(0x67, P66, ELEMENTS_PACK, 1),
	ELEMENTS(0xd5, P66, ELEMENTS_MULTIPLY, 2),
	ELEMENTS(0xf4, P66, ELEMENTS_MULTIPLY_HALVES, 8),
	ELEMENTS(0xd8, P66, ELEMENTS_SUB_CLAMPED, 1),
	ELEMENTS(0xd9, P66, ELEMENTS_SUB_CLAMPED, 2),
	ELEMENTS(0xdc, P66, ELEMENTS_ADD_CLAMPED, 1),
	ELEMENTS(0xdd, P66, ELEMENTS_ADD_CLAMPED, 2),
	ELEMENTS(0xea, P66, ELEMENTS_MIN_SIGNED, 2),
	ELEMENTS(0xee, P66, ELEMENTS_MAX_SIGNED, 2),

	{ 0x77, 0x77, { VEX | NP, OP_VZERO } },
};

static const struct x86_row map_0f38[] = {
	LOAD(0x2a, P66, VEC, 0),							/* movntdqa */
	BROADCAST(0x18, XRM, 4, 4),
	BROADCAST(0x19, XRM, 8, BY_W),
	BROADCAST(0x1a, XRM, 16, BY_W),
	BROADCAST(0x1b, XRM, 32, BY_W),
	BROADCAST(0x58, XRM, 4, 4),
	BROADCAST(0x59, XRM, 8, BY_W),
	BROADCAST(0x5a, XRM, 16, BY_W),
	BROADCAST(0x5b, XRM, 32, BY_W),
	BROADCAST(0x78, XRM, 1, 1),
	BROADCAST(0x79, XRM, 2, 2),
	BROADCAST(0x7a, RM, 1, 1),
	BROADCAST(0x7b, RM, 2, 2),
	BROADCAST(0x7c, RM, BY_W, BY_W),
	SHUFFLE(0x00, P66, SHUFFLE_BY_TABLE, XVVV, NO_IMM, 1),

	LANES(0x3a, P66, LANES_MIN_UNSIGNED, 2),
	LANES(0x3b, NOT_EVEX | P66, LANES_MIN_UNSIGNED, 4),
	LANES(0x3b, EVEX | P66, LANES_MIN_UNSIGNED, BY_W),
	COMPARE(0x29, LANES_EQUAL, 8),
	COMPARE(0x37, LANES_GREATER, 8),
	TO_MASK(0x26, P66, LANES_SHARE_BITS, NO_IMM, BYTE_BY_W),			/* vptestm */
	TO_MASK(0x27, P66, LANES_SHARE_BITS, NO_IMM, BY_W),
	TO_MASK(0x26, PF3, LANES_SHARE_NO_BITS, NO_IMM, BYTE_BY_W),
	TO_MASK(0x27, PF3, LANES_SHARE_NO_BITS, NO_IMM, BY_W),
	{ 0x29, 0x29, { EVEX | PF3, OP_VTO_BITS, LANES_COPY, KREG, NONE, XRM, VEC, .lane = BYTE_BY_W } },
	{ 0x39, 0x39, { EVEX | PF3, OP_VTO_BITS, LANES_COPY, KREG, NONE, XRM, VEC, .lane = BY_W } },
	{ 0x17, 0x17, { NOT_EVEX | P66, OP_VTEST, 0, NONE, XREG, XRM, VEC } },

	WIDEN(0, HALF, 2),
	WIDEN(1, QUARTER, 4),
	WIDEN(2, EIGHTH, 8),
	WIDEN(3, HALF, 4),
	WIDEN(4, QUARTER, 8),
	WIDEN(5, HALF, 8),
	ELEMENTS(0x2b, P66, ELEMENTS_PACK, 2),
	ELEMENTS(0x39, NOT_EVEX | P66, ELEMENTS_MIN_SIGNED, 4),
	ELEMENTS(0x3d, NOT_EVEX | P66, ELEMENTS_MAX_SIGNED, 4),
	ELEMENTS(0x40, NOT_EVEX | P66, ELEMENTS_MULTIPLY, 4),
	ELEMENTS(0x40, EVEX | P66, ELEMENTS_MULTIPLY, BY_W),
	{ 0xdc, 0xdc, { P66, OP_VAES, 0, XREG, XVVV, XRM, VEC } },
};

static const struct x86_row map_0f3a[] = {
	SHUFFLE(0x00, P66, SHUFFLE_QWORDS, NONE, IMM8, 8),
	SHUFFLE(0x01, P66, SHUFFLE_QWORDS, NONE, IMM8, 8),
	SHUFFLE(0x06, P66, SHUFFLE_BLOCKS, XVVV, IMM8, 8),
	SHUFFLE(0x46, P66, SHUFFLE_BLOCKS, XVVV, IMM8, 8),
	{ 0x61, 0x61, { P66 | W0, OP_VSEARCH, TEXT_WITH_LENGTHS, NONE, XREG, XRM, 16, IMM8 } },
	{ 0x63, 0x63, { P66, OP_VSEARCH, TEXT_WITH_ZEROS, NONE, XREG, XRM, 16, IMM8 } },
	EXTRACT(0x14, RM, 1),
	EXTRACT(0x15, RM, 2),
	EXTRACT(0x16, RM, BY_W),
	EXTRACT(0x17, RM, 4),
	EXTRACT(0x19, XRM, 16),
	EXTRACT(0x1b, XRM, 32),
	EXTRACT(0x39, XRM, 16),
	EXTRACT(0x3b, XRM, 32),
	INSERT(0x20, RM, 1),
	INSERT(0x22, RM, BY_W),
	INSERT(0x18, XRM, 16),
	INSERT(0x1a, XRM, 32),
	INSERT(0x38, XRM, 16),
	INSERT(0x3a, XRM, 32),
	SHUFFLE(0x0f, P66, SHUFFLE_ALIGN, XVVV, IMM8, 1),

	{ 0x25, 0x25, { EVEX | P66, OP_VLANES, LANES_TERNARY, XREG, XVVV, XRM, VEC, IMM8, .lane = BY_W } },
	TO_MASK(0x1e, P66, LANES_COMPARE_UNSIGNED, IMM8, BY_W),
	TO_MASK(0x1f, P66, LANES_COMPARE_SIGNED, IMM8, BY_W),
	TO_MASK(0x3e, P66, LANES_COMPARE_UNSIGNED, IMM8, BYTE_BY_W),
	TO_MASK(0x3f, P66, LANES_COMPARE_SIGNED, IMM8, BYTE_BY_W),
};

const struct x86_rows x86_vector_rules[] = {
	X86_ROWS(MAP_0F, WHEN_ENCODING, map_0f),
	X86_ROWS(MAP_0F38, WHEN_ENCODING, map_0f38),
	X86_ROWS(MAP_0F3A, WHEN_ENCODING, map_0f3a),
	{ 0 },
};
