/* SPDX-License-Identifier: GPL-2.0 */
/* What one of a target's file descriptors is, as far as that decides how a call on it blocks. */
#ifndef USER_EXACT_DESCRIPTOR_H
#define USER_EXACT_DESCRIPTOR_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum descriptor_kind {
	DESCRIPTOR_OTHER,
	DESCRIPTOR_FILE,
	DESCRIPTOR_ENDLESS, /* /dev/zero or /dev/urandom, whose reads look for signals as they go */
	DESCRIPTOR_PIPE,
	DESCRIPTOR_TERMINAL,
	DESCRIPTOR_STREAM, /* a socket of that type */
	DESCRIPTOR_DATAGRAM, /* any other socket */
	DESCRIPTOR_UNKNOWN, /* one of the last four, whose settings could not be read */
};

struct descriptor {
	enum descriptor_kind kind;
	bool is_nonblocking;
	bool is_unix;
	bool has_error;
	bool has_hung_up;
	bool has_low_water_mark; /* a read waits for more than one byte: SO_RCVLOWAT or VMIN */
	uint64_t receive_timeout_ns; /* SO_RCVTIMEO or VTIME; 0: none */
	uint64_t send_timeout_ns;
};

/* Of the descriptor @fd of the thread @tid. A pipe's state is read only if @is_for_output. */
struct descriptor descriptor__inspect(pid_t pid, pid_t tid, int fd, bool is_for_output);

#endif
