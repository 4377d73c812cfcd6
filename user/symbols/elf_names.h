/* SPDX-License-Identifier: GPL-2.0 */
/* The names in an ELF file and its debug files. Only the helper process reads those. */
#ifndef USER_ELF_NAMES_H
#define USER_ELF_NAMES_H

#include "symbol.h"

/* The address that lies @distance bytes from where the code at @offset in the file is mapped. */
struct name_question {
	uint64_t offset;
	int64_t distance;
	uint64_t kind;
};

struct name_answer {
	/* It holds from so many bytes before the address to so many after it. */
	uint64_t before;
	uint64_t after;
	uint32_t line;
	uint32_t is_zeroed_data; /* of the file, though it is mapped from none */
	char name[NAME_ROOM]; /* empty if the file has none */
	char file[NAME_ROOM];
};

struct elf_names;

/* Takes over @fd. @debug_dirs is a path as libdwfl takes it. NULL if it is no ELF file. */
struct elf_names *elf_names__open(int fd, const char *path, char *debug_dirs, bool with_lines);

void elf_names__answer(struct elf_names *names, const struct name_question *question,
		       struct name_answer *answer);

#endif
