/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Holds back sampled samples, and hands them on phase by phase.
 *
 * Ticks that hop between two phases make each seem to evict the other's lines. Samples that share
 * no instruction, even through other samples, are of phases that last: else some sample would span
 * both.
 */
#ifndef USER_PHASES_H
#define USER_PHASES_H

#include <stddef.h>

#include "bpf/record.h"

#define PHASES_MAX_SAMPLES 48
#define PHASES_MAX_REFS (8 * SAMPLE_MAX_REFS)

/* A negative errno stops the rest, and goes to the caller. */
typedef int sample_handler(void *ctx, const struct sample_header *header,
			   const struct sample_ref *refs);

/* The first two are to be set, and the counts zeroed. */
struct phases {
	sample_handler *on_sample;
	void *ctx;
	size_t sample_cnt;
	size_t ref_cnt;
	struct sample_header headers[PHASES_MAX_SAMPLES];
	const struct sample_ref *starts[PHASES_MAX_SAMPLES];
	struct sample_ref refs[PHASES_MAX_REFS];
};

int phases__add(struct phases *phases, const struct sample_header *header,
		const struct sample_ref *refs);
/* Hands on all that it holds. The images of a process keep their order. */
int phases__flush(struct phases *phases);

#endif
