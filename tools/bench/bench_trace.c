// SPDX-License-Identifier: GPL-2.0
/* Reads a trace into memory, so that the benchmarks time the simulation alone. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench_trace.h"
#include "tests/support/seeded.h"
#include "user/trace/source.h"

#define LINE 64
#define WRITE_SHARE 4

static void make_wide(struct trace *trace)
{
	uint64_t seed = 1;

	for (; trace->cnt < BENCH_TRACE_REFS; trace->cnt++) {
		trace->refs[trace->cnt].addr = random_below(&seed, WIDE_LINES) * LINE;
		trace->refs[trace->cnt].kind =
			random_below(&seed, WRITE_SHARE) ? REF_READ : REF_WRITE;
	}
}

static void add_event(struct trace *trace, const struct event *event)
{
	size_t cnt = event->kind == EVENT_SAMPLE ? event->sample->ref_cnt : event->ref_cnt;

	for (size_t i = 0; i < cnt && trace->cnt < BENCH_TRACE_REFS; i++)
		trace->refs[trace->cnt++] = event->kind == EVENT_SAMPLE
						    ? ref_from_sample(&event->sample_refs[i])
						    : event->refs[i];
}

static int read_file(char *path, struct trace *trace)
{
	struct source source = { .paths = &path, .path_cnt = 1 };
	int err = source__open(&source);

	while (!err && trace->cnt < BENCH_TRACE_REFS) {
		struct event event;

		err = source__next(&source, &event);
		if (err || event.kind == EVENT_END)
			break;
		if (event.kind == EVENT_REFS || event.kind == EVENT_SAMPLE)
			add_event(trace, &event);
	}
	source__close(&source);
	return err;
}

struct trace bench_trace__load(char *path)
{
	struct trace trace = { calloc(BENCH_TRACE_REFS, sizeof(struct ref)), 0 };
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	sched_setaffinity(0, sizeof(cpus), &cpus);

	if (!trace.refs)
		exit(EXIT_FAILURE);
	if (strcmp(path, WIDE_TRACE) == 0)
		make_wide(&trace);
	else if (read_file(path, &trace) || !trace.cnt)
		exit(EXIT_FAILURE);
	for (size_t i = 0; i < trace.cnt; i++)
		trace.refs[i].size = 1;
	printf("\n%s: %zu references\n", path, trace.cnt);
	return trace;
}
