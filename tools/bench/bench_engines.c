// SPDX-License-Identifier: GPL-2.0
/*
 * The engines against one another, on a trace in memory: the orders of search, the grids of the
 * SuSeSim paper and of Javaid's thesis, and how time and memory grow with the length of the trace.
 *
 *	bench_engines TRACE [REFERENCES]
 *
 * It takes the first REFERENCES, or 2 million, since the paper's grid needs microseconds for each.
 * The simulators of a contest take turns on each slice of those, and the ratio of their CPU times
 *is the median over the slices.
 */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "bench_quartiles.h"
#include "bench_trace.h"
#include "misscurve/simulator.h"
#include "user/base/base.h"

#define USUAL_REFS 2000000
#define SLICES 21
#define MAX_ENTRANTS 4
#define LINE 64
#define SET_COUNTS 13
#define WAYS 16
#define CURVE_SIZES 21
/* The paper has ten line sizes and ten numbers of ways, each from 1 to 512. */
#define PAPER_STEPS 10
/* The thesis has five sizes from 8K, with one to four ways. */
#define THESIS_SIZES 5
#define THESIS_WAYS 4
#define THESIS_LINE 4

struct caches {
	struct cache at[PAPER_STEPS * PAPER_STEPS * SET_COUNTS];
	size_t cnt;
};

struct entrant {
	const char *name;
	const struct caches *caches;
	const char *engine;
	enum simd simd;
};

static void add_cache(struct caches *caches, uint64_t sets, uint32_t ways, uint32_t line)
{
	caches->at[caches->cnt++] = (struct cache){ sets * ways * line, ways, line, POLICY_LRU };
}

static struct simulator *simulator_for(const struct entrant *entrant)
{
	const struct simulator_opts opts = { .caches = entrant->caches->at,
					     .cache_cnt = entrant->caches->cnt,
					     .engine = entrant->engine,
					     .simd = entrant->simd };
	struct simulator *sim;

	if (simulator__new(&opts, &sim))
		exit(EXIT_FAILURE);
	return sim;
}

static double ns_to_feed(struct simulator *sim, const struct ref *refs, size_t cnt)
{
	struct timespec start, end;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &start);
	if (simulator__feed(sim, refs, cnt))
		exit(EXIT_FAILURE);
	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
	return (double)(end.tv_sec - start.tv_sec) * 1e9 + (double)(end.tv_nsec - start.tv_nsec);
}

/* Those for which the CPU lacks the vectors must come last. Each is held against the first. */
static void hold_contest(const char *title, const struct entrant *entrants, size_t cnt,
			 struct trace trace)
{
	double ratios[MAX_ENTRANTS][SLICES], total_ns[MAX_ENTRANTS] = { 0 };
	struct simulator *sims[MAX_ENTRANTS];
	size_t slice_len = trace.cnt / SLICES;

	while (entrants[cnt - 1].simd > simd__best())
		cnt--;
	for (size_t i = 0; i < cnt; i++)
		sims[i] = simulator_for(&entrants[i]);
	for (size_t slice = 0; slice < SLICES; slice++) {
		double first_ns = 0;

		for (size_t i = 0; i < cnt; i++) {
			double ns = ns_to_feed(sims[i], &trace.refs[slice * slice_len], slice_len);

			first_ns = i ? first_ns : ns;
			ratios[i][slice] = ns / first_ns;
			total_ns[i] += ns;
		}
	}

	printf("\n%-32s %12s %12s   %s\n", title, "tag checks", "ns", "ratio, and its quartiles");
	for (size_t i = 0; i < cnt; i++) {
		const struct quartiles ratio = quartiles_of(ratios[i], SLICES);

		printf("%-32s %12.1f %12.1f   %.2f (%.2f to %.2f)\n", entrants[i].name,
		       share(simulator__tag_checks(sims[i]), slice_len * SLICES),
		       total_ns[i] / (double)(slice_len * SLICES), ratio.median, ratio.low,
		       ratio.high);
		simulator__free(sims[i]);
	}
}

static void compare_searches(const struct caches *grid, struct trace trace)
{
	const struct entrant entrants[] = {
		{ "top-down (CRCB), scalar", grid, "crcb", SIMD_NONE },
		{ "bottom-up (SuSeSim), scalar", grid, "susesim", SIMD_NONE },
		{ "top-down, AVX2", grid, "crcb", SIMD_AVX2 },
		{ "top-down, AVX-512", grid, "crcb", SIMD_AVX512 },
	};

	hold_contest("13 x 16 grid, for a reference", entrants, ARRAY_SIZE(entrants), trace);
}

