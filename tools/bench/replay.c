// SPDX-License-Identifier: GPL-2.0
/*
 * The replay bench: judges the estimator on exact recordings, in seconds and repeatably.
 *
 *	replay RECORDING...
 *
 * It prints the true misses in 1,000 references. Then, for each way of sampling, it prints the
 * estimate as a multiple of those, as the geometric mean over several seeds, and how often the
 * likely range held the truth.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/replay_bench.h"
#include "user/base/base.h"
#include "user/trace/source.h"

#define SEED_CNT 4
/* As in 30 seconds at the default budget. */
#define SAMPLE_CNT 2500
#define SAMPLE_REFS 1500
#define TICK_REFS 12000000
/* Keeps a size at which next to nothing misses from giving a huge multiple. */
#define FLOOR 0.0001

static const struct cache caches[] = {
	{ 32 * KIB, 0, DEFAULT_LINE, POLICY_LRU }, { 256 * KIB, 0, DEFAULT_LINE, POLICY_LRU },
	{ MIB, 0, DEFAULT_LINE, POLICY_LRU },	   { 4 * MIB, 0, DEFAULT_LINE, POLICY_LRU },
	{ 32 * KIB, 8, DEFAULT_LINE, POLICY_LRU }, { 256 * KIB, 0, DEFAULT_LINE, POLICY_RANDOM },
};

static const struct {
	const char *name;
	bool has_watches;
	bool has_meters;
	double rate_error;
	double cold_line_ns;
} ways[] = {
	{ "no watches", false, false, 1, 0 },
	{ "watches", true, true, 1, USUAL_COLD_LINE_NS },
	{ "warm start", true, true, 1, 0 },
	{ "colder start", true, true, 1, 10 * USUAL_COLD_LINE_NS },
	{ "rate x 1.5", true, true, 1.5, USUAL_COLD_LINE_NS },
	{ "and no meters", true, false, 1.5, USUAL_COLD_LINE_NS },
	{ "rate / 1.5", true, true, 1 / 1.5, USUAL_COLD_LINE_NS },
};

static int load(char *const *path, struct whole_trace *trace)
{
	struct source source = { .paths = path, .path_cnt = 1 };
	struct event event = { .kind = EVENT_SAMPLE };
	int err = source__open(&source);

	while (!err && event.kind != EVENT_END) {
		err = source__next(&source, &event);
		for (size_t i = 0; !err && event.kind == EVENT_SAMPLE && i < event.sample->ref_cnt;
		     i++)
			whole_trace__add(trace, event.sample_refs[i]);
	}
	if (!err && (source.info.mode != MODE_EXACT || trace->cnt < TICK_REFS)) {
		fprintf(stderr, "%s is no exact recording of %d references or more\n", *path,
			TICK_REFS);
		err = -1;
	}
	source__close(&source);
	if (!err)
		whole_trace__finish(trace);
	return err;
}

static void judge(const struct whole_trace *trace, const struct cache_list *list, size_t way,
		  const double *truths)
{
	double logs[ARRAY_SIZE(caches)] = { 0 };
	int held_cnts[ARRAY_SIZE(caches)] = { 0 };

	for (uint64_t seed = 1; seed <= SEED_CNT; seed++) {
		const struct replay_bench_opts opts = { seed,
							SAMPLE_CNT,
							SAMPLE_REFS,
							TICK_REFS,
							ways[way].has_watches,
							ways[way].has_meters,
							ways[way].rate_error,
							ways[way].cold_line_ns };
		struct snapshot *snapshot = replay_bench__run(trace, list, &opts);

		for (size_t i = 0; i < ARRAY_SIZE(caches); i++) {
			const struct result *result = &snapshot->results[i];

			logs[i] += log((result->estimate.ratio + FLOOR) / (truths[i] + FLOOR));
			held_cnts[i] +=
				result->likely.low <= truths[i] && truths[i] <= result->likely.high;
		}
		free(snapshot);
	}
	printf("  %-14s", ways[way].name);
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
		printf(" %15.2f (%d/%d)", exp(logs[i] / SEED_CNT), held_cnts[i], SEED_CNT);
	putchar('\n');
}

int main(int argc, char **argv)
{
	static struct cache_list list = { .needs_curve = true };

	for (size_t i = 0; i < ARRAY_SIZE(caches); i++) {
		if (cache_list__add(&list, &caches[i]))
			return 1;
	}
	if (cache_list__finish(&list, &(struct grid){ 0 }))
		return 1;
	printf("%16s", "");
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
		printf(" %21s", cache_label(&caches[i]).text);
	putchar('\n');

	for (char **path = argv + 1; path < argv + argc; path++) {
		struct whole_trace trace = { 0 };
		double truths[ARRAY_SIZE(caches)];

		if (load(path, &trace)) {
			whole_trace__fini(&trace);
			return 1;
		}
		whole_trace__simulate(&trace, &list, truths);
		printf("%-16s", basename(*path));
		for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
			printf(" %21.2f", 1000 * truths[i]);
		putchar('\n');
		for (size_t way = 0; way < ARRAY_SIZE(ways); way++)
			judge(&trace, &list, way, truths);
		fflush(stdout);
		whole_trace__fini(&trace);
	}
	return 0;
}
