/* SPDX-License-Identifier: GPL-2.0 */
/* A trace in memory, for the benchmarks. */
#ifndef TOOLS_BENCH_TRACE_H
#define TOOLS_BENCH_TRACE_H

#include "tests/support/traces.h"

/* Keeps this process and its children on one CPU. Exits if the file cannot be read. */
struct trace bench_trace__load(char *path);

#endif
