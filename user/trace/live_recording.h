/* SPDX-License-Identifier: GPL-2.0 */
/* The recording of --record. A failure to write it is reported once, and profiling goes on. */
#ifndef USER_LIVE_RECORDING_H
#define USER_LIVE_RECORDING_H

#include "recording_writer.h"

/* A zeroed one is closed, and ignores every call but live_recording__open(). */
struct live_recording {
	const char *path;
	int fd;
	struct recording_writer *writer;
	uint64_t next_flush_ns;
	int err;
};

/* Both print why they fail. Closing also returns the error of any earlier write. */
int live_recording__open(struct live_recording *recording, const char *path,
			 const struct trace_info *info);
int live_recording__close(struct live_recording *recording);

/* Adds an event. After a failure it prints why, once, and ignores later events. */
void live_recording__add(struct live_recording *recording, const struct event *event);

/* Call this often. Once a second, it writes out the events that have been added. */
void live_recording__keep_up(struct live_recording *recording);

#endif
