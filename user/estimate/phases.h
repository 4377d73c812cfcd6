/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Holds back sampled runs, and hands them on phase by phase.
 *
 * Ticks that hop between two phases make each seem to evict the other's lines. Runs that share no
 * instruction, even through other runs, are of phases that last: else some run would span both.
 */
#ifndef USER_PHASES_H
#define USER_PHASES_H

#include <stddef.h>

#include "bpf/record.h"

#define PHASES_MAX_RUNS 48
#define PHASES_MAX_REFS (8 * RUN_MAX_REFS)

/* A negative errno stops the rest, and goes to the caller. */
typedef int run_handler(void *ctx, const struct run_header *header, const struct run_ref *refs);

/* The first two are to be set, and the counts zeroed. */
struct phases {
	run_handler *on_run;
	void *ctx;
	size_t run_cnt;
	size_t ref_cnt;
	struct run_header headers[PHASES_MAX_RUNS];
	const struct run_ref *starts[PHASES_MAX_RUNS];
	struct run_ref refs[PHASES_MAX_REFS];
};

int phases__add(struct phases *phases, const struct run_header *header, const struct run_ref *refs);
/* Hands on all that it holds. The images of a process keep their order. */
int phases__flush(struct phases *phases);

#endif
