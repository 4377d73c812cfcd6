/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The code cache: the translations in one shared region, linked to each other by direct jumps.
 * Until it is cleared it only grows, so threads can run in it while more is added.
 */
#ifndef USER_EXACT_CODE_CACHE_H
#define USER_EXACT_CODE_CACHE_H

#include <sys/user.h>

#include "block.h"
#include "runtime.h"

struct code_cache;

/* Fills in the source at its `pc`. False if no code there may be translated. */
typedef bool read_code_fn(void *ctx, struct source_code *source);

struct code_cache_opts {
	uint8_t *region;
	bool logs_fetches;
	read_code_fn *read;
	void *ctx;
	bool shows_registers; /* for stacks; see emit_runtime() and struct block_opts */
	bool has_short_logs; /* see layout.h */
};

/* Writes the runtime into the shared region. Returns 0 or -ENOMEM. */
int code_cache__new(const struct code_cache_opts *opts, struct code_cache **out);
void code_cache__free(struct code_cache *cache);
const struct runtime *code_cache__runtime(const struct code_cache *cache);

/*
 * Gives the offset at which to run the code at @pc, and sees to it that @request is not made again.
 * Returns 0, -ENOEXEC if it has to run natively, -ENOSPC if the cache is full, or -ENOMEM.
 */
int code_cache__serve(struct code_cache *cache, enum request request, uint64_t pc, uint32_t *entry);

/* Forgets all translations. No thread may be in a block. */
void code_cache__clear(struct code_cache *cache);

/*
 * Gives a thread that was stopped at @offset the registers that it would have in the original code,
 * and brings its cursor up to date. False if there is no code at @offset.
 */
bool code_cache__recover(const struct code_cache *cache, uint64_t offset, struct slot *slot,
			 struct user_regs_struct *regs);

#endif
