/* SPDX-License-Identifier: GPL-2.0 */
/* The code that logs an instruction's references, just before the instruction. */
#ifndef USER_EXACT_LOGGING_H
#define USER_EXACT_LOGGING_H

#include "insn.h"

struct logger {
	struct emitter *out;
	enum gpr cursor; /* holds the slot's cursor as of the block's start */
	enum gpr scratch;
	unsigned int ref_cnt; /* logged since then */
};

void log_fetch(struct logger *logger, const struct insn *insn);
/* Leaves the address in the scratch register, unless the access is large or has a recipe. */
void log_access(struct logger *logger, const struct insn *insn, const struct memory_access *access);

#endif
