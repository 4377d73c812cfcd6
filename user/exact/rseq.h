/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Restartable sequences (rseq). The kernel aborts a critical section only at its original
 * addresses, so a copy of one would not be atomic. The translator therefore leaves them to run
 * natively.
 */
#ifndef USER_EXACT_RSEQ_H
#define USER_EXACT_RSEQ_H

#include "map_reader.h"
#include "remote.h"

struct rseq_section {
	struct range range;
	uint64_t abort_pc;
};

struct rseq_sections {
	struct rseq_section *all;
	size_t cnt;
	bool has_signature;
	uint32_t signature; /* the word that precedes each abort handler */
};

/* Takes the signature that a stopped thread has registered. True if it is a new one. */
bool rseq_sections__learn_signature(struct rseq_sections *sections, pid_t tid);
/* Finds the sections in @code, by their descriptors in its file's data. Returns 0 or -ENOMEM. */
int rseq_sections__scan(struct rseq_sections *sections, struct map_reader *maps, pid_t tid,
			const struct mapping *code);
/* The lowest that overlaps @range, or NULL. */
const struct rseq_section *rseq_sections__find(const struct rseq_sections *sections,
					       struct range range);

/*
 * If a stopped thread is in a section, aborts that, as the kernel will not once the thread is
 * moved.
 */
void rseq__abort_section(pid_t tid, struct user_regs_struct *regs);

#endif
