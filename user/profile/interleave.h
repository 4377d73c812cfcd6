/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Interleaves the references of threads that ran side by side.
 *
 * In exact mode each thread hands in its references a chunk at a time. Taken in that order, threads
 * that contend for a line would seem to take turns at it. So the chunks of different threads that
 * follow one another form a round, whose references are merged evenly. A round ends when a thread
 * comes again, or with a chunk that a system call ended, since that call may be what woke the next
 * thread.
 */
#ifndef USER_INTERLEAVE_H
#define USER_INTERLEAVE_H

#include <stddef.h>

#include "bpf/record.h"
#include "misscurve/coherence/protocol.h"

/* Returns 0 or a negative errno, which goes to the caller. */
typedef int refs_handler(void *ctx, const struct sample_ref *refs, const uint32_t *tids,
			 size_t cnt);

/* Set the first two members, and zero the rest. */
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

/* Adds a chunk, and passes on any round that it ends. Returns 0, -ENOMEM or the handler's error. */
int interleave__add(struct interleave *interleave, const struct sample_header *header,
		    const struct sample_ref *refs);
/* Ends the round, and passes on its references. Returns 0 or the handler's error. */
int interleave__flush(struct interleave *interleave);

#endif
