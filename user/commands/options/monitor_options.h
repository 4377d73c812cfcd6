/* SPDX-License-Identifier: GPL-2.0 */
/* The options of the commands that profile continuously. */
#ifndef USER_MONITOR_OPTIONS_H
#define USER_MONITOR_OPTIONS_H

#include "cache_options.h"
#include "user/daemon/monitor.h"

struct monitor_options {
	struct monitor_opts monitor;
	struct cache_options caches;
	uint64_t duration_ns; /* 0: no limit */
	bool has_choice; /* of processes */
	bool was_given_any;
};

/* Its input is a zeroed struct monitor_options. */
extern const struct argp monitor_argp;

/* Completes them, once the caches are chosen. Fails with a message. */
int monitor_options__finish(struct monitor_options *opts);

#endif
