/* SPDX-License-Identifier: GPL-2.0 */
/* Looks up addresses in an ELF file and its debug files. Only the helper process runs this. */
#ifndef USER_ELF_NAMES_H
#define USER_ELF_NAMES_H

#include "symbol.h"

/*
 * Asks about the address that lies @distance bytes from where the code at @offset in the file is
 * mapped. Data is found from code in this way, since .bss has no offset in the file.
 */
struct name_question {
	uint64_t offset;
	int64_t distance;
	uint64_t kind; /* SYMBOL_CODE or SYMBOL_DATA */
};

struct name_answer {
	/* The same answer holds from so many bytes before the address to so many after it. */
	uint64_t before;
	uint64_t after;
	uint32_t line;
	uint32_t is_zeroed_data; /* it is in the file's .bss, which is mapped anonymously */
	char name[NAME_ROOM]; /* empty if the file has none */
	char file[NAME_ROOM];
};

struct elf_names;

/*
 * Takes over @fd. @debug_dirs is a search path as libdwfl takes it. Returns NULL if it is not ELF.
 */
struct elf_names *elf_names__open(int fd, const char *path, char *debug_dirs, bool with_lines);

void elf_names__answer(struct elf_names *names, const struct name_question *question,
		       struct name_answer *answer);

#endif
