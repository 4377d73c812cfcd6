/* SPDX-License-Identifier: GPL-2.0 */
/* The second half of decoding: finds the opcode's rule, and the operands that it calls for. */
#ifndef X86_DECODE_H
#define X86_DECODE_H

#include "prefixes.h"

/* The includer defines it and fills it with x86_opcodes__build(). */
extern struct x86_opcodes x86_opcodes;

#define MODRM_MOD(modrm) ((modrm) >> 6)
#define MODRM_REG(modrm) (((modrm) >> 3) & 7)
#define MODRM_RM(modrm) ((modrm)&7)

enum x86_mod {
	MOD_NO_DISP,
	MOD_DISP8,
	MOD_DISP32,
	MOD_REGISTER,
};

X86_GLOBAL int x86_find_rule(struct x86_decoder *dec)
{
	__u32 properties, key, first, end;
	__u8 modrm;

	if (!dec)
		return false;

	/* An opcode with no ModRM byte has no rule that asks about one. */
	modrm = peek_byte(dec);
	properties = dec->encoding | dec->prefix | W0 << ((dec->rex & REX_W) >> 3) |
		     B0 << (dec->rex & REX_B) | IN_MEM << ((MODRM_MOD(modrm) + 1) >> 2) |
		     DIGIT(MODRM_REG(modrm)) | RM_IS(MODRM_RM(modrm));

	key = bounded(dec->map * 256 + dec->opcode, X86_OPCODE_CNT);
	first = x86_opcodes.first[key];
	end = x86_opcodes.first[key + 1];
	for (__u32 i = 0; i < X86_MAX_RULES_PER_OPCODE && first + i < end; i++) {
		const struct x86_rule *rule = &x86_opcodes.rules[bounded(first + i, X86_MAX_RULES)];

		if (!(rule->when & properties)) {
			dec->rule = *rule;
			return rule->op != OP_UNSUPPORTED;
		}
	}
	return false;
}

X86_INLINE int size_in_bytes(struct x86_decoder *dec, __u32 size)
{
	bool wide;
	int vec;

	wide = dec->rex & REX_W;
	vec = dec->insn.vec_size;
	switch (size) {
	case OPSIZE:
		if (wide)
			return 8;
		return dec->has_opsize ? 2 : 4;
	case BY_W:
		return wide ? 8 : 4;
	case BYTE_BY_W:
		return wide ? 2 : 1;
	case STACK:
		return dec->has_opsize && !wide ? 2 : 8;
	case MASKSIZE:
		return (dec->prefix == P66 ? 1 : 2) * (wide ? 4 : 1);
	case FLOAT:
		if (dec->prefix == PF3)
			return 4;
		return dec->prefix == PF2 ? 8 : vec;
	case VEC:
	case HALF:
	case QUARTER:
	case EIGHTH:
		return vec >> (size - VEC);
	case DUP:
		return vec == X86_BLOCK ? 8 : vec;
	default:
		return (int)size;
	}
}

X86_INLINE __u64 take_signed(struct x86_decoder *dec, __u32 size)
{
	__u64 bits = get_word(&dec->code[bounded(dec->pos, X86_CODE_WINDOW)]);

	dec->pos += size;
	return sign_extend(bits, size);
}

/* Takes SIB and the displacement. Returns true if the address is relative to the next ip. */
X86_INLINE bool take_address(struct x86_decoder *dec)
{
	__u8 mod, base, index, sib;
	struct x86_insn *insn;
	bool has_sib;

	insn = &dec->insn;
	mod = MODRM_MOD(dec->modrm);
	base = MODRM_RM(dec->modrm);
	has_sib = base == REG_SP;
	if (has_sib) {
		sib = take_byte(dec);
		base = MODRM_RM(sib);
		index = MODRM_REG(sib) | (dec->rex & REX_X) << 2;
		insn->index = index == REG_SP ? REG_ZERO : index;
		if (insn->op == OP_VGATHER) {
			dec->vector_index = index | (dec->vvvv & EVEX_HIGH_REGISTERS);
			insn->index = REG_ZERO;
		}
		insn->scale_shift = MODRM_MOD(sib);
	}
	if (mod == MOD_NO_DISP && base == REG_BP) {
		insn->disp = take_signed(dec, 4);
		return !has_sib;
	}

	insn->base = base | (dec->rex & REX_B) << 3;
	if (mod == MOD_DISP32) {
		insn->disp = take_signed(dec, 4);
	} else if (mod == MOD_DISP8) {
		insn->disp = take_signed(dec, 1);
		if (dec->encoding == EVEX && insn->op == OP_OPAQUE && insn->variant & OPAQUE_PACKED)
			insn->disp *= insn->lane_size;
		else if (dec->encoding == EVEX)
			insn->disp *= insn->rm_size;
	}
	return false;
}

