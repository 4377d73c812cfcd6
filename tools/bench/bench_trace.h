/* SPDX-License-Identifier: GPL-2.0 */
/* A trace in memory, for the benchmarks. */
#ifndef TOOLS_BENCH_TRACE_H
#define TOOLS_BENCH_TRACE_H

#include "tests/support/traces.h"

#define BENCH_TRACE_REFS 50000000
/* In place of a path: references to WIDE_LINES lines of 64 bytes at random, a quarter of them
 * writes. */
#define WIDE_TRACE "wide"
#define WIDE_LINES (1 << 22)

/*
 * Returns up to BENCH_TRACE_REFS references of a trace or an exact recording, each cut to its first
 * byte, as other simulators take them. Keeps this process and its children on one CPU. Exits if the
 * file cannot be read.
 */
struct trace bench_trace__load(char *path);

#endif
