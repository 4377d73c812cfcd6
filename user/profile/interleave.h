/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Threads hand in their references a log at a time, but ran side by side. So the logs of different
 * threads that follow one another are shuffled evenly together. A round ends when a thread comes
 * again, or with a log that a system call ended, since that may be what let the next thread go.
 */
#ifndef USER_INTERLEAVE_H
#define USER_INTERLEAVE_H

#include <stddef.h>

#include "bpf/record.h"
#include "misscurve/coherence/protocol.h"

/* Returns 0 or a negative errno, which goes to the caller. */
typedef int refs_handler(void *ctx, const struct sample_ref *refs, const uint32_t *tids,
			 size_t cnt);

/* The first two are to be set, and the rest zeroed. */
struct interleave {
	refs_handler *on_refs;
	void *ctx;
	size_t longest_chunk;
	size_t chunk_cnt;
	struct chunk {
		uint32_t tid;
		size_t start;
		size_t cnt;
		size_t given_cnt;
	} chunks[MAX_CPUS];
	struct sample_ref *refs;
	size_t ref_cnt;
	size_t ref_room;
};

void interleave__fini(struct interleave *interleave);

int interleave__add(struct interleave *interleave, const struct sample_header *header,
		    const struct sample_ref *refs);
int interleave__flush(struct interleave *interleave);

#endif
