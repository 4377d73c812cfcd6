// SPDX-License-Identifier: GPL-2.0
/* Makes seeded traces, and loads the real ones. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "seeded.h"
#include "misscurve/coherence/protocol.h"
#include "traces.h"

#define REGION_CNT 6
#define CC1_REFS 1000002

struct trace trace__seeded(uint64_t seed, size_t cnt)
{
	struct trace trace = { calloc(cnt, sizeof(struct ref)), 0 };
	/* Two regions lie at the ends of the address space. */
	uint64_t bases[REGION_CNT] = { 0, -4096ULL };

	for (size_t i = 2; i < REGION_CNT; i++)
		bases[i] = next_random(&seed);
	while (trace.cnt < cnt) {
		uint64_t base = bases[random_below(&seed, REGION_CNT)];
		uint64_t span = 64ULL << random_below(&seed, 14);
		uint64_t stride = random_below(&seed, 2) << random_below(&seed, 13);

		for (uint64_t i = random_below(&seed, 300); i && trace.cnt < cnt; i--)
			trace.refs[trace.cnt++] = (struct ref){
				.addr = base +
					(stride ? i * stride % span : random_below(&seed, span)),
				.size = 1U << random_below(&seed, 7),
				.kind = random_below(&seed, REF_FETCH + 1),
			};
	}
	return trace;
}

void trace__add_maintenance(struct trace *trace, uint64_t seed)
{
	/* The start has none, so that each engine must switch from its fast path on the way. */
	for (size_t i = trace->cnt / 4; i < trace->cnt; i++) {
		if (random_below(&seed, i / 4000 % 2 ? 8 : 500))
			continue;
		trace->refs[i] = trace->refs[i - random_below(&seed, 1 << random_below(&seed, 11))];
		trace->refs[i].kind = random_below(&seed, 4) ? REF_INVALIDATE : REF_COPY_BACK;
		trace->refs[i].size = random_below(&seed, 500) ? trace->refs[i].size : 0;
	}
}

struct trace trace__uniform(uint64_t seed, size_t cnt, uint64_t bytes)
{
	struct trace trace = { calloc(cnt, sizeof(struct ref)), cnt };

	for (size_t i = 0; i < cnt; i++)
		trace.refs[i] = (struct ref){ .addr = random_below(&seed, bytes), .size = 1 };
	return trace;
}

const char *real_trace_path(const char *name)
{
	const char *folder = getenv("MISSCURVE_TRACES");
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", folder ? folder : "../shared/traces", name);
	return access(path, R_OK) == 0 ? path : NULL;
}

struct trace trace__cc1(void)
{
	const char *path = real_trace_path("din/cc1.din.xz");
	struct trace trace = { 0 };
	char line[64];
	FILE *din;

	if (!path)
		return trace;
	setenv("CC1", path, 1);
	din = popen("xz -dc \"$CC1\"", "r");
	trace.refs = calloc(CC1_REFS, sizeof(struct ref));
	/* Dinero makes each reference an aligned word. */
	while (trace.cnt < CC1_REFS && fgets(line, sizeof(line), din))
		trace.refs[trace.cnt++] =
			(struct ref){ .addr = strtoull(line + 1, NULL, 16) & ~3ULL, .size = 4 };
	pclose(din);
	return trace;
}

struct trace trace__shared(uint64_t seed, size_t cnt, unsigned int cpu_cnt, uint64_t one_shared_in)
{
	struct trace trace = { calloc(cnt, sizeof(struct ref)), cnt };
	uint64_t places[MAX_CPUS] = { 0 }, cpu = 0;

	for (size_t i = 0; trace.refs && i < cnt; i++) {
		struct ref *ref = &trace.refs[i];

		cpu = random_below(&seed, 3) ? cpu : random_below(&seed, cpu_cnt);
		/* Mostly small steps, and ever fewer of the larger ones. */
		places[cpu] = (places[cpu] +
			       random_below(&seed, 4ULL << random_below(&seed, 4) *
								   random_below(&seed, 5))) %
			      (48 * 1024);
		*ref = (struct ref){ (cpu + 1) << 32 | places[cpu], 8,
				     random_below(&seed, 4) ? REF_READ : REF_WRITE, cpu };
		if (!random_below(&seed, one_shared_in))
			ref->addr = random_below(&seed, 128ULL << random_below(&seed, 8));
	}
	return trace;
}
