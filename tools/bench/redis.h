/* SPDX-License-Identifier: GPL-2.0 */
/* A redis-server under load, for measuring what a profiler costs its throughput and latency. */
#ifndef TOOLS_REDIS_H
#define TOOLS_REDIS_H

#include "tests/support/shell.h"

/* The pipeline makes the server, on its own CPU, the slower of the two. */
#define REDIS_LOAD "taskset -c 1 redis-benchmark -s $T/socket -P 16 -r 100000 -d 64 --csv -t set "

/* Starts it on CPU 0, with a socket in $T, and returns its PID once it serves. */
pid_t redis__start(void);

/*
 * Loads the server with and without "misscurve attach @options" in turn, and prints the medians of
 * the throughput lost and of the latencies. Returns that loss, in percent.
 */
double redis__measure_cost(pid_t server, const char *options);

#endif
