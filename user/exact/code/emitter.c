// SPDX-License-Identifier: GPL-2.0
/* Encodes the instructions of emitter.h, and keeps the array of marks. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "emitter.h"

#define BLOCK_MAX_BYTES 0x8000
#define BLOCK_MAX_MARKS 1024
/* A CPU fetches at least this much code at once. */
#define FETCH_SIZE 16

#define PREFIX_GS 0x65
#define PREFIX_ADDRESS_SIZE 0x67
#define REX_X 0x02
#define REX_R 0x04
#define REX_W 0x08
#define OPCODE_PUSH 0x50
#define OPCODE_JCC 0x80
#define OPCODE_MOV_CONSTANT 0xb8
#define OPCODE_STORE_BYTE 0xc6
#define OPCODE_STORE_CONSTANT 0xc7
#define OPCODE_JMP 0xe9
#define OPCODE_INDIRECT 0xff
#define INDIRECT_JMP 4

#define MOD_DISP8 0x40
#define MOD_REGISTER 0xc0
#define MODRM_REG_SHIFT 3
#define RM_SIB 4
#define RM_RIP 5
#define SIB_NO_INDEX 4
#define SIB_NO_BASE 5
#define SIB_INDEX_SHIFT 3
#define SIB_SCALE_SHIFT 6

#define INSN_NOP_1 "\x90"
#define INSN_NOP_2 "\x66\x90"
#define INSN_NOP_3 "\x0f\x1f\x00"

int emitter__reserve(struct emitter *out)
{
	size_t room = 2 * out->mark_room + BLOCK_MAX_MARKS;
	struct mark *marks;

	if (out->at + BLOCK_MAX_BYTES > out->end)
		return -ENOSPC;
	if (out->mark_cnt + BLOCK_MAX_MARKS <= out->mark_room)
		return 0;
	marks = reallocarray(out->marks, room, sizeof(*marks));
	if (!marks)
		return -ENOMEM;
	out->marks = marks;
	out->mark_room = room;
	return 0;
}

const struct mark *emitter__find(const struct emitter *out, uint64_t offset)
{
	size_t at = 0;

	if (!out->mark_cnt || offset < out->marks->offset || offset >= out->at)
		return NULL;
	for (size_t left = out->mark_cnt; left > 1; left -= left / 2)
		at += out->marks[at + left / 2].offset <= offset ? left / 2 : 0;
	return &out->marks[at];
}

void emit_mark(struct emitter *out)
{
	if (out->mark_cnt && out->marks[out->mark_cnt - 1].offset == out->at)
		out->mark_cnt--;
	out->state.offset = out->at;
	out->marks[out->mark_cnt++] = out->state;
}

static struct address home_of(enum gpr reg)
{
	return VIA_GS(GPR_NONE, FROM_GS(regs) + reg * (int)sizeof(uint64_t));
}

void emit_spill(struct emitter *out, enum gpr reg)
{
	if (out->state.spilled & 1U << reg)
		return;
	emit_op(out, MEM_STORE, reg, home_of(reg));
	out->state.spilled |= 1U << reg;
	emit_mark(out);
}

void emit_restore(struct emitter *out, unsigned int regs)
{
	for (unsigned int left = regs & out->state.spilled; left; left &= left - 1)
		emit_op(out, MEM_LOAD, __builtin_ctz(left), home_of(__builtin_ctz(left)));
	out->state.spilled &= ~regs;
	emit_mark(out);
}

void emit_bytes(struct emitter *out, const void *bytes, size_t len)
{
	memcpy(&out->region[out->at], bytes, len);
	out->at += len;
}

static void emit_byte(struct emitter *out, uint8_t byte)
{
	out->region[out->at++] = byte;
}

static void emit_modrm(struct emitter *out, unsigned int reg, struct address address)
{
	bool has_base = address.base != GPR_NONE, has_index = address.index != GPR_NONE;
	bool is_short = has_base && address.disp == (int8_t)address.disp;
	uint8_t modrm = reg % 8 << MODRM_REG_SHIFT;

	if (has_base)
		modrm |= is_short ? MOD_DISP8 : MOD_DISP32;
	if (address.in_region) {
		emit_byte(out, modrm | RM_RIP);
		address.disp -= (int32_t)(out->at + sizeof(address.disp));
	} else if (has_base && !has_index && address.base % 8 != RM_SIB) {
		emit_byte(out, modrm | address.base % 8);
	} else {
		emit_byte(out, modrm | RM_SIB);
		emit_byte(out, address.scale_shift << SIB_SCALE_SHIFT |
				       (has_index ? address.index % 8 : SIB_NO_INDEX)
					       << SIB_INDEX_SHIFT |
				       (has_base ? address.base % 8 : SIB_NO_BASE));
	}
	emit_bytes(out, &address.disp, is_short ? 1 : sizeof(address.disp));
}

