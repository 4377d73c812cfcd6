// SPDX-License-Identifier: GPL-2.0
/*
 * The instructions that the interpreter steps over. A row says only how long one is, what memory
 * it touches and what it overwrites. tests/unit/decode_test.c holds every row against Zydis.
 */
#include "rules.h"

/* clang-format off */

#define DIGITS(first, last) (DIGIT((last) + 1) - DIGIT(first))

#define ROW(first, last, when, clobbers, dst, src, size, imm) \
	{ first, last, { when, OP_OPAQUE, clobbers, dst, NONE, src, size, imm } }

#define READ(first, last, when, size) ROW(first, last, when, 0, NONE, FRM, size, NO_IMM)
#define WRITE(first, last, when, size) ROW(first, last, when, 0, FRM, NONE, size, NO_IMM)
#define TO_VEC(first, last, when, size) ROW(first, last, when, 0, XREG, XRM, size, NO_IMM)
#define TO_VEC_IMM(first, last, when, size) ROW(first, last, when, 0, XREG, XRM, size, IMM8)
#define TO_GPR(first, last, when, size) ROW(first, last, when, 0, REG, XRM, size, NO_IMM)
#define FROM_VEC(first, last, when, size) ROW(first, last, when, 0, XRM, XREG, size, NO_IMM)
#define X87_READ(first, last, when, size) ROW(first, last, when, CLOBBER_MMX, NONE, FRM, size, NO_IMM)
#define X87_WRITE(first, last, when, size) ROW(first, last, when, CLOBBER_MMX, FRM, NONE, size, NO_IMM)
#define X87_TO_FLAGS(first, last, when) \
	ROW(first, last, when, CLOBBER_MMX | CLOBBER_FLAGS, NONE, FRM, 10, NO_IMM)

static const struct x86_row plain[] = {
	ROW(0x8c, 0x8c, ANY, 0, RM, NONE, 2, NO_IMM),					/* mov sreg */
	ROW(0x9e, 0x9e, ANY, CLOBBER_FLAGS, NONE, NONE, 1, NO_IMM),			/* sahf */
	ROW(0x9f, 0x9f, ANY, CLOBBER_AX, NONE, NONE, 1, NO_IMM),			/* lahf */

	/* x87 */
	ROW(0xdf, 0xdf, IN_REG | DIGIT(4), CLOBBER_AX, NONE, FRM, 2, NO_IMM),		/* fnstsw */
	X87_TO_FLAGS(0xdb, 0xdb, IN_REG | DIGITS(5, 6)),				/* fcomi */
	X87_TO_FLAGS(0xdf, 0xdf, IN_REG | DIGITS(5, 6)),
	X87_READ(0xd8, 0xdf, IN_REG, 10),
	X87_READ(0xd8, 0xd8, ANY, 4),
	X87_READ(0xd9, 0xd9, DIGIT(0), 4),
	X87_WRITE(0xd9, 0xd9, DIGITS(2, 3), 4),
	X87_READ(0xd9, 0xd9, NP | DIGIT(4), 28),					/* fldenv */
	X87_READ(0xd9, 0xd9, DIGIT(5), 2),
	X87_WRITE(0xd9, 0xd9, NP | DIGIT(6), 28),
	X87_WRITE(0xd9, 0xd9, DIGIT(7), 2),
	X87_READ(0xda, 0xda, ANY, 4),
	X87_READ(0xdb, 0xdb, DIGIT(0), 4),
	X87_WRITE(0xdb, 0xdb, DIGITS(1, 3), 4),
	X87_READ(0xdb, 0xdb, DIGIT(5), 10),
	X87_WRITE(0xdb, 0xdb, DIGIT(7), 10),
	X87_READ(0xdc, 0xdc, ANY, 8),
	X87_READ(0xdd, 0xdd, DIGIT(0), 8),
	X87_WRITE(0xdd, 0xdd, DIGITS(1, 3), 8),
	X87_WRITE(0xdd, 0xdd, DIGIT(7), 2),
	X87_READ(0xde, 0xde, ANY, 2),
	X87_READ(0xdf, 0xdf, DIGIT(0), 2),
	X87_WRITE(0xdf, 0xdf, DIGITS(1, 3), 2),
	X87_READ(0xdf, 0xdf, DIGIT(4), 10),
	X87_READ(0xdf, 0xdf, DIGIT(5), 8),
	X87_WRITE(0xdf, 0xdf, DIGIT(6), 10),
	X87_WRITE(0xdf, 0xdf, DIGIT(7), 8),
};

#define AX_DX (CLOBBER_AX | CLOBBER_DX)

