// SPDX-License-Identifier: GPL-2.0
/*
 * The verifier of Linux 6.1 rounds each function's frame up to 32 bytes, even an empty one, and
 * adds up the frames along every chain of calls. A callback counts as a call. Later kernels charge
 * less.
 */
#include <fcntl.h>
#include <gelf.h>
#include <linux/bpf.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bpf_stack.h"

#define FRAME_UNIT 32
#define INSN_SIZE sizeof(struct bpf_insn)
#define OP_CALL (BPF_JMP | BPF_CALL)
#define OP_LOAD_WIDE (BPF_LD | BPF_IMM | BPF_DW)
#define OP_MOVE (BPF_ALU64 | BPF_MOV | BPF_X)
#define OP_ADD_CONSTANT (BPF_ALU64 | BPF_ADD | BPF_K)

struct object {
	Elf *elf;
	Elf_Data *symbols;
	size_t names_section;
};

static void require(bool holds, const char *what)
{
	if (holds)
		return;
	fprintf(stderr, "bpf_stack: cannot find %s\n", what);
	abort();
}

/* Finds the next section of @type after @section, or the first if that is NULL. */
static Elf_Scn *next_section(Elf *elf, Elf_Scn *section, GElf_Word type, GElf_Shdr *header)
{
	while ((section = elf_nextscn(elf, section))) {
		if (gelf_getshdr(section, header) && header->sh_type == type)
			break;
	}
	return section;
}

static const char *name_of(const struct object *object, const GElf_Sym *symbol)
{
	return elf_strptr(object->elf, object->names_section, symbol->st_name);
}

static bool find_function(const struct object *object, size_t section, size_t offset, GElf_Sym *out)
{
	for (int i = 0; gelf_getsym(object->symbols, i, out); i++) {
		if (GELF_ST_TYPE(out->st_info) == STT_FUNC && out->st_shndx == section &&
		    out->st_value == offset)
			return true;
	}
	return false;
}

/* Finds the symbol that the instruction at @offset of @section refers to. */
static bool find_relocation(const struct object *object, size_t section, size_t offset,
			    GElf_Sym *out)
{
	Elf_Scn *table = NULL;
	GElf_Shdr header;
	GElf_Rel entry;

	while ((table = next_section(object->elf, table, SHT_REL, &header))) {
		if (header.sh_info != section)
			continue;
		for (int i = 0; gelf_getrel(elf_getdata(table, NULL), i, &entry); i++) {
			if (entry.r_offset == offset)
				return gelf_getsym(object->symbols, GELF_R_SYM(entry.r_info), out);
		}
	}
	return false;
}

/* Finds the function that @insn calls, or whose address it takes for a callback. */
static bool find_callee(const struct object *object, size_t section, size_t offset,
			const struct bpf_insn *insn, GElf_Sym *out)
{
	GElf_Sym base = { .st_shndx = section, .st_value = offset };

	if (insn->code == OP_LOAD_WIDE && find_relocation(object, section, offset, &base))
		return find_function(object, base.st_shndx, base.st_value + insn->imm, out);
	if (insn->code != OP_CALL || insn->src_reg != BPF_PSEUDO_CALL)
		return false;

	/* A call without a relocation is relative to itself. */
	find_relocation(object, section, offset, &base);
	require(find_function(object, base.st_shndx, base.st_value + (insn->imm + 1) * INSN_SIZE,
			      out),
		"the target of a call");
	return true;
}

/* A slot is either accessed through the frame pointer, or through a copy with a constant added. */
static int frame_bytes(const struct bpf_insn *insns, size_t cnt)
{
	bool is_copy[MAX_BPF_REG] = { false };
	int lowest = -1;

	for (const struct bpf_insn *insn = insns; insn < insns + cnt; insn++) {
		int class = BPF_CLASS(insn->code), offset = 0;

		if (class == BPF_LDX && insn->src_reg == BPF_REG_10)
			offset = insn->off;
		if ((class == BPF_ST || class == BPF_STX) && insn->dst_reg == BPF_REG_10)
			offset = insn->off;
		if (insn->code == OP_ADD_CONSTANT && is_copy[insn->dst_reg])
			offset = insn->imm;
		if (class == BPF_ALU64)
			is_copy[insn->dst_reg] =
				insn->code == OP_MOVE && insn->src_reg == BPF_REG_10;
		if (offset < lowest)
			lowest = offset;
	}
	return (-lowest + FRAME_UNIT - 1) / FRAME_UNIT * FRAME_UNIT;
}

/* NOLINTNEXTLINE(misc-no-recursion): BPF functions cannot recurse, so neither can this for long. */
static struct bpf_stack measure(const struct object *object, const GElf_Sym *function)
{
	const Elf_Data *code = elf_getdata(elf_getscn(object->elf, function->st_shndx), NULL);
	const struct bpf_insn *insns = (void *)((char *)code->d_buf + function->st_value);
	size_t cnt = function->st_size / INSN_SIZE;
	int own_bytes = frame_bytes(insns, cnt), frames = 0;
	struct bpf_stack deepest = { 0 }, stack;

	for (size_t i = 0; i < cnt; i++) {
		GElf_Sym callee;

		if (!find_callee(object, function->st_shndx, function->st_value + i * INSN_SIZE,
				 &insns[i], &callee))
			continue;
		stack = measure(object, &callee);
		if (stack.bytes > deepest.bytes)
			deepest = stack;
		if (stack.frames > frames)
			frames = stack.frames;
	}
	stack = (struct bpf_stack){ .bytes = own_bytes + deepest.bytes, .frames = frames + 1 };
	snprintf(stack.chain, sizeof(stack.chain), "%.64s:%d %.400s", name_of(object, function),
		 own_bytes, deepest.chain);
	return stack;
}

struct bpf_stack bpf_stack__of(const char *path, const char *program)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	struct bpf_stack stack = { 0 };
	GElf_Shdr header = { 0 };
	struct object object;
	GElf_Sym symbol;

	elf_version(EV_CURRENT);
	object.elf = elf_begin(fd, ELF_C_READ, NULL);
	object.symbols = elf_getdata(next_section(object.elf, NULL, SHT_SYMTAB, &header), NULL);
	object.names_section = header.sh_link;
	require(object.symbols, path);

	for (int i = 0; gelf_getsym(object.symbols, i, &symbol); i++) {
		if (strcmp(name_of(&object, &symbol), program) == 0)
			stack = measure(&object, &symbol);
	}
	require(stack.frames, program);
	elf_end(object.elf);
	close(fd);
	return stack;
}
