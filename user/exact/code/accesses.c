// SPDX-License-Identifier: GPL-2.0
/* Turns the memory operands that Zydis reports into the accesses that translated code logs. */
#include "accesses.h"

#define REFS_FOR(bytes) (((bytes) + sizeof(struct sample_ref) - 1) / sizeof(struct sample_ref))

/* These name an address but make no reference. MPX was withdrawn, so its instructions are nops. */
static bool is_hint(const ZydisDecodedInstruction *decoded)
{
	switch (decoded->mnemonic) {
	case ZYDIS_MNEMONIC_NOP:
	case ZYDIS_MNEMONIC_CLFLUSH:
	case ZYDIS_MNEMONIC_CLFLUSHOPT:
	case ZYDIS_MNEMONIC_CLWB:
	case ZYDIS_MNEMONIC_CLDEMOTE:
		return true;
	default:
		return decoded->meta.category == ZYDIS_CATEGORY_PREFETCH ||
		       decoded->meta.category == ZYDIS_CATEGORY_PREFETCHWT1 ||
		       decoded->meta.category == ZYDIS_CATEGORY_MPX;
	}
}

/* These touch memory that their operands do not describe. */
static bool hides_addresses(const struct decoded *from)
{
	const ZydisDecodedInstruction *decoded = &from->insn;

	return decoded->mnemonic == ZYDIS_MNEMONIC_XLAT ||
	       (decoded->mnemonic == ZYDIS_MNEMONIC_ENTER && from->operands[1].imm.value.u) ||
	       decoded->meta.isa_ext == ZYDIS_ISA_EXT_AMX_TILE ||
	       decoded->meta.isa_set == ZYDIS_ISA_SET_AVX512PF_512;
}

static bool is_on_stack(const ZydisDecodedOperand *operand)
{
	return operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN &&
	       (gpr_of(operand->mem.base) == GPR_SP || gpr_of(operand->mem.base) == GPR_BP);
}

static bool take_address(struct memory_access *access, const struct insn *insn,
			 const struct decoded *from, const ZydisDecodedOperand *operand)
{
	const ZydisDecodedOperandMem *mem = &operand->mem;
	const ZydisDecodedInstruction *decoded = &from->insn;
	struct address *address = &access->address;

	if (is_on_stack(operand)) {
		*address = AT(gpr_of(mem->base), access->is_write ? -access->size : 0);
		return true;
	}
	*address = (struct address){
		.base = gpr_of(mem->base),
		.index = gpr_of(mem->index),
		.disp = (int32_t)mem->disp.value,
		.scale_shift = mem->scale ? __builtin_ctz(mem->scale) : 0,
		.is_32_bit = decoded->address_width == 32,
	};
	access->via_fs = mem->segment == ZYDIS_REGISTER_FS;
	access->constant = insn->modrm_offset ? insn->relative_addr : (uint64_t)mem->disp.value;
	if (decoded->mnemonic == ZYDIS_MNEMONIC_POP && address->base == GPR_SP &&
	    __builtin_add_overflow(address->disp, access->size, &address->disp))
		return false;

	/* Zydis 4.0 sees R13D where a 32-bit SIB has no base. */
	if (address->is_32_bit &&
	    (access->via_fs || address->base == GPR_NONE || address->base % 8 == GPR_BP ||
	     mem->type == ZYDIS_MEMOP_TYPE_VSIB))
		return false;
	return mem->segment != ZYDIS_REGISTER_GS &&
	       (!access->via_fs || access->constant == (uint64_t)(int64_t)address->disp);
}

static bool has_mask_register(const ZydisDecodedInstruction *decoded)
{
	return decoded->avx.mask.reg > ZYDIS_REGISTER_K0;
}

static unsigned int width_of(ZydisRegister reg)
{
	return ZydisRegisterGetWidth(ZYDIS_MACHINE_MODE_LONG_64, reg) / 8;
}

/* An even opcode has indexes of 32 bits. The larger of index and element sets the lane count. */
static void take_gather(struct memory_access *access, const struct decoded *from,
			const ZydisDecodedOperand *operand)
{
	const ZydisDecodedOperand *last = &from->operands[from->insn.operand_count_visible - 1];
	unsigned int index_size = from->insn.opcode % 2 ? sizeof(int64_t) : sizeof(int32_t);
	unsigned int widest = index_size > access->size ? index_size : access->size;
	unsigned int lane_cnt = from->insn.avx.vector_length / 8 / widest;
	bool has_vector_mask = from->insn.encoding == ZYDIS_INSTRUCTION_ENCODING_VEX;

	access->indexes = operand->mem.index;
	access->mask = has_vector_mask ? last->reg.value : from->insn.avx.mask.reg;
	access->form = (struct recipe_form){
		.kind = RECIPE_SCATTERED,
		.lane_size = access->size,
		.lane_cnt = lane_cnt,
		.index_size = index_size,
		.scale = operand->mem.scale,
		.has_vector_mask = has_vector_mask,
		.ref_cnt = lane_cnt > REFS_FOR(sizeof(struct recipe))
				   ? lane_cnt
				   : REFS_FOR(sizeof(struct recipe)),
	};
}

