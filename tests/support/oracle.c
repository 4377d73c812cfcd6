// SPDX-License-Identifier: GPL-2.0
/* Draws random instructions, and works out their references from Zydis's list of operands. */
#include <stdio.h>
#include <string.h>

#include "oracle.h"
#include "seeded.h"
#include "user/base/base.h"

bool oracle__decode(struct oracle *oracle)
{
	ZydisDecoder decoder;

	ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
	return ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, oracle->code, sizeof(oracle->code),
						   &oracle->insn, oracle->operands));
}

static bool one_in(uint64_t *seed, uint64_t cnt)
{
	return random_below(seed, cnt) == 0;
}

static __u8 *draw_legacy_start(__u8 *code, uint64_t *seed)
{
	static const __u8 prefixes[] = { PREFIX_OPSIZE, PREFIX_OPSIZE, PREFIX_REPE, PREFIX_REPNE };
	uint64_t map = random_below(seed, 8);

	while (one_in(seed, 3) && map++ < 10)
		*code++ = prefixes[random_below(seed, sizeof(prefixes))];
	if (one_in(seed, 2))
		*code++ = PREFIX_REX | random_below(seed, 16);
	map = random_below(seed, 8);
	if (map >= 3)
		*code++ = PREFIX_ESCAPE;
	if (map >= 6)
		*code++ = map == 6 ? PREFIX_ESCAPE_38 : PREFIX_ESCAPE_3A;
	return code;
}

/* Over random bytes. Many instructions are valid only with vvvv unused, and with no mask. */
static __u8 *draw_vex_start(__u8 *code, uint64_t *seed, __u8 prefix)
{
	__u8 no_vvvv = one_in(seed, 2) ? 0x78 : 0, map = 1 + random_below(seed, 3);

	code[0] = prefix;
	if (prefix == PREFIX_VEX2) {
		code[1] |= no_vvvv;
		return code + 2;
	}
	code[1] = (code[1] & (prefix == PREFIX_EVEX ? 0xf0 : 0xe0)) | map;
	code[2] |= no_vvvv;
	if (prefix == PREFIX_VEX3)
		return code + 3;
	code[2] |= 0x04;
	code[3] = (code[3] & (one_in(seed, 2) ? 0x68 : 0xff)) | (no_vvvv ? 0x08 : 0);
	return code + 4;
}

/* Zydis 4.0 also decodes Knights Corner's instructions, and sees R13D where a SIB has no base. */
static bool is_misread(const ZydisDecodedInstruction *insn)
{
	return insn->meta.isa_ext == ZYDIS_ISA_EXT_KNC ||
	       insn->meta.isa_ext == ZYDIS_ISA_EXT_KNCE ||
	       insn->meta.isa_ext == ZYDIS_ISA_EXT_KNCV ||
	       (insn->address_width == 32 && insn->attributes & ZYDIS_ATTRIB_HAS_SIB &&
		!insn->raw.modrm.mod && insn->raw.sib.base == GPR_BP);
}

void oracle__draw(struct oracle *oracle, uint64_t *seed)
{
	static const __u8 rare[] = { PREFIX_FS, PREFIX_GS, PREFIX_ADDRSIZE, PREFIX_LOCK,
				     PREFIX_DS };
	static const __u8 kinds[] = { 0,	   0,		0,	     PREFIX_VEX2,
				      PREFIX_VEX3, PREFIX_VEX3, PREFIX_VEX3, PREFIX_EVEX,
				      PREFIX_EVEX, PREFIX_EVEX, PREFIX_EVEX };

	do {
		__u8 *code = oracle->code, kind = kinds[random_below(seed, sizeof(kinds))];

		for (size_t i = 0; i < sizeof(oracle->code); i++)
			code[i] = random_below(seed, 256);
		if (one_in(seed, 8))
			*code++ = rare[random_below(seed, sizeof(rare))];
		code = kind ? draw_vex_start(code, seed, kind) : draw_legacy_start(code, seed);
		/* More forms between registers, and more of one register with itself. */
		if (one_in(seed, 3))
			code[1] |= 0xc0;
		if (one_in(seed, 8))
			code[1] = (code[1] & 0xf8) | (code[1] >> 3 & 7);
		/* Gathers need a SIB byte. */
		if (kind && one_in(seed, 8))
			code[1] = (code[1] & 0xf8) | GPR_SP;
		if (one_in(seed, 3))
			code[2] = awkward_value(seed);
	} while (!oracle__decode(oracle) || is_misread(&oracle->insn));
}

const char *oracle__describe(const struct oracle *oracle)
{
	ZydisFormatter formatter;
	static char text[256];
	int len = 0;

	for (int i = 0; i < oracle->insn.length; i++)
		len += sprintf(&text[len], "%02x ", oracle->code[i]);
	ZydisFormatterInit(&formatter, ZYDIS_FORMATTER_STYLE_INTEL);
	ZydisFormatterFormatInstruction(&formatter, &oracle->insn, oracle->operands,
					oracle->insn.operand_count_visible, &text[len],
					sizeof(text) - len, ZYDIS_RUNTIME_ADDRESS_NONE, NULL);
	return text;
}

