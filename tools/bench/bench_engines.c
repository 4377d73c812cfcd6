// SPDX-License-Identifier: GPL-2.0
/*
 * The engines against one another, on a trace in memory: the orders of search, and how time and
 * memory grow with the length of the trace.
 */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench_trace.h"
#include "misscurve/simulator.h"
#include "user/base/base.h"

#define LINE 64
#define SET_COUNTS 13
#define WAYS 16
#define CURVE_SIZES 21

struct cost {
	double seconds;
	double tag_checks;
	double mib;
};

static double heap_mib(void)
{
	struct mallinfo2 info = mallinfo2();

	return share(info.uordblks + info.hblkhd, MIB);
}

static struct cost measure(struct simulator_opts opts, struct trace trace, int repeats)
{
	double before_mib = heap_mib();
	uint64_t start_ns = now_ns();
	struct simulator *sim;
	struct cost cost;

	if (simulator__new(&opts, &sim))
		exit(EXIT_FAILURE);
	while (repeats--) {
		if (simulator__feed(sim, trace.refs, trace.cnt))
			exit(EXIT_FAILURE);
	}
	cost = (struct cost){ to_seconds(now_ns() - start_ns), (double)simulator__tag_checks(sim),
			      heap_mib() - before_mib };
	simulator__free(sim);
	return cost;
}

static void compare_searches(struct simulator_opts opts, struct trace trace)
{
	static const struct {
		const char *name;
		const char *engine;
		enum simd simd;
	} searches[] = {
		{ "top-down (CRCB), scalar", "crcb", SIMD_NONE },
		{ "bottom-up (SuSeSim)", "susesim", SIMD_NONE },
		{ "top-down, AVX2", "crcb", SIMD_AVX2 },
		{ "top-down, AVX-512", "crcb", SIMD_AVX512 },
	};
	struct cost first = { 0 };

	printf("%-28s %22s %22s\n", "13 x 16 grid", "tag checks a reference", "ns a reference");
	for (size_t i = 0; i < ARRAY_SIZE(searches) && searches[i].simd <= simd__best(); i++) {
		struct cost cost;

		opts.engine = searches[i].engine;
		opts.simd = searches[i].simd;
		cost = measure(opts, trace, 1);
		first = i ? first : cost;
		printf("%-28s ", searches[i].name);
		if (opts.simd == SIMD_NONE)
			printf("%13.2f (%.2f x)", cost.tag_checks / (double)trace.cnt,
			       cost.tag_checks / first.tag_checks);
		printf("%*.1f (%.2f x)\n", opts.simd == SIMD_NONE ? 14 : 36,
		       cost.seconds * 1e9 / (double)trace.cnt, cost.seconds / first.seconds);
	}
}

static void show_growth(const char *name, struct simulator_opts opts, struct trace trace)
{
	struct cost once = measure(opts, trace, 1), tenfold = measure(opts, trace, 10);

	printf("%-28s %20.1f x %11.1f to %.1f MiB\n", name, tenfold.seconds / once.seconds,
	       once.mib, tenfold.mib);
}

int main(int argc, char **argv)
{
	struct cache grid[SET_COUNTS * WAYS], lru[CURVE_SIZES], random[CURVE_SIZES];
	const struct simulator_opts grid_opts = { .caches = grid, .cache_cnt = ARRAY_SIZE(grid) };
	struct trace trace;

	if (argc != 2) {
		fputs("usage: bench_engines TRACE\n", stderr);
		return EXIT_FAILURE;
	}
	trace = bench_trace__load(argv[1]);
	for (uint64_t i = 0; i < ARRAY_SIZE(grid); i++)
		grid[i] = (struct cache){ (i % WAYS + 1) * LINE << i / WAYS, i % WAYS + 1, LINE,
					  POLICY_LRU };
	for (size_t i = 0; i < CURVE_SIZES; i++) {
		lru[i] = (struct cache){ .size = KIB << i, .line = LINE };
		random[i] =
			(struct cache){ .size = KIB << i, .line = LINE, .policy = POLICY_RANDOM };
	}

	printf("\n%s: %zu references\n\n", argv[1], trace.cnt);
	compare_searches(grid_opts, trace);
	printf("\n%-28s %22s %22s\n", "the trace ten times over", "time", "memory");
	show_growth("13 x 16 grid", grid_opts, trace);
	show_growth("LRU curve", (struct simulator_opts){ .caches = lru, .cache_cnt = CURVE_SIZES },
		    trace);
	show_growth("random curve",
		    (struct simulator_opts){ .caches = random, .cache_cnt = CURVE_SIZES }, trace);
	free(trace.refs);
	return EXIT_SUCCESS;
}