/* Does each bit of the mask decide whether one lane of the operand is touched? */
static bool mask_selects_lanes(const struct decoded *from, const ZydisDecodedOperand *operand)
{
	const ZydisDecodedOperand *first = from->operands;

	if (!has_mask_register(&from->insn) || from->insn.avx.broadcast.mode ||
	    operand->element_count < 2)
		return false;
	switch (from->insn.meta.exception_class) {
	case ZYDIS_EXCEPTION_CLASS_E1:
	case ZYDIS_EXCEPTION_CLASS_E2:
	case ZYDIS_EXCEPTION_CLASS_E4:
	case ZYDIS_EXCEPTION_CLASS_E5:
	case ZYDIS_EXCEPTION_CLASS_E6:
	case ZYDIS_EXCEPTION_CLASS_E11:
		return first->element_count == operand->element_count ||
		       ZydisRegisterGetClass(first->reg.value) == ZYDIS_REGCLASS_MASK;
	default:
		return false;
	}
}

static void take_lanes(struct memory_access *access, enum recipe_kind kind, unsigned int lane_size,
		       ZydisRegister mask)
{
	bool has_vector_mask = width_of(mask) > sizeof(uint64_t);

	access->mask = mask;
	access->form = (struct recipe_form){
		.kind = kind,
		.lane_size = lane_size,
		.lane_cnt = access->size / lane_size,
		.has_vector_mask = has_vector_mask,
		.ref_cnt = has_vector_mask ? REFS_FOR(offsetof(struct recipe, indexes))
					   : REFS_FOR(offsetof(struct recipe, vector_mask)),
	};
}

static void take_recipe(struct memory_access *access, const struct decoded *from,
			const ZydisDecodedOperand *operand)
{
	const ZydisDecodedOperand *second = &from->operands[1];
	ZydisInstructionCategory category = from->insn.meta.category;

	switch (from->insn.mnemonic) {
	case ZYDIS_MNEMONIC_BT:
	case ZYDIS_MNEMONIC_BTC:
	case ZYDIS_MNEMONIC_BTR:
	case ZYDIS_MNEMONIC_BTS:
		if (second->type == ZYDIS_OPERAND_TYPE_REGISTER)
			take_lanes(access, RECIPE_BIT, access->size, second->reg.value);
		return;
	case ZYDIS_MNEMONIC_VMASKMOVPS:
	case ZYDIS_MNEMONIC_VPMASKMOVD:
		take_lanes(access, RECIPE_MASKED, sizeof(uint32_t), second->reg.value);
		return;
	case ZYDIS_MNEMONIC_VMASKMOVPD:
	case ZYDIS_MNEMONIC_VPMASKMOVQ:
		take_lanes(access, RECIPE_MASKED, sizeof(uint64_t), second->reg.value);
		return;
	default:
		break;
	}
	if (operand->mem.type == ZYDIS_MEMOP_TYPE_VSIB)
		take_gather(access, from, operand);
	else if (mask_selects_lanes(from, operand))
		take_lanes(access,
			   category == ZYDIS_CATEGORY_COMPRESS || category == ZYDIS_CATEGORY_EXPAND
				   ? RECIPE_PACKED
				   : RECIPE_MASKED,
			   operand->element_size / 8, from->insn.avx.mask.reg);
}

bool insn__find_accesses(struct insn *insn, const struct decoded *from)
{
	struct memory_access *accesses = insn->accesses;

	if (hides_addresses(from))
		return false;
	for (int i = 0; i < from->insn.operand_count && !is_hint(&from->insn); i++) {
		const ZydisDecodedOperand *operand = &from->operands[i];
		struct memory_access *access = &accesses[insn->access_cnt];

		if (operand->type != ZYDIS_OPERAND_TYPE_MEMORY ||
		    operand->mem.type == ZYDIS_MEMOP_TYPE_AGEN)
			continue;
		if (insn->access_cnt++ == INSN_MAX_ACCESSES)
			return false;
		access->size = operand->size / 8;
		access->is_write = operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE;
		if (!access->size || access->size > (INSN_MAX_REFS - 2) * REF_MAX_SIZE ||
		    !take_address(access, insn, from, operand))
			return false;
		take_recipe(access, from, operand);
	}
	/* The read comes before the write. */
	if (insn->access_cnt == 2 && accesses[0].is_write) {
		const struct memory_access write = accesses[0];

		accesses[0] = accesses[1];
		accesses[1] = write;
	}
	return true;
}
