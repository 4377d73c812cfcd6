/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Makes a stopped thread carry out system calls for the tracer. They go through a stub that is
 * written into the padding at the end of the vDSO. After its syscall instruction, the stub restores
 * the thread's registers and jumps back, so the thread survives even if the tracer dies half way.
 */
#ifndef USER_EXACT_INJECT_H
#define USER_EXACT_INJECT_H

#include "map_reader.h"
#include "remote.h"

#define STUB_SIZE 128

struct injection {
	pid_t tid;
	uint64_t stub;
	struct user_regs_struct regs; /* to go back to */
	enum stop_kind stop;
	int err; /* once set, no more calls are made */
};

/*
 * The thread must be in its own code, in a stop that is not for a signal. A call that it was
 * entering is made afterwards. Returns 0, -EBUSY if it should run a little first, or -ENOEXEC if
 * there is no place for the stub.
 */
int injection__begin(struct injection *injection, struct stop stop, struct map_reader *maps);

/* Returns the call's result: -EAGAIN if a signal came first, and -ESRCH if the thread has died. */
long injection__call(struct injection *injection, const struct call *call);

/* Leaves the thread in a new stop, which the caller has yet to deal with. */
void injection__end(struct injection *injection);

#endif