static const struct x86_row legacy_0f[] = {
	/* xgetbv, rdpkru, rdtscp, rdtsc, cpuid */
	ROW(0x01, 0x01, NP | IN_REG | DIGIT(2) | RM_IS(0), AX_DX, NONE, FRM, 4, NO_IMM),
	ROW(0x01, 0x01, NP | IN_REG | DIGIT(5) | RM_IS(6), AX_DX, NONE, FRM, 4, NO_IMM),
	ROW(0x01, 0x01, IN_REG | DIGIT(7) | RM_IS(1), AX_DX | CLOBBER_CX, NONE, FRM, 4, NO_IMM),
	ROW(0x31, 0x31, ANY, AX_DX, NONE, NONE, 4, NO_IMM),
	ROW(0xa2, 0xa2, ANY, AX_DX | CLOBBER_CX | CLOBBER_BX, NONE, NONE, 4, NO_IMM),
	ROW(0xae, 0xae, PF3 | IN_REG | DIGITS(0, 1), 0, RM, NONE, BY_W, NO_IMM),	/* rdfsbase */
	ROW(0xc7, 0xc7, IN_REG | DIGITS(6, 7), CLOBBER_FLAGS, RM, NONE, OPSIZE, NO_IMM),/* rdrand */

	/* Conversions from and to MMX registers */
	ROW(0x2a, 0x2a, NP | P66, CLOBBER_MMX, XREG, XRM, 8, NO_IMM),
	ROW(0x2c, 0x2d, NP, CLOBBER_MMX, NONE, FRM, 8, NO_IMM),
	ROW(0x2c, 0x2d, P66, CLOBBER_MMX, NONE, FRM, 16, NO_IMM),
	ROW(0x77, 0x77, NP, CLOBBER_MMX, NONE, NONE, 8, NO_IMM),			/* emms */
};

static const struct x86_row map_0f[] = {
	READ(0xae, 0xae, LEGACY | VEX | NP | IN_MEM | DIGIT(2), 4),			/* ldmxcsr */
	WRITE(0xae, 0xae, LEGACY | VEX | NP | IN_MEM | DIGIT(3), 4),

	/* Floating point: duplicates, comparisons, conversions and arithmetic. */
	TO_VEC(0x12, 0x12, PF3, VEC),
	TO_VEC(0x16, 0x16, PF3, VEC),
	ROW(0xc2, 0xc2, EVEX, 0, KREG, XRM, FLOAT, IMM8),
	TO_VEC_IMM(0xc2, 0xc2, ANY, FLOAT),
	FROM_VEC(0x2b, 0x2b, LEGACY | PF3 | PF2, FLOAT),
	TO_VEC(0x5a, 0x5a, NP, HALF),
	TO_VEC(0x5b, 0x5b, ANY, VEC),
	TO_VEC(0x51, 0x5f, ANY, FLOAT),
	TO_GPR(0x78, 0x79, EVEX | PF3 | PF2, FLOAT),
	TO_VEC(0x78, 0x7b, EVEX | P66 | W0, HALF),
	TO_VEC(0x7a, 0x7a, EVEX | PF3 | W0, HALF),
	TO_VEC(0x7b, 0x7b, EVEX | PF3 | PF2, BY_W),
	TO_VEC(0x78, 0x7b, EVEX, VEC),
	TO_VEC(0x7c, 0x7d, P66 | PF2, VEC),
	TO_VEC(0xd0, 0xd0, P66 | PF2, VEC),
	TO_VEC(0xe6, 0xe6, EVEX | PF3 | W1, VEC),
	TO_VEC(0xe6, 0xe6, PF3, HALF),
	TO_VEC(0xe6, 0xe6, PF2, VEC),

	/* Integers: packs, shifts and arithmetic. */
	TO_VEC(0x63, 0x6b, P66, VEC),
	ROW(0x71, 0x73, P66, 0, XVVV, XRM, VEC, IMM8),
	TO_VEC(0xd1, 0xd3, P66, 16),
	TO_VEC(0xe1, 0xe2, P66, 16),
	TO_VEC(0xf1, 0xf3, P66, 16),
	TO_VEC(0xd5, 0xf6, P66, VEC),
};

/* Six moves between lanes of two sizes: byte and word, byte and dword, and so on. */
#define NARROW(base) \
	FROM_VEC((base) + 0, (base) + 0, EVEX | PF3, HALF), \
	FROM_VEC((base) + 1, (base) + 1, EVEX | PF3, QUARTER), \
	FROM_VEC((base) + 2, (base) + 2, EVEX | PF3, EIGHTH), \
	FROM_VEC((base) + 3, (base) + 3, EVEX | PF3, HALF), \
	FROM_VEC((base) + 4, (base) + 4, EVEX | PF3, QUARTER), \
	FROM_VEC((base) + 5, (base) + 5, EVEX | PF3, HALF)

#define PACKED(first, last, dst, src, lane_size) \
	{ first, last, \
	  { EVEX | P66, OP_OPAQUE, OPAQUE_PACKED, dst, NONE, src, VEC, .lane = (lane_size) } }

