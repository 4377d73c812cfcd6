/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where a process has code, and whether that code can change without the tracer's knowledge.
 *
 * Code is trusted if it is a private, read-only mapping of a file, and only for as long as the
 * tracer sees every system call that could remap it. A translation of trusted code runs unchecked.
 * Any other translation compares the original bytes each time that it runs.
 */
#ifndef USER_EXACT_CODE_REGIONS_H
#define USER_EXACT_CODE_REGIONS_H

#include "map_reader.h"
#include "rseq.h"
#include "user/exact/code/block.h"

/* An executable mapping from which the translator has wanted code. */
struct code_region {
	struct range range; /* first, for count_starts_up_to() */
	uint64_t inode;
	bool may_change; /* it is not trusted */
	bool is_in_use; /* code has been read from it */
	bool is_stale; /* its mapping has to be looked up again */
};

#define CODE_WINDOW_SIZE 2048

/* The code that was read last. Zeroed, it is empty. */
struct code_window {
	struct range range;
	uint8_t bytes[CODE_WINDOW_SIZE];
};

/* Zeroed, it knows of none. */
struct code_regions {
	struct code_region *all; /* by address; none overlaps another */
	size_t cnt;
	size_t room;
	bool trusts_nothing; /* some thread's system calls go unseen */
	struct rseq_sections rseq;
	struct code_window window;
};

void code_regions__fini(struct code_regions *regions);

/* NULL if the thread @tid could not execute what is at @pc. It holds until the next call. */
struct code_region *code_regions__find(struct code_regions *regions, struct map_reader *maps,
				       pid_t tid, uint64_t pc);
/*
 * Reads the code at the source's `pc`, which is in @region. False if it must not be copied. It may
 * use what an earlier call has read, so each series of calls must begin with the other function.
 */
void code_regions__begin_reading(struct code_regions *regions);
bool code_regions__read(struct code_regions *regions, const struct code_region *region, pid_t tid,
			struct source_code *source);

bool code_regions__trust_any_of(const struct code_regions *regions, struct range range);
/* The mappings in @range are about to change, or may have changed. */
void code_regions__distrust(struct code_regions *regions, struct range range);

#endif
