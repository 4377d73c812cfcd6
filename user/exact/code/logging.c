// SPDX-License-Identifier: GPL-2.0
/* Emits the stores that append an address, and the instruction that uses it, to the log. */
#include <string.h>

#include "logging.h"
#include "sim/reduce/prefilter.h"

#define PREFIX_GS "\x65"
#define VEX_VECTORS 16
#define NARROW_MASK_LANES 16

static struct address next_in_log(const struct logger *logger, size_t offset)
{
	return VIA_GS(logger->cursor, (int32_t)(logger->word_cnt * LOG_WORD + offset));
}

static void log_constant(struct logger *logger, size_t offset, uint64_t value)
{
	emit_constant(logger->out, logger->scratch, value);
	emit_op(logger->out, MEM_STORE, logger->scratch, next_in_log(logger, offset));
}

static void log_site(struct logger *logger, uint64_t pc, uint64_t size, uint64_t is_write)
{
	log_constant(logger, offsetof(struct sample_ref, site),
		     pc | size << REF_SIZE_SHIFT | is_write << REF_WRITE_SHIFT);
}

void log_fetch(struct logger *logger, const struct insn *insn)
{
	log_site(logger, insn->pc, REF_MAX_SIZE + insn->len, false);
	log_constant(logger, offsetof(struct sample_ref, addr), insn->pc);
	logger->word_cnt += WORDS_PER_REF;
}

static void form_address(struct logger *logger, const struct memory_access *access)
{
	const struct address *address = &access->address;
	enum gpr scratch = logger->scratch;
	struct emitter *out = logger->out;

	if (!access->via_fs) {
		if (address->base == GPR_NONE && address->index == GPR_NONE)
			emit_constant(out, scratch, access->constant);
		else
			emit_op(out, MEM_LEA, scratch, *address);
		return;
	}
	emit_op(out, MEM_LOAD, scratch, IN_SLOT(fs_base));
	if (address->base != GPR_NONE)
		emit_op(out, MEM_LEA, scratch,
			(struct address){ address->base, scratch, .disp = 0 });
	emit_op(out, MEM_LEA, scratch,
		(struct address){ scratch, address->index, address->disp,
				  .scale_shift = address->scale_shift });
}

/* Picks a store that needs no CPU extension beyond those of the instruction that uses @reg. */
static ZydisMnemonic store_for(ZydisRegister reg, const struct recipe_form *form)
{
	if (ZydisRegisterGetClass(reg) == ZYDIS_REGCLASS_MASK)
		return form->lane_cnt > NARROW_MASK_LANES ? ZYDIS_MNEMONIC_KMOVQ
							  : ZYDIS_MNEMONIC_KMOVW;
	if (ZydisRegisterGetClass(reg) == ZYDIS_REGCLASS_ZMM ||
	    ZydisRegisterGetId(reg) >= VEX_VECTORS)
		return ZYDIS_MNEMONIC_VMOVDQU64;
	return ZYDIS_MNEMONIC_VMOVDQU;
}

static void log_register(struct logger *logger, size_t offset, ZydisRegister reg,
			 const struct recipe_form *form)
{
	ZydisEncoderRequest request = { .machine_mode = ZYDIS_MACHINE_MODE_LONG_64,
					.mnemonic = store_for(reg, form) };
	ZydisEncoderOperand *operand = request.operands;
	uint8_t bytes[ZYDIS_MAX_INSTRUCTION_LENGTH];
	ZyanUSize len = sizeof(bytes);

	if (gpr_of(reg) != GPR_NONE) {
		emit_op(logger->out, MEM_STORE, gpr_of(reg), next_in_log(logger, offset));
		return;
	}
	operand->type = ZYDIS_OPERAND_TYPE_MEMORY;
	operand->mem.base = ZydisRegisterEncode(ZYDIS_REGCLASS_GPR64, logger->cursor);
	operand->mem.displacement = next_in_log(logger, offset).disp;
	operand++->mem.size = request.mnemonic == ZYDIS_MNEMONIC_KMOVW
				      ? sizeof(uint16_t)
				      : ZydisRegisterGetWidth(request.machine_mode, reg) / 8;
	if (request.mnemonic == ZYDIS_MNEMONIC_VMOVDQU64)
		*operand++ = (ZydisEncoderOperand){ .type = ZYDIS_OPERAND_TYPE_REGISTER,
						    .reg.value = ZYDIS_REGISTER_K0 };
	*operand++ = (ZydisEncoderOperand){ .type = ZYDIS_OPERAND_TYPE_REGISTER, .reg.value = reg };
	request.operand_count = operand - request.operands;

	if (ZYAN_SUCCESS(ZydisEncoderEncodeInstruction(&request, bytes, &len))) {
		emit_bytes(logger->out, PREFIX_GS, 1);
		emit_bytes(logger->out, bytes, len);
	}
}

static void log_recipe(struct logger *logger, const struct memory_access *access)
{
	const struct recipe_form *form = &access->form;
	uint64_t form_bits;

	memcpy(&form_bits, form, sizeof(form_bits));
	log_constant(logger, offsetof(struct recipe, form), form_bits);
	log_register(logger,
		     form->has_vector_mask ? offsetof(struct recipe, vector_mask)
					   : offsetof(struct recipe, mask),
		     access->mask, form);
	if (access->indexes)
		log_register(logger, offsetof(struct recipe, indexes), access->indexes, form);
	emit_store_constant(logger->out, IN_SLOT(has_recipes), true);
}

/* Returns the register that it has stored, which is the access's own if it needs no sum. */
static enum gpr log_address(struct logger *logger, const struct memory_access *access, int offset)
{
	const struct address *address = &access->address;
	enum gpr reg = address->base;

	if (reg == GPR_NONE || address->index != GPR_NONE || address->disp || address->is_32_bit ||
	    access->via_fs || offset) {
		form_address(logger, access);
		reg = logger->scratch;
	}
	if (offset)
		emit_op(logger->out, MEM_LEA, reg, AT(reg, offset));
	emit_op(logger->out, MEM_STORE, reg,
		next_in_log(logger, offsetof(struct sample_ref, addr)));
	return reg;
}

/* A recipe is the same in both kinds of log, but in a short one its first word says what it is. */
enum gpr log_access(struct logger *logger, const struct insn *insn,
		    const struct memory_access *access)
{
	const struct recipe_form *form = &access->form;
	enum gpr reg = GPR_NONE;

	/* Only the instructions that save and load register state are larger than a line. */
	for (int done = 0; done < access->size; done += REF_MAX_SIZE) {
		int size = access->size - done < REF_MAX_SIZE ? access->size - done : REF_MAX_SIZE;

		if (form->kind)
			size = REF_SIZE_RECIPE;
		if (!logger->is_short || form->kind)
			log_site(logger, insn->pc, size, access->is_write);
		reg = log_address(logger, access, done);
		if (logger->is_short && size != SHORT_REF_USUAL_SIZE)
			emit_store_byte(logger->out, next_in_log(logger, SHORT_REF_SIZE_SHIFT / 8),
					short_ref__top_byte(size));
		if (form->kind) {
			log_recipe(logger, access);
			logger->word_cnt += form->ref_cnt * WORDS_PER_REF;
		} else {
			logger->word_cnt += logger->is_short ? 1 : WORDS_PER_REF;
		}
	}
	return reg;
}