bool oracle__may_overstep(const struct oracle *oracle)
{
	return oracle->insn.mnemonic == ZYDIS_MNEMONIC_CPUID ||
	       oracle->insn.mnemonic == ZYDIS_MNEMONIC_RDTSC ||
	       oracle->insn.mnemonic == ZYDIS_MNEMONIC_RDTSCP;
}

bool oracle__accesses(const struct oracle *oracle, const ZydisDecodedOperand *operand)
{
	static const ZydisMnemonic hints[] = { ZYDIS_MNEMONIC_NOP, ZYDIS_MNEMONIC_CLFLUSH,
					       ZYDIS_MNEMONIC_CLFLUSHOPT, ZYDIS_MNEMONIC_CLWB,
					       ZYDIS_MNEMONIC_CLDEMOTE };
	ZydisInstructionCategory category = oracle->insn.meta.category;

	for (size_t i = 0; i < sizeof(hints) / sizeof(hints[0]); i++) {
		if (oracle->insn.mnemonic == hints[i])
			return false;
	}
	/* MPX was withdrawn, and its instructions are nops again. */
	return operand->type == ZYDIS_OPERAND_TYPE_MEMORY &&
	       operand->mem.type == ZYDIS_MEMOP_TYPE_MEM && category != ZYDIS_CATEGORY_PREFETCH &&
	       category != ZYDIS_CATEGORY_PREFETCHWT1 && category != ZYDIS_CATEGORY_MPX;
}

static __u64 value_of(ZydisRegister reg, const struct cpu_state *state)
{
	return gpr_of(reg) < 0 ? 0 : state->regs[gpr_of(reg)];
}

/* Zydis leaves out what the instruction itself adds to an address. */
static __u64 implied_offset(const struct oracle *oracle, const ZydisDecodedOperand *operand,
			    const struct cpu_state *before)
{
	const ZydisDecodedOperand *second = &oracle->operands[1];
	bool is_hidden = operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN;
	bool is_on_stack = gpr_of(operand->mem.base) == GPR_SP;
	__u64 size = operand->size / 8;

	switch (oracle->insn.mnemonic) {
	case ZYDIS_MNEMONIC_BT:
	case ZYDIS_MNEMONIC_BTC:
	case ZYDIS_MNEMONIC_BTR:
	case ZYDIS_MNEMONIC_BTS:
		if (second->type != ZYDIS_OPERAND_TYPE_REGISTER)
			return 0;
		return (sign_extend(value_of(second->reg.value, before), size) >>
			__builtin_ctz(operand->size)) *
		       size;
	case ZYDIS_MNEMONIC_POP:
		return is_on_stack && !is_hidden ? size : 0;
	default:
		return is_on_stack && is_hidden &&
				       operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE
			       ? -size
			       : 0;
	}
}

__u64 oracle__address(const struct oracle *oracle, const ZydisDecodedOperand *operand,
		      const struct cpu_state *before)
{
	const ZydisDecodedOperandMem *mem = &operand->mem;
	__u64 addr = value_of(mem->base, before) + value_of(mem->index, before) * mem->scale +
		     mem->disp.value + implied_offset(oracle, operand, before);
	bool is_stack = operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN &&
			(gpr_of(mem->base) == GPR_SP || gpr_of(mem->base) == GPR_BP);

	if (is_stack)
		return addr;
	if (ZydisRegisterGetClass(mem->base) == ZYDIS_REGCLASS_IP)
		addr += before->ip + oracle->insn.length;
	if (oracle->insn.address_width == 32)
		addr = (__u32)addr;
	if (mem->segment == ZYDIS_REGISTER_FS)
		return addr + before->fs_base;
	return mem->segment == ZYDIS_REGISTER_GS ? addr + before->gs_base : addr;
}

/* The memory operand of a gather or a scatter; NULL for any other instruction. */
static const ZydisDecodedOperand *gathered_operand(const struct oracle *oracle)
{
	for (int i = 0; i < oracle->insn.operand_count; i++) {
		const ZydisDecodedOperand *operand = &oracle->operands[i];

		if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY &&
		    operand->mem.type == ZYDIS_MEMOP_TYPE_VSIB)
			return operand;
	}
	return NULL;
}

/* The mnemonic has a D or a Q for it, as vgatherqps has after "gather". */
static size_t index_size(const struct oracle *oracle)
{
	return strstr(ZydisMnemonicGetString(oracle->insn.mnemonic), "er")[2] == 'q' ? 8 : 4;
}

static bool aim_gather(const struct oracle *oracle, const ZydisDecodedOperand *operand,
		       struct cpu_state *state, const void *page, uint64_t *seed)
{
	__u8 *indexes = state->vectors[ZydisRegisterGetId(operand->mem.index)];

