/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Checks whether a target can be traced safely. Each check returns NULL, or an objection: a clause
 * that completes the message "cannot trace PID: ...".
 */
#ifndef USER_EXACT_PREFLIGHT_H
#define USER_EXACT_PREFLIGHT_H

#include <sys/types.h>

#include "user/base/sysfile.h"

#define OBJECTION_SECCOMP "its seccomp policy could forbid the system calls that tracing adds"
#define OBJECTION_SHADOW_STACK "it uses a shadow stack"
#define OBJECTION_DISPATCH "it intercepts its own system calls"
#define OBJECTION_32_BIT "it runs 32-bit code"
#define OBJECTION_TSC "it has forbidden itself to read the time-stamp counter"
#define OBJECTION_OWN_DEBUGGER "it is about to debug itself, as LeakSanitizer does at exit"
#define OBJECTION_DEBUGGER "a debugger or another tracer is attached to it"

/* From its /proc/TID/status alone. @tracer may be attached. */
const char *objection_to_status(const struct sysfile *status, pid_t tracer);

/* From all that can be seen without stopping it. */
const char *objection_to_process(pid_t pid);

/*
 * Of a thread that the caller has stopped. It inherited @proven_filter_cnt harmless seccomp
 * filters.
 */
const char *objection_to_thread(pid_t tid, long long proven_filter_cnt);

/* Says, with a pointer to sampled mode, that the process cannot be traced, or not any further. */
void say_refusal(pid_t pid, bool is_under_way, const char *objection);

#endif
