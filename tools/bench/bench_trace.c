// SPDX-License-Identifier: GPL-2.0
/* Reads a whole trace into memory, so that the benchmarks time the simulation alone. */
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "bench_trace.h"
#include "user/trace/source.h"

struct trace bench_trace__load(char *path)
{
	struct source source = { .paths = &path, .path_cnt = 1 };
	struct trace trace = { 0 };
	struct event event;
	cpu_set_t cpus;
	int err;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	sched_setaffinity(0, sizeof(cpus), &cpus);

	err = source__open(&source);
	while (!err && !(err = source__next(&source, &event)) && event.kind != EVENT_END) {
		trace.refs =
			reallocarray(trace.refs, trace.cnt + event.ref_cnt + 1, sizeof(struct ref));
		if (!trace.refs)
			exit(EXIT_FAILURE);
		memcpy(&trace.refs[trace.cnt], event.refs, event.ref_cnt * sizeof(struct ref));
		trace.cnt += event.ref_cnt;
	}
	source__close(&source);
	if (err || !trace.cnt)
		exit(EXIT_FAILURE);
	return trace;
}
