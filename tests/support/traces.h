/* SPDX-License-Identifier: GPL-2.0 */
/* Inputs for the engines. free() releases a trace's references. */
#ifndef TESTS_TRACES_H
#define TESTS_TRACES_H

#include <stddef.h>

#include "misscurve/ref.h"

#define NO_REAL_TRACES "needs the real traces; set MISSCURVE_TRACES to their folder"

struct trace {
	struct ref *refs;
	size_t cnt;
};

/* Loops, strides and hot spots in regions all over the address space, with straddling sizes. */
struct trace trace__seeded(uint64_t seed, size_t cnt);

/* Turns some references into deletions and copy-backs of recent lines, and a few of all lines. */
void trace__add_maintenance(struct trace *trace, uint64_t seed);

struct trace trace__uniform(uint64_t seed, size_t cnt, uint64_t bytes);

/* Threads that walk through memory of their own, and now and then use some that is shared. */
struct trace trace__shared(uint64_t seed, size_t cnt, unsigned int cpu_cnt, uint64_t one_shared_in);

/* The path of a file among the real traces, or NULL if there is none. It lasts until the next. */
const char *real_trace_path(const char *name);

/* Empty if the real traces are not here. */
struct trace trace__cc1(void);

#endif
