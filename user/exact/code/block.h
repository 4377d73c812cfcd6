/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The translator. Exact mode is dynamic binary translation with a code cache, as in Bruening,
 * "Efficient, Transparent, and Comprehensive Runtime Code Manipulation", except that the translator
 * runs in another process than the code that it writes.
 *
 * A block is the translation of straight-line code, through conditional branches that are not
 * taken. Each instruction is copied as it is, after a few that store its address in the thread's
 * log. Those need two registers, so a block borrows two that none of its instructions uses, and
 * keeps their values in the thread's slot, which it reaches through GS. It adds only instructions
 * such as mov, lea and jrcxz, which leave the flags alone, and it never uses the stack. A call
 * pushes the original return address, so a return has to look up the translation of that.
 *
 * The trick is that the thread can be stopped between any two instructions of a block and be put
 * back in its own code. For every point the translator records a mark (see emitter.h): the original
 * address that the point stands for, which registers are in the slot, and how many of the logged
 * references have really been made. And of all that it emits for one instruction, only the last
 * changes anything that the program could see. So at any point the original instruction has either
 * not begun or is complete. That is how signal handlers get to see original registers, and how the
 * tracer detaches at any moment.
 */
#ifndef USER_EXACT_BLOCK_H
#define USER_EXACT_BLOCK_H

#include "emitter.h"

#define BLOCK_MAX_INSNS 48
#define BLOCK_MAX_SOURCE 256
#define BLOCK_MAX_LINKS (BLOCK_MAX_INSNS + 4)

/* Original code. */
struct source_code {
	uint64_t pc;
	uint8_t bytes[BLOCK_MAX_SOURCE];
	size_t len;
	bool may_change; /* it is not trusted, so the block compares it each time that it runs */
};

/* A jump out of a block, which the code cache has yet to patch. */
struct link {
	uint64_t pc; /* the original address that it leads to */
	uint32_t place; /* of its displacement */
	enum request request; /* what to ask for if that address has no translation */
};

struct block {
	uint32_t entry; /* an offset into the shared region, as all places are */
	uint64_t return_pc; /* if it ends in a call; else 0 */
	uint64_t
		pc_after_sp_load; /* where it runs on, if it is cut off after such a load; else 0 */
	struct link links[BLOCK_MAX_LINKS];
	size_t link_cnt;
};

struct block_opts {
	bool logs_fetches;
	/*
	 * 0, or the runtime's `ask`. A block that loads the stack pointer and ends in an indirect
	 * jump, as to a coroutine or a handler of exceptions, then makes a REQUEST_CONTINUE first.
	 */
	uint32_t ask_on_new_stack;
	bool follows_sp_load; /* the block that runs into this one has done that load */
	bool has_short_log;
};

/*
 * Translates as much of @source as makes one block. False if the first instruction has to run
 * natively.
 */
bool emit_block(struct emitter *out, const struct source_code *source, struct block_opts opts,
		struct block *block);

#endif
