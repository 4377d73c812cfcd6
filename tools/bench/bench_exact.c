// SPDX-License-Identifier: GPL-2.0
/*
 * Compares exact mode with cachegrind on real programs: their counts and their times, and the error
 * of the caches that exact mode's filter makes approximate.
 *
 *	bench_exact [SCALE]	of the programs' work, in some 30 million references
 */
#include <math.h>
#include <stdlib.h>

#include "tests/support/programs.h"
#include "user/base/base.h"

#define DEFAULT_SCALE 15
#define ROUNDS 3
#define MAX_DIFFERENCE 0.03
#define MAX_TIME_RATIO 0.5

struct measurement {
	double native_s, cachegrind_s, default_s, unfiltered_s;
	struct data_counts cachegrind;
	json_t *result, *unfiltered;
};

/* The seconds since the last call. */
static double lap(void)
{
	static uint64_t last_ns;
	uint64_t start_ns = last_ns;

	last_ns = now_ns();
	return to_seconds(last_ns - start_ns);
}

static struct measurement measure(const struct real_program *program)
{
	struct measurement best = { .native_s = INFINITY,
				    .cachegrind_s = INFINITY,
				    .default_s = INFINITY };

	lap();
	for (int round = 0; round < ROUNDS; round++) {
		succeed(run("%s >/dev/null", program->command));
		best.native_s = fmin(best.native_s, lap());
		best.cachegrind = count_with_cachegrind(program);
		best.cachegrind_s = fmin(best.cachegrind_s, lap());
		best.result = trace_exactly(program, "");
		best.default_s = fmin(best.default_s, lap());
	}
	best.unfiltered = trace_exactly(program, "--no-filter");
	best.unfiltered_s = lap();
	return best;
}

/* The two results are from different runs, so a little of the error is the program's own. */
static void print_errors(const json_t *result, const json_t *unfiltered)
{
	double worst = 0, sum = 0;
	size_t cnt = 0;
	const json_t *cache;

	for (size_t i = 0; (cache = cache_in(result, i)); i++) {
		double error = fabs(number_in(cache, "misses") /
					    number_in(cache_in(unfiltered, i), "misses") -
				    1);

		if (!json_is_true(json_object_get(cache, "approximate")))
			continue;
		cnt++;
		sum += error;
		worst = fmax(worst, error);
	}
	printf(" %6.1f%% %5.1f%%\n", 100 * sum / (double)cnt, 100 * worst);
}

static bool report(const char *name, const struct measurement *best)
{
	const json_t *cache = find_cache(best->result, "lru", 32 * KIB, 8);
	double refs = number_in(cache, "refs") / best->cachegrind.refs - 1;
	double misses = number_in(cache, "misses") / best->cachegrind.misses - 1;
	double ratio = best->default_s / best->cachegrind_s;

	printf("%-8s %6s %+6.2f%% %+6.2f%% %6.2f %10.2f %7.2f %5.2f %9.2f", name,
	       count_label((uint64_t)best->cachegrind.refs).text, 100 * refs, 100 * misses,
	       best->native_s, best->cachegrind_s, best->default_s, ratio, best->unfiltered_s);
	print_errors(best->result, best->unfiltered);
	fflush(stdout);
	return fabs(refs) <= MAX_DIFFERENCE && fabs(misses) <= MAX_DIFFERENCE &&
	       ratio <= MAX_TIME_RATIO;
}

int main(int argc, char **argv)
{
	int scale = argc > 1 ? (int)strtol(argv[1], NULL, 10) : DEFAULT_SCALE;
	bool holds = true;

	scratch_dir();
	puts("                over cachegrind   seconds, the best of three             error of ~");
	puts("program    refs    refs  misses native cachegrind default ratio no-filter    mean  worst");
	for (size_t i = 0; i < REAL_PROGRAM_CNT; i++) {
		const struct real_program program = real_program(i, scale);
		const struct measurement best = measure(&program);

		holds &= report(program.name, &best);
	}
	printf("Within 3%% at " CACHEGRIND_CACHE ", in half the time: %s\n", holds ? "yes" : "NO");
	return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
