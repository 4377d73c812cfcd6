// SPDX-License-Identifier: GPL-2.0
/* Scalar floating point. `size` is that of the result, and `rm_size` that of the last operand. */
#include "rules.h"

/* clang-format off */

#define SCALAR(opcode, kind, imm) \
	{ opcode, opcode, { PF3 | PF2, OP_FLOAT, kind, XREG, XVVV, XRM, FLOAT, imm } }
#define TO_INTEGER(opcode, kind) \
	{ opcode, opcode, { PF3 | PF2, OP_FLOAT, kind, REG, NONE, XRM, BY_W, .rm_size = FLOAT } }

static const struct x86_row map_0f[] = {
	SCALAR(0x51, FLOAT_ROOT, NO_IMM),
	SCALAR(0x58, FLOAT_ADD, NO_IMM),
	SCALAR(0x59, FLOAT_MULTIPLY, NO_IMM),
	SCALAR(0x5c, FLOAT_ADD | FLOAT_NEGATE_ADDEND, NO_IMM),
	SCALAR(0x5d, FLOAT_MIN, NO_IMM),
	SCALAR(0x5e, FLOAT_DIVIDE, NO_IMM),
	SCALAR(0x5f, FLOAT_MAX, NO_IMM),
	{ 0xc2, 0xc2, { LEGACY | VEX | PF3 | PF2, OP_FLOAT, FLOAT_TO_MASK, XREG, XVVV, XRM, FLOAT, IMM8 } },
	{ 0x2e, 0x2f, { NP, OP_FLOAT, FLOAT_TO_FLAGS, NONE, XREG, XRM, 4 } },		/* comiss */
	{ 0x2e, 0x2f, { P66, OP_FLOAT, FLOAT_TO_FLAGS, NONE, XREG, XRM, 8 } },

	{ 0x2a, 0x2a, { PF3 | PF2, OP_FLOAT, FLOAT_FROM_INTEGER, XREG, XVVV, RM, FLOAT, .rm_size = BY_W } },
	TO_INTEGER(0x2c, FLOAT_TRUNCATE),
	TO_INTEGER(0x2d, FLOAT_TO_INTEGER),
	{ 0x5a, 0x5a, { PF3, OP_FLOAT, FLOAT_RESIZE, XREG, XVVV, XRM, 8, .rm_size = 4 } },
	{ 0x5a, 0x5a, { PF2, OP_FLOAT, FLOAT_RESIZE, XREG, XVVV, XRM, 4, .rm_size = 8 } },
};

#define FUSED(opcode, kind) { opcode, opcode, { P66, OP_FLOAT, kind, XREG, XVVV, XRM, BY_W } }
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
	{ 0x0a, 0x0a, { P66, OP_FLOAT, FLOAT_ROUND, XREG, XVVV, XRM, 4, IMM8 } },
	{ 0x0b, 0x0b, { P66, OP_FLOAT, FLOAT_ROUND, XREG, XVVV, XRM, 8, IMM8 } },
};

const struct x86_rows x86_float_rules[] = {
	X86_ROWS(MAP_0F, WHEN_ENCODING, map_0f),
	X86_ROWS(MAP_0F38, VEX | EVEX, map_0f38),
	X86_ROWS(MAP_0F3A, LEGACY | VEX, map_0f3a),
	{ 0 },
};
