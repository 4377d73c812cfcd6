/* SPDX-License-Identifier: GPL-2.0 */
/* The first half of decoding: the bytes up to the opcode, whether legacy, VEX or EVEX. */
#ifndef X86_PREFIXES_H
#define X86_PREFIXES_H

#include "opcodes.h"

enum x86_prefix_byte {
	PREFIX_ESCAPE = 0x0f,
	PREFIX_ES = 0x26,
	PREFIX_CS = 0x2e,
	PREFIX_SS = 0x36,
	PREFIX_ESCAPE_38 = 0x38,
	PREFIX_ESCAPE_3A = 0x3a,
	PREFIX_DS = 0x3e,
	PREFIX_REX = 0x40,
	PREFIX_EVEX = 0x62,
	PREFIX_FS = 0x64,
	PREFIX_GS = 0x65,
	PREFIX_OPSIZE = 0x66,
	PREFIX_ADDRSIZE = 0x67,
	PREFIX_VEX3 = 0xc4,
	PREFIX_VEX2 = 0xc5,
	PREFIX_LOCK = 0xf0,
	PREFIX_REPNE = 0xf2,
	PREFIX_REPE = 0xf3,
};

enum x86_rex {
	REX_B = 1,
	REX_X = 2,
	REX_R = 4,
	REX_W = 8,
};

/* The last byte of an EVEX prefix. */
enum x86_evex {
	EVEX_MASK = 0x07,
	EVEX_LOW_VVVV = 0x08,
	EVEX_BROADCAST = 0x10,
	EVEX_32_BYTES = 0x20,
	EVEX_64_BYTES = 0x40,
	EVEX_ZEROING = 0x80,
};

/* The bit of a vector register's number that only EVEX can set. */
#define EVEX_HIGH_REGISTERS 16
#define VEX_32_BYTES 0x04
#define X86_CODE_WINDOW 32

struct x86_decoder {
	__u8 code[X86_CODE_WINDOW + 8];
	__u64 ip;
	struct x86_insn insn; /* the result */
	struct x86_rule rule;
	__u8 pos;
	__u8 encoding; /* LEGACY, VEX or EVEX */
	__u8 prefix; /* NP, P66, PF3 or PF2 */
	__u8 has_opsize;
	__u8 rex;
	__u8 high_reg; /* EVEX's fifth bit of ModRM.reg, in place */
	__u8 vvvv; /* the register that VEX and EVEX name in the prefix */
	__u8 vector_index; /* the number of the register that has a gather's indexes */
	__u8 map;
	__u8 opcode;
	__u8 modrm;
};

X86_INLINE __u8 peek_byte(const struct x86_decoder *dec)
{
	return dec->code[bounded(dec->pos, X86_CODE_WINDOW)];
}

X86_INLINE __u8 take_byte(struct x86_decoder *dec)
{
	return dec->code[bounded(dec->pos++, X86_CODE_WINDOW)];
}

/* Takes one legacy or REX prefix; returns false if the next byte is none. */
X86_INLINE bool take_prefix(struct x86_decoder *dec)
{
	__u8 byte, rex = 0;

	byte = peek_byte(dec);
	switch (byte) {
	case PREFIX_OPSIZE:
		dec->has_opsize = true;
		if (dec->prefix == NP)
			dec->prefix = P66;
		break;
	case PREFIX_REPE:
		dec->prefix = PF3;
		break;
	case PREFIX_REPNE:
		dec->prefix = PF2;
		break;
	case PREFIX_ADDRSIZE:
		dec->insn.traits |= TRAIT_ADDR32;
		break;
	case PREFIX_FS:
		dec->insn.segment = REG_FS;
		break;
	case PREFIX_GS:
		dec->insn.segment = REG_GS;
		break;
	case PREFIX_ES:
	case PREFIX_CS:
	case PREFIX_SS:
	case PREFIX_DS:
	case PREFIX_LOCK:
		break;
	default:
		if ((byte & 0xf0) != PREFIX_REX)
			return false;
		rex = byte;
	}
	/* A REX counts only if the opcode follows at once. */
	dec->rex = rex;
	dec->pos++;
	return true;
}

/* The byte W.vvvv.L.pp, which VEX and EVEX share but for L. Register numbers are inverted. */
X86_INLINE void take_vex_fields(struct x86_decoder *dec, __u8 byte)
{
	dec->vvvv = (~byte >> 3) & 0x0f;
	dec->prefix = NP << (byte & 3);
	dec->insn.vec_size = byte & VEX_32_BYTES ? 32 : 16;
	dec->encoding = VEX;
}

X86_INLINE void take_vex3(struct x86_decoder *dec)
{
	__u8 first = take_byte(dec), second = take_byte(dec);

	dec->map = first & 0x1f;
	dec->rex = ((~first >> 5) & (REX_R | REX_X | REX_B)) | ((second >> 4) & REX_W);
	take_vex_fields(dec, second);
}

/* EVEX is VEX3 with R' among the map's bits, and a third byte: z.L'L.b.V'.aaa. */
X86_INLINE bool take_evex(struct x86_decoder *dec)
{
	bool fixed_bit;
	__u8 third;

	take_vex3(dec);
	/* Where VEX has L, EVEX must have a 1. */
	fixed_bit = dec->insn.vec_size == 32;
	third = take_byte(dec);

	dec->encoding = EVEX;
	dec->high_reg = ~dec->map & EVEX_HIGH_REGISTERS;
	dec->map &= 0x0f;
	dec->vvvv |= (~third & EVEX_LOW_VVVV) << 1;
	dec->insn.mask = third & EVEX_MASK;
	dec->insn.vec_size = third & EVEX_64_BYTES ? 64 : 16 + (third & EVEX_32_BYTES) / 2;
	if (third & EVEX_ZEROING)
		dec->insn.traits |= TRAIT_ZEROING;
	if (third & EVEX_BROADCAST)
		dec->insn.traits |= TRAIT_BROADCAST;
	return fixed_bit;
}

/* Reads up to and including the opcode. Returns false for a map that has no rules. */
X86_GLOBAL int x86_take_opcode(struct x86_decoder *dec)
{
	__u8 byte;

	if (!dec)
		return false;

	for (int i = 0; i < X86_MAX_LEN && take_prefix(dec); i++)
		;

	byte = take_byte(dec);
	switch (byte) {
	case PREFIX_ESCAPE:
		byte = peek_byte(dec);
		dec->map = MAP_0F;
		if (byte == PREFIX_ESCAPE_38 || byte == PREFIX_ESCAPE_3A) {
			dec->map = byte == PREFIX_ESCAPE_38 ? MAP_0F38 : MAP_0F3A;
			dec->pos++;
		}
		break;
	case PREFIX_VEX2:
		byte = take_byte(dec);
		dec->map = MAP_0F;
		dec->rex = (~byte >> 5) & REX_R;
		take_vex_fields(dec, byte);
		break;
	case PREFIX_VEX3:
		take_vex3(dec);
		break;
	case PREFIX_EVEX:
		if (!take_evex(dec))
			return false;
		break;
	default:
		dec->opcode = byte;
		return true;
	}
	dec->opcode = take_byte(dec);
	return dec->map < MAP_CNT;
}

#endif
