/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A block is the translation of straight code, through conditional branches that are not taken. It
 * borrows two registers that none of its instructions uses. The stack holds only original
 * addresses.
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
	bool may_change; /* unseen, so that the block has to compare it each time it runs */
};

/* A jump out of a block, which has yet to be aimed. */
struct link {
	uint64_t pc;
	uint32_t place;
	enum request request; /* what to ask for if there is nothing to go to */
};

struct block {
	uint32_t entry;
	uint64_t return_pc; /* if it ends in a call; else 0 */
	struct link links[BLOCK_MAX_LINKS];
	size_t link_cnt;
};

/* False if the first instruction has to run natively. */
bool emit_block(struct emitter *out, const struct source_code *source, bool logs_fetches,
		struct block *block);

#endif
