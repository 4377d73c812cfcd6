/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where a process has code, and whether that can change unseen. Code is trusted if it is a private,
 * read-only mapping of a file, for as long as every call that could change that is seen.
 */
#ifndef USER_EXACT_CODE_REGIONS_H
#define USER_EXACT_CODE_REGIONS_H

#include "user/exact/code/block.h"
#include "rseq.h"

struct code_region {
	struct range range;
	uint64_t inode;
	bool may_change;
	bool is_in_use; /* code has been read from it */
	bool is_stale; /* its mapping has to be looked up again */
};

/* Zeroed, it knows of none. */
struct code_regions {
	struct code_region *all;
	size_t cnt;
	bool trusts_nothing;
	struct rseq_sections rseq;
};

void code_regions__fini(struct code_regions *regions);

/* NULL if the thread could not execute what is at @pc. It holds until the next call. */
struct code_region *code_regions__find(struct code_regions *regions, pid_t tid, uint64_t pc);
/* Reads the code at the source's `pc`, which is in @region. False if it must not be copied. */
bool code_regions__read(const struct code_regions *regions, const struct code_region *region,
			pid_t tid, struct source_code *source);

bool code_regions__trust_any_of(const struct code_regions *regions, struct range range);
/* The mappings there are about to change. */
void code_regions__distrust(struct code_regions *regions, struct range range);

#endif
