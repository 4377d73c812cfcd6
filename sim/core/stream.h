/* SPDX-License-Identifier: GPL-2.0 */
/* Turns references into batches of lines of one size, and takes them to that size's engines. */
#ifndef SIM_STREAM_H
#define SIM_STREAM_H

#include "plan.h"

struct stream {
	unsigned int line_shift;
	bool no_write_allocate;
	const struct group *groups;
	struct engine *engines;
	size_t engine_cnt;
	struct ref_counts counts;
	struct batch batch, sample, part;
};

/* These return 0 or -ENOMEM. */
int stream__feed(struct stream *stream, const struct ref *refs, size_t cnt);
int stream__feed_lines(struct stream *stream, const uint64_t *lines, size_t cnt);

#endif
