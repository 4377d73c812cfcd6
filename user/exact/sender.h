/* SPDX-License-Identifier: GPL-2.0 */
/* The tracer's way to the profiler: logs go through the probe's ring, and notices over a socket. */
#ifndef USER_EXACT_SENDER_H
#define USER_EXACT_SENDER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "bpf/record.h"
#include "sim/reduce/prefilter.h"

/* What the tracer tells the profiler. All zeros: tracing has begun. */
struct notice {
	pid_t refused_pid; /* the reason has been given in a message already */
	pid_t held_pid; /* it waits until its chunks have been read, and a byte comes back */
};

struct sender {
	int program_fd;
	int profiler_fd; /* a socket, which hangs up when nobody drains the ring any more */
	clockid_t profiler_clock; /* of its CPU time, which tells a slow profiler from a stopped one
				   */
	uint64_t timeout_ns; /* how long to wait while that stands still; 0: no limit */
	int err; /* once set, nothing more is sent */
};

/* Has the probe count ticks from now on. Those before would pass for time that ran natively. */
void sender__start_ticks(struct sender *sender);

/*
 * Waits for room. It splits @refs into chunks, and the last gets the `end` and `probe_ns` of @last.
 */
void sender__send(struct sender *sender, const struct sample_header *last,
		  const struct sample_ref *refs, size_t cnt);

/* Likewise for a short log, of which it sends only the pieces that @filter makes. */
void sender__send_filtered(struct sender *sender, const struct sample_header *header,
			   struct prefilter *filter, const uint64_t *refs, size_t cnt);

/* Waits until the profiler has taken all that was sent. */
void sender__sync(struct sender *sender, pid_t pid);

#endif
