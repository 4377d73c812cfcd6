/* SPDX-License-Identifier: GPL-2.0 */
/* The table that drives the decoder. User space builds it; see rules.h for how to add to it. */
#ifndef X86_OPCODES_H
#define X86_OPCODES_H

#include "insn.h"

enum x86_map {
	MAP_PLAIN,
	MAP_0F,
	MAP_0F38,
	MAP_0F3A,
	MAP_CNT,
};

/*
 * Beyond its opcode, an instruction has one bit set in each of these groups. A rule that names
 * bits of a group applies only to instructions that have one of them.
 */
enum x86_when {
	ANY = 0,

	LEGACY = 1 << 0,
	VEX = 1 << 1,
	EVEX = 1 << 2,
	WHEN_ENCODING = LEGACY | VEX | EVEX,

	NP = 1 << 3, /* no prefix */
	P66 = 1 << 4,
	PF3 = 1 << 5,
	PF2 = 1 << 6,
	WHEN_PREFIX = NP | P66 | PF3 | PF2,

	W0 = 1 << 7,
	W1 = 1 << 8,
	WHEN_WIDTH = W0 | W1,

	IN_MEM = 1 << 9,
	IN_REG = 1 << 10,
	WHEN_MOD = IN_MEM | IN_REG,

	B0 = 1 << 11,
	B1 = 1 << 12,
	WHEN_REX_B = B0 | B1,

	WHEN_DIGIT = 0xff << 13,
	WHEN_RM = 0xff << 21,

	/*
	 * In a row: the opcode with no prefix does the same to MMX registers. Add P66 for SSE's
	 * too.
	 */
	MMX = 1 << 29,
};

#define DIGIT(n) (1 << (13 + (n))) /* ModRM.reg: the /n of the manuals */
#define RM_IS(n) (1 << (21 + (n)))

/* Where an operand comes from. Those from RM on need a ModRM byte. */
enum x86_operand {
	NONE,
	IMM,
	ACC,
	CL,
	OPREG, /* the low bits of the opcode */
	MOFFS, /* an absolute address in place of ModRM */
	VVVV,
	KVVV,
	XVVV, /* without VEX, the destination */
	RM,
	REG,
	KRM,
	KREG,
	XRM,
	XREG,
	MRM, /* MMX, in an instruction whose other operand is not */
	MREG,
	VSIB, /* memory, at a vector of indexes */
	FRM, /* memory, or a register that is not tracked, such as x87's */
};

/* A size is a count of bytes, or one of these. */
enum x86_size {
	OPSIZE = 200, /* 2, 4 or 8, by the 66 prefix and W */
	BY_W, /* 4 or 8 */
	BYTE_BY_W, /* 1 or 2 */
	STACK, /* 8, or 2 with the 66 prefix */
	MASKSIZE, /* 1, 2, 4 or 8, by the 66 prefix and W */
	FLOAT, /* by the prefix: the vector, a single or a double */
	VEC,
	HALF,
	QUARTER,
	EIGHTH,
	DUP, /* 8 for a vector of 16, else the vector */
};

enum x86_imm {
	NO_IMM,
	IMM_ONE, /* implied */
	IMM8,
	IMM16,
	IMM32, /* 16 bits for a 16-bit operand */
	IMM64, /* as wide as the operand */
	REL8,
	REL32,
};

struct x86_rule {
	__u32 when; /* in struct x86_opcodes, inverted: the bits that rule it out */
	__u8 op;
	__u8 variant;
	__u8 dst;
	__u8 a;
	__u8 b;
	__u8 size;
	__u8 imm;
	__u8 rm_size; /* 0: the same as size */
	__u8 lane; /* the size of a vector's elements; 0 if masking is not modelled */
	__u8 is_mmx; /* its X operands are MMX registers */
};

#define X86_OPCODE_CNT (MAP_CNT * 256)
#define X86_MAX_RULES 4096
#define X86_MAX_RULES_PER_OPCODE 16

/* The low byte of the polynomial by which AES multiplies. */
#define AES_MODULUS 0x1b

struct x86_opcodes {
	/* The rules for an opcode run from its entry to the next; the first that fits wins. */
	__u16 first[X86_OPCODE_CNT + 1];
	struct x86_rule rules[X86_MAX_RULES];
	__u8 aes_box[256];
};

/* Returns 0, or -E2BIG if the rules have outgrown the limits above. */
int x86_opcodes__build(struct x86_opcodes *table);

#endif