static void emit_any_op(struct emitter *out, unsigned int op, int reg, struct address address)
{
	uint8_t rex = REX | (op & MEM_WIDE ? REX_W : 0) | (reg >= GPR_R8 ? REX_R : 0) |
		      (address.index >= GPR_R8 ? REX_X : 0) | (address.base >= GPR_R8 ? REX_B : 0);

	if (address.via_gs)
		emit_byte(out, PREFIX_GS);
	if (address.is_32_bit)
		emit_byte(out, PREFIX_ADDRESS_SIZE);
	if (rex != REX)
		emit_byte(out, rex);
	if ((uint8_t)(op >> 8))
		emit_byte(out, op >> 8);
	emit_byte(out, op);
	emit_modrm(out, reg, address);
}

void emit_op(struct emitter *out, enum memory_op op, enum gpr reg, struct address address)
{
	emit_any_op(out, op, reg, address);
}

void emit_constant(struct emitter *out, enum gpr reg, uint64_t value)
{
	bool is_wide = value > UINT32_MAX;

	if (is_wide || reg >= GPR_R8)
		emit_byte(out, REX | (is_wide ? REX_W : 0) | (reg >= GPR_R8 ? REX_B : 0));
	emit_byte(out, OPCODE_MOV_CONSTANT | reg % 8);
	emit_bytes(out, &value, is_wide ? sizeof(uint64_t) : sizeof(uint32_t));
}

void emit_store_constant(struct emitter *out, struct address address, uint32_t value)
{
	emit_any_op(out, OPCODE_STORE_CONSTANT, 0, address);
	emit_bytes(out, &value, sizeof(value));
}

void emit_store_byte(struct emitter *out, struct address address, uint8_t value)
{
	emit_any_op(out, OPCODE_STORE_BYTE, 0, address);
	emit_byte(out, value);
}

void emit_push(struct emitter *out, enum gpr reg)
{
	if (reg >= GPR_R8)
		emit_byte(out, REX | REX_B);
	emit_byte(out, OPCODE_PUSH | reg % 8);
}

void emit_fixed(struct emitter *out, const char *insn)
{
	emit_bytes(out, insn, strlen(insn));
}

void emit_jump_through(struct emitter *out, struct address address)
{
	emit_any_op(out, OPCODE_INDIRECT, INDIRECT_JMP, address);
}

void emit_jump_to_register(struct emitter *out, enum gpr reg)
{
	if (reg >= GPR_R8)
		emit_byte(out, REX | REX_B);
	emit_byte(out, OPCODE_INDIRECT);
	emit_byte(out, MOD_REGISTER | INDIRECT_JMP << MODRM_REG_SHIFT | reg % 8);
}

/* Pads so that the displacement lies within one fetch, and no CPU sees half of a patch. */
uint32_t emit_jump(struct emitter *out, int condition)
{
	static const char *const nops[] = { "", INSN_NOP_1, INSN_NOP_2, INSN_NOP_3 };
	uint32_t to_boundary = -(out->at + (condition == JUMP_ALWAYS ? 1 : 2)) % FETCH_SIZE;

	if (to_boundary < sizeof(int32_t))
		emit_bytes(out, nops[to_boundary], to_boundary);
	if (condition != JUMP_ALWAYS)
		emit_byte(out, OPCODE_ESCAPE);
	emit_byte(out, condition == JUMP_ALWAYS ? OPCODE_JMP : OPCODE_JCC | condition);
	out->at += sizeof(int32_t);
	return out->at - sizeof(int32_t);
}

void patch_jump(uint8_t *region, uint32_t place, uint32_t target)
{
	typedef uint32_t __attribute__((aligned(1), may_alias)) displacement_t;

	/* The code that it leads to has to be written first. */
	__atomic_signal_fence(__ATOMIC_RELEASE);
	*(volatile displacement_t *)&region[place] = target - (place + sizeof(int32_t));
}

uint32_t emit_short_jump(struct emitter *out, uint8_t opcode, uint32_t target)
{
	emit_byte(out, opcode);
	emit_byte(out, target - (out->at + 1));
	return out->at - 1;
}

void patch_short_jump(struct emitter *out, uint32_t place)
{
	out->region[place] = out->at - (place + 1);
}
