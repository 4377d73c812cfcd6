// SPDX-License-Identifier: GPL-2.0
/*
 * Floating-point arithmetic and conversions. `size` is that of one result, and `rm_size` that of
 * the last operand. AVX-512's packed forms are left to rules_opaque.c.
 */
#include "rules.h"

/* clang-format off */

#define SCALAR(opcode, kind, imm) \
	{ opcode, opcode, { PF3 | PF2, OP_FLOAT, kind, XREG, XVVV, XRM, FLOAT, imm } }
#define TO_INTEGER(opcode, kind) \
	{ opcode, opcode, { PF3 | PF2, OP_FLOAT, kind, REG, NONE, XRM, BY_W, .rm_size = FLOAT } }

/* @size is that of a lane of the result, and @source that of the whole last operand. */
#define PACKED_AS(opcode, when, kind, size, imm, source) \
	{ opcode, opcode, { when, OP_VFLOAT, kind, XREG, XVVV, XRM, size, imm, source } }
#define PACKED(opcode, kind, imm) \
	PACKED_AS(opcode, NOT_EVEX | NP, kind, 4, imm, VEC), \
	PACKED_AS(opcode, NOT_EVEX | P66, kind, 8, imm, VEC)
#define ARITHMETIC(opcode, kind) SCALAR(opcode, kind, NO_IMM), PACKED(opcode, kind, NO_IMM)
#define CONVERT(opcode, prefix, kind, size, source) \
	PACKED_AS(opcode, NOT_EVEX | (prefix), kind, size, NO_IMM, source)
#define APPROXIMATE(opcode, kind) \
	{ opcode, opcode, { NOT_EVEX | PF3, OP_FLOAT, kind, XREG, XVVV, XRM, 4 } }, \
	CONVERT(opcode, NP, kind, 4, VEC)

static const struct x86_row map_0f[] = {
	APPROXIMATE(0x52, FLOAT_RECIPROCAL_ROOT),
	APPROXIMATE(0x53, FLOAT_RECIPROCAL),
	ARITHMETIC(0x51, FLOAT_ROOT),
	ARITHMETIC(0x58, FLOAT_ADD),
	ARITHMETIC(0x59, FLOAT_MULTIPLY),
	ARITHMETIC(0x5c, FLOAT_ADD | FLOAT_NEGATE_ADDEND),
	ARITHMETIC(0x5d, FLOAT_MIN),
	ARITHMETIC(0x5e, FLOAT_DIVIDE),
	ARITHMETIC(0x5f, FLOAT_MAX),
	{ 0xc2, 0xc2, { NOT_EVEX | PF3 | PF2, OP_FLOAT, FLOAT_TO_MASK, XREG, XVVV, XRM, FLOAT, IMM8 } },
	PACKED(0xc2, FLOAT_TO_MASK, IMM8),
	{ 0x2e, 0x2f, { NP, OP_FLOAT, FLOAT_TO_FLAGS, NONE, XREG, XRM, 4 } },		/* comiss */
	{ 0x2e, 0x2f, { P66, OP_FLOAT, FLOAT_TO_FLAGS, NONE, XREG, XRM, 8 } },

	{ 0x2a, 0x2a, { PF3 | PF2, OP_FLOAT, FLOAT_FROM_INTEGER, XREG, XVVV, RM, FLOAT, .rm_size = BY_W } },
	TO_INTEGER(0x2c, FLOAT_TRUNCATE),
	TO_INTEGER(0x2d, FLOAT_TO_INTEGER),
	{ 0x5a, 0x5a, { PF3, OP_FLOAT, FLOAT_RESIZE, XREG, XVVV, XRM, 8, .rm_size = 4 } },
	{ 0x5a, 0x5a, { PF2, OP_FLOAT, FLOAT_RESIZE, XREG, XVVV, XRM, 4, .rm_size = 8 } },
	CONVERT(0x5a, NP, FLOAT_RESIZE, 8, HALF),
	CONVERT(0x5a, P66, FLOAT_RESIZE | FLOAT_NARROWS, 4, VEC),
	CONVERT(0x5b, NP, FLOAT_FROM_INTEGER, 4, VEC),
	CONVERT(0x5b, P66, FLOAT_TO_INTEGER, 4, VEC),
	CONVERT(0x5b, PF3, FLOAT_TRUNCATE, 4, VEC),
	CONVERT(0xe6, PF3, FLOAT_FROM_INTEGER, 8, HALF),
	CONVERT(0xe6, PF2, FLOAT_TO_INTEGER | FLOAT_NARROWS, 4, VEC),
	CONVERT(0xe6, P66, FLOAT_TRUNCATE | FLOAT_NARROWS, 4, VEC),
};

/* The packed form has the opcode before the scalar one. */
#define FUSED(opcode, kind) \
	PACKED_AS((opcode) - 1, VEX | P66, kind, BY_W, NO_IMM, VEC), \
	{ opcode, opcode, { P66, OP_FLOAT, kind, XREG, XVVV, XRM, BY_W } }
#define FUSED_SIGNS(first, kind) \
	FUSED(first, kind), \
	FUSED((first) + 2, (kind) | FLOAT_NEGATE_ADDEND), \
	FUSED((first) + 4, (kind) | FLOAT_NEGATE_PRODUCT), \
	FUSED((first) + 6, (kind) | FLOAT_NEGATE_PRODUCT | FLOAT_NEGATE_ADDEND)

static const struct x86_row map_0f38[] = {
	FUSED_SIGNS(0x99, FLOAT_FUSED_132),
	FUSED_SIGNS(0xa9, FLOAT_FUSED_213),
	FUSED_SIGNS(0xb9, FLOAT_FUSED_231),
};

static const struct x86_row map_0f3a[] = {
	PACKED_AS(0x08, P66, FLOAT_ROUND, 4, IMM8, VEC),
	PACKED_AS(0x09, P66, FLOAT_ROUND, 8, IMM8, VEC),
	{ 0x0a, 0x0a, { P66, OP_FLOAT, FLOAT_ROUND, XREG, XVVV, XRM, 4, IMM8 } },
	{ 0x0b, 0x0b, { P66, OP_FLOAT, FLOAT_ROUND, XREG, XVVV, XRM, 8, IMM8 } },
};

const struct x86_rows x86_float_rules[] = {
	X86_ROWS(MAP_0F, WHEN_ENCODING, map_0f),
	X86_ROWS(MAP_0F38, VEX | EVEX, map_0f38),
	X86_ROWS(MAP_0F3A, LEGACY | VEX, map_0f3a),
	{ 0 },
};
