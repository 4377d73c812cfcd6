/* SPDX-License-Identifier: GPL-2.0 */
/* The defaults and the warning that the commands which profile running processes share. */
#ifndef USER_LIVE_OPTIONS_H
#define USER_LIVE_OPTIONS_H

#include "user/base/base.h"
#include "user/live/pacer.h"

#define DEFAULT_BUDGET ((struct budget){ .overhead = 0.05, .max_pause_ns = 250 * NSEC_PER_USEC })
#define DEFAULT_INTERVAL_NS NSEC_PER_SEC
#define EXACT_MODE_WARNING \
	"Exact mode stops the target with ptrace, puts code into it, and slows it several times over while it is traced. Sampled mode never touches it."

#endif