X86_INLINE void take_immediate(struct x86_decoder *dec)
{
	struct x86_insn *insn;

	insn = &dec->insn;
	switch (dec->rule.imm) {
	case IMM_ONE:
		insn->imm = 1;
		break;
	case IMM8:
	case REL8:
		insn->imm = take_signed(dec, 1);
		break;
	case IMM16:
		insn->imm = (__u16)take_signed(dec, 2);
		break;
	case IMM32:
	case REL32:
		insn->imm = take_signed(dec, insn->size < 4 ? insn->size : 4);
		break;
	case IMM64:
		insn->imm = take_signed(dec, insn->size);
		break;
	default:
		break;
	}
	if (dec->rule.imm == REL8 || dec->rule.imm == REL32)
		insn->imm += dec->ip + dec->pos;
}

/* Without REX, the byte registers 4 to 7 are AH to BH. */
X86_INLINE int general_register(struct x86_decoder *dec, int reg, __u32 size)
{
	if (size != 1 || dec->rex || dec->encoding != LEGACY || reg < REG_SP ||
	    dec->insn.op >= OP_FIRST_VECTOR || dec->insn.op == OP_OPAQUE)
		return reg;
	dec->insn.traits |= TRAIT_HIGH_BYTES;
	return REG_AH + reg - REG_SP;
}

X86_INLINE int vector_register(const struct x86_decoder *dec, int number)
{
	return dec->rule.is_mmx ? REG_MM0 + (number & 7) : REG_V0 + number;
}

/* Returns the register that stands for an operand; @access is how that would touch memory. */
X86_INLINE int locate(struct x86_decoder *dec, __u32 operand, __u32 access)
{
	int reg, rm, extension;
	bool is_vector;

	is_vector = dec->insn.op >= OP_FIRST_VECTOR;
	if (operand == MOFFS ||
	    (MODRM_MOD(dec->modrm) != MOD_REGISTER &&
	     (operand == RM || operand == KRM || operand == XRM || operand == FRM))) {
		dec->insn.traits |= access;
		return is_vector && dec->insn.op != OP_FLOAT ? REG_VMEM : REG_MEM;
	}

	extension = (dec->rex & REX_B) << 3;
	reg = MODRM_REG(dec->modrm) | (dec->rex & REX_R) << 1;
	rm = MODRM_RM(dec->modrm) | extension;
	switch (operand) {
	case IMM:
		return REG_IMM;
	case ACC:
		return REG_AX;
	case CL:
		return REG_CX;
	case OPREG:
		return general_register(dec, (dec->opcode & 7) | extension, dec->insn.size);
	case REG:
		return general_register(dec, reg, dec->insn.size);
	case RM:
		return general_register(dec, rm, dec->insn.rm_size);
	case VVVV:
		return dec->vvvv % X86_GPR_CNT;
	case KVVV:
		return REG_K0 + (dec->vvvv & 7);
	case KREG:
		return REG_K0 + (reg & 7);
	case KRM:
		return REG_K0 + (rm & 7);
	case XVVV:
		if (dec->encoding != LEGACY)
			return REG_V0 + dec->vvvv;
		return access == TRAIT_WRITES ? vector_register(dec, rm) : dec->insn.dst;
	case XREG:
		return vector_register(dec, reg | dec->high_reg);
	case XRM:
		if (dec->encoding == EVEX && dec->rex & REX_X)
			rm |= EVEX_HIGH_REGISTERS;
		return vector_register(dec, rm);
	case MREG:
		return REG_MM0 + (reg & 7);
	case MRM:
		return REG_MM0 + (rm & 7);
	case VSIB:
		dec->insn.traits |= access;
		return REG_V0 + dec->vector_index;
	default:
		if (access == TRAIT_WRITES)
			return REG_SINK;
		return is_vector ? REG_VZERO : REG_ZERO;
	}
}

