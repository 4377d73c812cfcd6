/* SPDX-License-Identifier: GPL-2.0 */
/* Whether seccomp filters would let a thread make the calls that tracing adds. */
#ifndef USER_EXACT_SECCOMP_H
#define USER_EXACT_SECCOMP_H

#include <linux/filter.h>

#include "remote.h"

/* False too if that depends on addresses, which tracing changes or cannot foretell. */
bool filter_allows_tracing(const struct sock_filter *filter, size_t len);

/*
 * The same for all filters of a stopped thread. Returns 1, 0, or a negative errno if they cannot be
 * read.
 */
int filters_allow_tracing(pid_t tid);

/*
 * Would they let it make @call? Filters that cannot be read count as allowing it if there are no
 * more than @proven_filter_cnt, the tracer's own, under which it reads and writes too.
 */
bool filters_allow_call(pid_t tid, const struct call *call, long long proven_filter_cnt);

/* Tries the calls in a child, which is how to find out about the caller's own filters. */
bool own_filters_allow_tracing(void);

#endif
