/* SPDX-License-Identifier: GPL-2.0 */
/* Turns references into batches of lines of one size, and takes those to that size's engines. */
#ifndef SIM_STREAM_H
#define SIM_STREAM_H

#include "engine_queue.h"
#include "plan.h"

struct stream {
	unsigned int line_shift;
	bool no_write_allocate;
	bool weighs_objects;
	bool needs_repeats; /* a cache takes note of a line that follows itself */
	const struct group *groups;
	struct engine *engines;
	size_t engine_cnt;
	struct engine_queue *queue; /* NULL if the engines run on the caller's thread */
	struct ref_counts counts;
	uint64_t fetch_tails; /* of the fetches in `counts`, the parts after their first line */
	bool has_deletions;
	struct batch batch;
	struct batch sampled; /* the lines of `batch` that a sampler keeps, in all its parts */
	struct batch part; /* those of one part */
};

/* Returns 0, -ENOMEM, -EINVAL for an unknown kind, or -ENOTSUP from a worker. */
int stream__feed(struct stream *stream, const struct ref *refs, size_t cnt);
/* Reads lines by their numbers. Returns 0 or -ENOMEM. */
int stream__feed_lines(struct stream *stream, const uint64_t *lines, size_t cnt);

#endif
