// SPDX-License-Identifier: GPL-2.0
/*
 * Measures whether misscurve diff can gate a change on samples alone. It must flag a program that
 * has come to miss 1.7 times as often in a cache of 256K, and must not flag two starts of the same
 * program. Each result is from 10 seconds of samples with the default options.
 *
 *	bench_diff [PAIRS]	of the same program; 20 unless given
 */
#include <math.h>
#include <stdlib.h>

#include "steady.h"

#define SAMPLED "misscurve attach %d --json --duration 10s --interval 1h -o \"$RESULTS\"/%s.json"
#define EXACT "misscurve attach %d --exact --json --duration 2s --interval 1h --cache 256K"
#define DIFF "cd \"$RESULTS\" && misscurve diff a.json b.json --fail-above 20%% %s"
#define EXIT_WORSE 3

#define DEFAULT_PAIR_CNT 20
#define REGRESSION 1.7
#define MAX_REGRESSION_ERROR 0.05

/* A low miss ratio, like that of most real programs, and a high one. */
static const struct steady_program regressions[][2] = {
	{ { .name = "skewed 30", .command = "skewed 30" },
	  { .name = "skewed 51", .command = "skewed 51" } },
	{ { .name = "uniform 400", .command = "workload uniform 400" },
	  { .name = "uniform 660", .command = "workload uniform 660" } },
};

/* Keeps a sampled result as @file. With @truth, it then finds the exact miss ratio at 256K. */
static void sample(const struct steady_program *program, const char *file, double *truth)
{
	const struct steady_run running = steady_program__start(program);

	succeed(run(SAMPLED, running.pid, file));
	if (truth) {
		const json_t *exact = last_json(succeed(run(EXACT, running.pid)).out);

		*truth = number_in(cache_in(exact, 0), "miss_ratio");
	}
	steady_run__check(&running);
	steady_run__stop(&running);
}

static bool is_flagged(const char *options)
{
	const struct job job = run(DIFF, options);

	if (job.status != EXIT_WORSE)
		succeed(job);
	return job.status == EXIT_WORSE;
}

static bool flags_regression(const struct steady_program pair[2])
{
	double before, after;
	bool flagged;

	sample(&pair[0], "a", &before);
	sample(&pair[1], "b", &after);
	flagged = is_flagged("--cache 256K");
	printf("%s, then %s: %.2f times the misses at 256K, %s\n", pair[0].name, pair[1].name,
	       after / before, flagged ? "flagged" : "NOT FLAGGED");
	if (fabs(after / before / REGRESSION - 1) <= MAX_REGRESSION_ERROR)
		return flagged;
	printf("That is not the regression of %g that it is meant to be.\n", REGRESSION);
	return false;
}

/* The pairs are spread over the steady programs. diff compares all the caches that it likes. */
static long count_false_alarms(long pair_cnt)
{
	long program_cnt = 0, alarm_cnt = 0;

	while (steady_programs[program_cnt].name)
		program_cnt++;
	for (long i = 0; i < pair_cnt; i++) {
		const struct steady_program *program = &steady_programs[i * program_cnt / pair_cnt];
		bool flagged;

		sample(program, "a", NULL);
		sample(program, "b", NULL);
		flagged = is_flagged("");
		printf("%s twice: %s\n", program->name, flagged ? "FLAGGED" : "not flagged");
		if (flagged)
			fputs(run(DIFF, "").out, stdout);
		alarm_cnt += flagged;
	}
	return alarm_cnt;
}

int main(int argc, char **argv)
{
	long pair_cnt = argc > 1 ? strtol(argv[1], NULL, 10) : DEFAULT_PAIR_CNT, alarm_cnt;
	bool holds = true;

	if (argc > 2 || pair_cnt < 1) {
		fputs("usage: bench_diff [PAIRS]\n", stderr);
		return 2;
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	/* Starting a program empties $T, apart from hidden files. */
	scratch_dir();
	setenv("RESULTS", succeed(run("mkdir $T/.results && printf %%s $T/.results")).out, 1);

	for (size_t i = 0; i < sizeof(regressions) / sizeof(regressions[0]); i++)
		holds &= flags_regression(regressions[i]);
	alarm_cnt = count_false_alarms(pair_cnt);
	printf("Flagged: %ld of %ld pairs of the same program\n", alarm_cnt, pair_cnt);
	holds &= !alarm_cnt;
	printf("Each regression flagged, and nothing else: %s\n", holds ? "yes" : "NO");
	return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
