/* SPDX-License-Identifier: GPL-2.0 */
/* A recording that is written while profiling goes on, and that must not hold the profile up. */
#ifndef USER_LIVE_RECORDING_H
#define USER_LIVE_RECORDING_H

#include "recording_writer.h"

/* All zeros is one that is not open, and takes no notice of anything. */
struct live_recording {
	const char *path;
	int fd;
	struct recording_writer *writer;
	uint64_t next_flush_ns;
	int err;
};

/* Both fail with a message. */
int live_recording__open(struct live_recording *recording, const char *path,
			 const struct trace_info *info);
int live_recording__close(struct live_recording *recording);

/* After a failure it says so once, and takes no more. */
void live_recording__add(struct live_recording *recording, const struct event *event);

/* Call it often: it writes what has waited for a second. */
void live_recording__keep_up(struct live_recording *recording);

#endif
