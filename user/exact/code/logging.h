/* SPDX-License-Identifier: GPL-2.0 */
/* The code that logs an instruction's references, just before the instruction. */
#ifndef USER_EXACT_LOGGING_H
#define USER_EXACT_LOGGING_H

#include "insn.h"

struct logger {
	struct emitter *out;
	enum gpr cursor; /* holds the slot's cursor as of the block's start */
	enum gpr scratch;
	unsigned int word_cnt; /* logged since then */
	bool is_short; /* see layout.h; such a log has no fetches */
};

void log_fetch(struct logger *logger, const struct insn *insn);
/* Returns a register that has the address, unless the access is large or has a recipe. */
enum gpr log_access(struct logger *logger, const struct insn *insn,
		    const struct memory_access *access);

#endif
