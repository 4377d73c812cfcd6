/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's state in Prometheus's text format. */
#ifndef USER_METRICS_H
#define USER_METRICS_H

#include <stdio.h>

#include "user/daemon/daemon_state.h"

#define METRICS_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Returns 0 or -ENOMEM. */
int metrics__write(const struct daemon_state *state, uint64_t dropped_client_cnt, FILE *out);

#endif