	if (gpr_of(operand->mem.base) < 0)
		return false;
	for (size_t at = 0; at < X86_VEC_SIZE; at += index_size(oracle))
		memcpy(&indexes[at], &(__u64){ random_below(seed, 32) - 16 }, index_size(oracle));
	state->regs[gpr_of(operand->mem.base)] += (__u64)page + 1024 + 128 +
						  random_below(seed, 64) -
						  oracle__address(oracle, operand, state);
	return true;
}

bool oracle__aim(const struct oracle *oracle, struct cpu_state *state, const void *page,
		 uint64_t *seed)
{
	if (gathered_operand(oracle))
		return aim_gather(oracle, gathered_operand(oracle), state, page, seed);
	for (int pass = 0; pass < 2; pass++) {
		for (int i = 0; i < oracle->insn.operand_count; i++) {
			const ZydisDecodedOperand *operand = &oracle->operands[i];
			__u64 offset, wanted = 1024 + random_below(seed, 256);

			if (!oracle__accesses(oracle, operand))
				continue;
			offset = oracle__address(oracle, operand, state) - (__u64)page;
			if (gpr_of(operand->mem.base) < 0 || (pass && offset > AIMED_RANGE))
				return false;
			if (random_below(seed, 2))
				wanted &= -64ULL;
			if (!pass)
				state->regs[gpr_of(operand->mem.base)] += wanted - offset;
		}
	}
	return true;
}

static bool is_masked(const struct oracle *oracle)
{
	return oracle->insn.avx.mask.reg > ZYDIS_REGISTER_K0;
}

/* Under a mask, any part of the operand will do. */
static bool matches(const struct oracle *oracle, const ZydisDecodedOperand *operand,
		    const struct cpu_state *before, const struct sample_ref *ref)
{
	__u64 offset = ref->addr - oracle__address(oracle, operand, before),
	      size = operand->size / 8;
	__u64 ref_size = ref->site >> REF_SIZE_SHIFT & REF_SIZE_MASK;

	if (ref->site >> REF_WRITE_SHIFT !=
		    !!(operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) ||
	    (ref->site ^ before->ip) & REF_IP_MASK)
		return false;
	return is_masked(oracle) ? offset < size && offset + ref_size <= size
				 : !offset && ref_size == size;
}

static bool is_lane_enabled(const struct oracle *oracle, const struct cpu_state *before,
			    size_t lane, size_t size)
{
	if (is_masked(oracle))
		return before->masks[ZydisRegisterGetId(oracle->insn.avx.mask.reg)] >> lane & 1;
	return before->vectors[ZydisRegisterGetId(oracle->operands[2].reg.value)]
			      [lane * size + size - 1] >>
	       7;
}

static bool gather_agrees(const struct oracle *oracle, const ZydisDecodedOperand *operand,
			  const struct cpu_state *before, const struct sample_ref *refs, size_t cnt)
{
	const __u8 *indexes = before->vectors[ZydisRegisterGetId(operand->mem.index)];
	__u64 is_write = !!(operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE),
	      size = operand->size / 8;
	size_t lane_cnt = oracle->insn.avx.vector_length / 8 / greater(size, index_size(oracle)),
	       at = 0;

	for (size_t lane = 0; lane < lane_cnt; lane++) {
		struct sample_ref expected = { 0, before->ip | size << REF_SIZE_SHIFT |
							  is_write << REF_WRITE_SHIFT };

		if (!is_lane_enabled(oracle, before, lane, size))
			continue;
		memcpy(&expected.addr, &indexes[lane * index_size(oracle)], index_size(oracle));
		expected.addr =
			oracle__address(oracle, operand, before) +
			sign_extend(expected.addr, index_size(oracle)) * (__u64)operand->mem.scale;
		if (at == cnt || memcmp(&expected, &refs[at++], sizeof(expected)) != 0)
			return false;
	}
	return at == cnt;
}

bool oracle__agrees(const struct oracle *oracle, const struct cpu_state *before,
		    const struct sample_ref *refs, size_t cnt)
{
	const ZydisInstructionAttributes repeats =
		ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE;
	size_t expected_cnt = 0;

	if (gathered_operand(oracle))
		return gather_agrees(oracle, gathered_operand(oracle), before, refs, cnt);
	if (oracle->insn.attributes & repeats && !before->regs[REG_CX])
		return !cnt;
	for (int i = 0; i < oracle->insn.operand_count; i++) {
		bool is_found = false;

		if (!oracle__accesses(oracle, &oracle->operands[i]))
			continue;
		for (size_t at = 0; at < cnt; at++)
			is_found |= matches(oracle, &oracle->operands[i], before, &refs[at]);
		if (!is_found)
			return is_masked(oracle) && !cnt;
		expected_cnt++;
	}
	return cnt == expected_cnt;
}
