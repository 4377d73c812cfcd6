/* SPDX-License-Identifier: GPL-2.0 */
/* What this host and these privileges allow, and how to fix the rest. */
#ifndef USER_HOST_H
#define USER_HOST_H

#include <stdbool.h>
#include <stddef.h>

struct host {
	int kernel_major;
	int kernel_minor;
	bool has_proc;
	bool has_btf;
	bool is_locked_down;
	bool is_root;
	bool in_user_namespace;
	bool has_seccomp_filter;
	bool can_administer; /* CAP_SYS_ADMIN */
	bool can_load_bpf; /* CAP_BPF */
	bool can_monitor; /* CAP_PERFMON */
	bool can_trace; /* CAP_SYS_PTRACE */
	bool can_open_mappings; /* CAP_CHECKPOINT_RESTORE */
	bool has_own_proc; /* its PIDs are those of this namespace */
	int perf_paranoia; /* kernel.perf_event_paranoid */
	bool is_too_paranoid; /* it is above 2, and a perf event was in fact refused */
};

struct host_check {
	const char *subject;
	/* Returns the cause and the fix, or NULL if all is well. */
	const char *(*obstacle)(const struct host *host);
};

extern const struct host_check host_checks[];
extern const size_t host_check_cnt;

struct host host__examine(void);

/* The first obstacle to sampling, or NULL. */
const char *host__obstacle(const struct host *host);

/* The first further obstacle to exact mode, or NULL. */
const char *host__obstacle_to_tracing(const struct host *host);

/* What to try when the kernel answers @err although no check found an obstacle. */
const char *host__advice(const struct host *host, int err);

#endif