static void compare_on_the_papers_grid(struct trace trace)
{
	static struct caches grid;
	const struct entrant entrants[] = { { "crcb", &grid, "crcb", SIMD_BEST },
					    { "susesim", &grid, "susesim", SIMD_BEST } };

	for (size_t i = 0; i < ARRAY_SIZE(grid.at); i++)
		add_cache(&grid, 1ULL << i / PAPER_STEPS / PAPER_STEPS,
			  1U << i / PAPER_STEPS % PAPER_STEPS, 1U << i % PAPER_STEPS);
	hold_contest("the paper's 1,300 caches", entrants, ARRAY_SIZE(entrants), trace);
}

/* Three ways keep the set counts of four, so that one pass takes all. */
static void compare_on_the_thesis_grid(struct trace trace)
{
	static struct caches grid, one;
	const struct entrant entrants[] = {
		{ "one cache, direct", &one, "direct", SIMD_BEST },
		{ "one cache, crcb", &one, "crcb", SIMD_BEST },
		{ "20 caches, all-assoc", &grid, "all-assoc", SIMD_BEST },
		{ "20 caches, crcb", &grid, "crcb", SIMD_BEST },
	};

	for (unsigned int i = 0; i < THESIS_SIZES * THESIS_WAYS; i++) {
		uint32_t ways = i % THESIS_WAYS + 1;
		uint64_t line_cnt = (8 * KIB << i / THESIS_WAYS) / THESIS_LINE;

		add_cache(&grid, line_cnt >> lesser(ways - 1, 2), ways, THESIS_LINE);
	}
	add_cache(&one, 32 * KIB / THESIS_WAYS / THESIS_LINE, THESIS_WAYS, THESIS_LINE);
	hold_contest("the thesis's 20 caches", entrants, ARRAY_SIZE(entrants), trace);
}

static double heap_mib(void)
{
	struct mallinfo2 info = mallinfo2();

	return share(info.uordblks + info.hblkhd, MIB);
}

static void show_growth(const char *name, const struct caches *caches, struct trace trace)
{
	const double before_mib = heap_mib();
	struct simulator *sim = simulator_for(&(struct entrant){ .caches = caches });
	double once_ns = ns_to_feed(sim, trace.refs, trace.cnt), once_mib = heap_mib() - before_mib;
	double tenfold_ns = once_ns;

	for (int i = 1; i < 10; i++)
		tenfold_ns += ns_to_feed(sim, trace.refs, trace.cnt);
	printf("%-32s %12.1f %12.1f x %8.1f to %.1f MiB\n", name, once_ns / (double)trace.cnt,
	       tenfold_ns / once_ns, once_mib, heap_mib() - before_mib);
	simulator__free(sim);
}

int main(int argc, char **argv)
{
	size_t cnt = argc == 3 ? strtoull(argv[2], NULL, 10) : USUAL_REFS;
	static struct caches grid, lru, random;
	struct trace trace;

	if (argc < 2 || argc > 3 || cnt < SLICES) {
		fputs("usage: bench_engines TRACE [REFERENCES]\n", stderr);
		return EXIT_FAILURE;
	}
	trace = bench_trace__load(argv[1]);
	trace.cnt = lesser(trace.cnt, cnt);
	printf("of which %zu are used\n", trace.cnt);
	for (unsigned int i = 0; i < SET_COUNTS * WAYS; i++)
		add_cache(&grid, 1ULL << i / WAYS, i % WAYS + 1, LINE);
	for (size_t i = 0; i < CURVE_SIZES; i++) {
		lru.at[lru.cnt++] = (struct cache){ .size = KIB << i, .line = LINE };
		random.at[random.cnt++] =
			(struct cache){ .size = KIB << i, .line = LINE, .policy = POLICY_RANDOM };
	}

	compare_searches(&grid, trace);
	compare_on_the_papers_grid(trace);
	compare_on_the_thesis_grid(trace);
	printf("\n%-32s %12s %14s %20s\n", "once, and ten times over", "ns", "time", "memory");
	show_growth("13 x 16 grid", &grid, trace);
	show_growth("LRU curve", &lru, trace);
	show_growth("random curve", &random, trace);
	free(trace.refs);
	return EXIT_SUCCESS;
}
