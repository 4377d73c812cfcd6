/* SPDX-License-Identifier: GPL-2.0 */
/* Has the probe move references from a thread's log into the ring. */
#ifndef USER_EXACT_SENDER_H
#define USER_EXACT_SENDER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "bpf/record.h"

/* What the tracer tells the profiler. All zeros: all is set, and the targets may go on. */
struct notice {
	pid_t refused_pid; /* the reason has been given in a message already */
	pid_t held_pid; /* it waits until its runs have been taken, and a byte comes back */
};

struct sender {
	int program_fd;
	int profiler_fd; /* a socket, which hangs up when nobody drains the ring any more */
	uint64_t timeout_ns; /* with a full ring; 0: no limit */
	int err; /* once set, nothing more is sent */
};

/* Has the probe count ticks from now on. Those before would pass for time that ran natively. */
void sender__start_ticks(struct sender *sender);

/* Waits for room. The last of the runs that it makes gets the `end` and `probe_ns` of @last. */
void sender__send(struct sender *sender, const struct sample_header *last,
		  const struct sample_ref *refs, size_t cnt);

/* Waits until the profiler has taken all that was sent. */
void sender__sync(struct sender *sender, pid_t pid);

#endif