static const struct x86_row map_0f38[] = {
	TO_VEC(0xc8, 0xcd, LEGACY | NP, 16),						/* SHA */
	ROW(0xf6, 0xf6, LEGACY | P66 | PF3, CLOBBER_FLAGS, REG, RM, BY_W, NO_IMM),	/* adcx */
	ROW(0xf9, 0xf9, LEGACY | NP, 0, RM, REG, BY_W, NO_IMM),				/* movdiri */

	NARROW(0x10),
	NARROW(0x20),
	NARROW(0x30),
	ROW(0x8f, 0x8f, EVEX | P66, 0, KREG, XRM, VEC, NO_IMM),
	TO_VEC(0x28, 0x3a, EVEX | PF3, VEC),						/* vpmovm2b */
	FROM_VEC(0x2e, 0x2f, VEX | P66, VEC),						/* vmaskmov */
	FROM_VEC(0x8e, 0x8e, VEX | P66, VEC),
	PACKED(0x62, 0x62, XREG, XRM, BYTE_BY_W),
	PACKED(0x63, 0x63, XRM, XREG, BYTE_BY_W),
	PACKED(0x88, 0x89, XREG, XRM, BY_W),
	PACKED(0x8a, 0x8b, XRM, XREG, BY_W),
	TO_VEC(0x13, 0x13, P66, HALF),							/* vcvtph2ps */
	TO_VEC(0x2d, 0x2d, EVEX | P66, BY_W),					/* scalar forms */
	TO_VEC(0x43, 0x43, EVEX | P66, BY_W),
	TO_VEC(0x4d, 0x4d, EVEX | P66, BY_W),
	TO_VEC(0x4f, 0x4f, EVEX | P66, BY_W),
	TO_VEC(0x96, 0x9e, P66, VEC),						/* fused multiply-adds */
	TO_VEC(0xa6, 0xae, P66, VEC),
	TO_VEC(0xb6, 0xbe, P66, VEC),
	TO_VEC(0x52, 0x52, EVEX | PF3, VEC),						/* bfloat16 */
	TO_VEC(0x72, 0x72, EVEX | PF3 | PF2, VEC),
	TO_VEC(0x01, 0x47, P66, VEC),
	TO_VEC(0x4c, 0x55, P66, VEC),
	TO_VEC(0x64, 0x7f, P66, VEC),
	TO_VEC(0x83, 0x8d, VEX | EVEX | P66, VEC),
	TO_VEC(0xb4, 0xb5, P66, VEC),
	TO_VEC(0xc4, 0xc4, P66, VEC),
	TO_VEC(0xcf, 0xcf, P66, VEC),
	TO_VEC(0xdb, 0xdf, P66, VEC),							/* AES */
};

static const struct x86_row map_0f3a[] = {
	TO_VEC_IMM(0xcc, 0xcc, LEGACY | NP, 16),					/* SHA */
	ROW(0x1d, 0x1d, P66, 0, XRM, XREG, HALF, IMM8),					/* vcvtps2ph */
	ROW(0x66, 0x66, EVEX | P66, 0, KREG, XRM, VEC, IMM8),				/* vfpclass */
	ROW(0x67, 0x67, EVEX | P66, 0, KREG, XRM, BY_W, IMM8),
	/* pcmpestrm and its kin */
	ROW(0x60, 0x63, P66, CLOBBER_FLAGS | CLOBBER_CX | CLOBBER_V0, NONE, XRM, 16, IMM8),
	TO_VEC_IMM(0x0a, 0x0a, P66, 4),						/* scalar forms */
	TO_VEC_IMM(0x0b, 0x0b, P66, 8),
	TO_VEC_IMM(0x21, 0x21, P66, 4),
	TO_VEC_IMM(0x27, 0x27, P66, BY_W),
	TO_VEC_IMM(0x51, 0x51, P66, BY_W),
	TO_VEC_IMM(0x55, 0x55, P66, BY_W),
	TO_VEC_IMM(0x57, 0x57, P66, BY_W),
	TO_VEC_IMM(0x00, 0x46, P66, VEC),
	TO_VEC_IMM(0x4a, 0x56, P66, VEC),
	TO_VEC_IMM(0x70, 0x73, EVEX | P66, VEC),
	TO_VEC_IMM(0xce, 0xcf, P66, VEC),
	TO_VEC_IMM(0xdf, 0xdf, P66, VEC),
};

const struct x86_rows x86_opaque_rules[] = {
	X86_ROWS(MAP_PLAIN, LEGACY, plain),
	X86_ROWS(MAP_0F, LEGACY, legacy_0f),
	X86_ROWS(MAP_0F, WHEN_ENCODING, map_0f),
	X86_ROWS(MAP_0F38, WHEN_ENCODING, map_0f38),
	X86_ROWS(MAP_0F3A, WHEN_ENCODING, map_0f3a),
	{ 0 },
};