X86_GLOBAL int x86_take_operands(struct x86_decoder *dec)
{
	const struct x86_rule *rule;
	struct x86_insn *insn;
	bool relative = false;

	if (!dec)
		return 0;

	insn = &dec->insn;
	rule = &dec->rule;
	if (rule->dst >= RM || rule->a >= RM || rule->b >= RM) {
		dec->modrm = take_byte(dec);
		if (MODRM_MOD(dec->modrm) != MOD_REGISTER)
			relative = take_address(dec);
	} else if (rule->dst == MOFFS || rule->b == MOFFS) {
		insn->disp = take_signed(dec, insn->traits & TRAIT_ADDR32 ? 4 : 8);
	}
	take_immediate(dec);
	if (relative)
		insn->disp += dec->ip + dec->pos;

	insn->dst = locate(dec, rule->dst, TRAIT_WRITES);
	insn->a = locate(dec, rule->a, TRAIT_READS);
	insn->b = locate(dec, rule->b, TRAIT_READS);
	return 0;
}

/* The exceptions that no rule can express. Returns false for a form that is not supported. */
X86_INLINE bool apply_quirks(struct x86_decoder *dec)
{
	struct x86_insn *insn;

	insn = &dec->insn;
	switch (insn->op) {
	case OP_NOP:
	case OP_LEA:
		insn->traits &= ~TRAIT_MEMORY;
		insn->segment = REG_ZERO;
		return true;
	case OP_POP:
		/* The destination's address is formed after the pop. */
		if (insn->base == REG_SP)
			insn->disp += insn->size;
		return true;
	case OP_BIT_TEST:
		if (insn->a == REG_MEM && insn->b != REG_IMM)
			insn->traits |= TRAIT_BIT_STRING;
		return true;
	case OP_STRING:
		insn->traits |= dec->prefix == PF3 ? TRAIT_REPE : 0;
		insn->traits |= dec->prefix == PF2 ? TRAIT_REPNE : 0;
		return !(insn->traits & TRAIT_ADDR32);
	case OP_VGATHER:
		return !(insn->traits & TRAIT_ADDR32);
	case OP_LOOP:
		/* On AMD, a repeat prefix overrides the condition. */
		return insn->size == 8 && dec->prefix == NP && !(insn->traits & TRAIT_ADDR32);
	case OP_JCC:
	case OP_JMP:
	case OP_CALL:
	case OP_RET:
	case OP_LEAVE:
		/* Intel and AMD disagree on 16-bit branches. */
		return insn->size == 8;
	default:
		if (insn->op < OP_FIRST_VECTOR)
			return true;
		if (insn->mask && !insn->lane_size) {
			insn->op = OP_OPAQUE;
			insn->variant = 0;
		} else if (insn->b < REG_V0 && insn->op != OP_FLOAT) {
			insn->scalar_source = insn->b;
			insn->b = REG_VMEM;
		}
		return true;
	}
}

/* Decodes dec->code, which lies at @ip, into dec->insn. Its op is OP_UNSUPPORTED on failure. */
X86_GLOBAL int x86_decode(struct x86_decoder *dec, __u64 ip)
{
	struct x86_insn *insn;

	if (!dec)
		return 0;

	insn = &dec->insn;
	*insn = (struct x86_insn){
		.vec_size = X86_BLOCK,
		.low_ip = ip,
		.scalar_source = REG_ZERO,
		.segment = REG_ZERO,
		.base = REG_ZERO,
		.index = REG_ZERO,
	};
	dec->ip = ip;
	dec->encoding = LEGACY;
	dec->prefix = NP;
	dec->map = MAP_PLAIN;
	dec->pos = dec->has_opsize = dec->rex = dec->high_reg = dec->vvvv = dec->modrm = 0;
	if (!x86_take_opcode(dec) || !x86_find_rule(dec))
		return 0;

	/* Between registers, EVEX's broadcast bit chooses a rounding mode, for the whole vector. */
	if (insn->traits & TRAIT_BROADCAST && MODRM_MOD(peek_byte(dec)) == MOD_REGISTER) {
		insn->traits ^= TRAIT_BROADCAST | TRAIT_ROUNDING;
		insn->vec_size = X86_VEC_SIZE;
	}
	if (dec->encoding == LEGACY)
		insn->traits |= TRAIT_SSE;
	if (dec->rule.is_mmx)
		insn->vec_size = X86_MMX_SIZE;
	insn->op = dec->rule.op;
	insn->variant = dec->rule.variant;
	insn->size = size_in_bytes(dec, dec->rule.size);
	insn->lane_size = size_in_bytes(dec, dec->rule.lane);
	insn->rm_size =
		size_in_bytes(dec, insn->traits & TRAIT_BROADCAST ? BY_W : dec->rule.rm_size);

	x86_take_operands(dec);
	insn->len = dec->pos;
	if (insn->len > X86_MAX_LEN || !apply_quirks(dec))
		insn->op = OP_UNSUPPORTED;
	return 0;
}

#endif
