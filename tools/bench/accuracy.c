// SPDX-License-Identifier: GPL-2.0
/*
 * Sampled mode beside exact mode, on real programs.
 *
 *	accuracy [PROGRAM...]
 */
#include <math.h>
#include <string.h>

#include "bench_quartiles.h"
#include "steady.h"
#include "user/base/base.h"
#include "user/base/units.h"

#define SAMPLED "misscurve attach %d --json --duration 30s --interval 1h"
#define EXACT                                                                              \
	"misscurve attach %d --exact --json --duration 20s --interval 5s --sizes 4K..64M " \
	"--policy lru"

#define SIZE_CNT 15
#define MAX_PROGRAMS 32
#define NEGLIGIBLE_RATIO 0.0005
#define MAX_MEDIAN_ERROR 0.2
#define MIN_COVERAGE 0.9
#define KNEE_MIB 64
#define MAX_KNEE_ERROR 0.25

struct verdict {
	double errors_at_32k[MAX_PROGRAMS];
	size_t program_cnt;
	size_t close_cnt; /* of the programs */
	size_t covered_cnt; /* of the pairs of program and size */
};

static json_t *results_of(struct job job)
{
	if (job.status) {
		fputs(job.err, stderr);
		exit(EXIT_FAILURE);
	}
	return json_lines(job.out);
}

/* The first interval only fills the caches. */
static double true_ratio(const json_t *results, uint64_t size)
{
	double misses = 0, refs = 0;

	for (size_t i = 1; i + 1 < json_array_size(results); i++) {
		const json_t *cache =
			find_cache(json_array_get(results, i), "lru", (double)size, 0);

		misses += number_in(cache, "misses");
		refs += number_in(cache, "refs");
	}
	return misses / refs;
}

static double allowed_factor(uint64_t size)
{
	return size == 32 * KIB ? 1.5 : size == 256 * KIB || size == MIB ? 2 : INFINITY;
}

static void print_runs(const char *name, const json_t *sampled)
{
	double run_cnt = number_in(sampled, "runs");
	const char *reason;
	json_t *cnt;

	printf("\n%s: %.0f runs of %.0f references, ended by", name, run_cnt,
	       number_in(sampled, "refs") / run_cnt);
	json_object_foreach(json_object_get(sampled, "run_ends"), reason, cnt) {
		if (json_number_value(cnt) >= run_cnt / 200)
			printf(" %s %.0f%%", reason, 100 * json_number_value(cnt) / run_cnt);
	}
	puts("\n size    exact  sampled      low     high  factor   (misses per 1,000 references)");
}

static void compare(const json_t *sampled, const json_t *exact, struct verdict *verdict)
{
	bool is_close = true;

	for (int i = 0; i < SIZE_CNT; i++) {
		uint64_t size = 4 * KIB << i;
		const json_t *cache = find_cache(sampled, "lru", (double)size, 0);
		double truth = true_ratio(exact, size), ratio = number_in(cache, "miss_ratio");
		double low = number_in(cache, "low"), high = number_in(cache, "high");
		bool is_off = fmax(ratio / truth, truth / ratio) > allowed_factor(size) &&
			      fabs(ratio - truth) > NEGLIGIBLE_RATIO;
		bool is_covered = low <= truth && truth <= high;

		printf("%5s %8.3f %8.3f %8.3f %8.3f %7.2f%s%s%s\n", size_label(size).text,
		       1000 * truth, 1000 * ratio, 1000 * low, 1000 * high, ratio / truth,
		       json_is_true(json_object_get(cache, "resolved")) ? "" : " ?",
		       is_off ? " OFF" : "", is_covered ? "" : " OUTSIDE");
		is_close &= !is_off;
		verdict->covered_cnt += is_covered;
		if (size == 32 * KIB)
			verdict->errors_at_32k[verdict->program_cnt] = fabs(ratio / truth - 1);
	}
	verdict->close_cnt += is_close;
	verdict->program_cnt++;
	fflush(stdout);
}

static void measure(const struct steady_program *program, struct verdict *verdict)
{
	const struct steady_run running = steady_program__start(program);
	const json_t *sampled = json_array_get(results_of(run(SAMPLED, running.pid)), 0);
	const json_t *exact = results_of(run(EXACT, running.pid));

	steady_run__stop(&running);
	print_runs(program->name, sampled);
	compare(sampled, exact, verdict);
}

static bool finds_the_knee(void)
{
	pid_t pid = start_workload(label("uniform %d", KNEE_MIB * 1024).text);
	const json_t *knees =
		json_object_get(json_array_get(results_of(run(SAMPLED, pid)), 0), "knees");
	double knee = json_number_value(json_array_get(knees, 0));

	printf("\nUniform reads of %d MiB: a knee at %s\n", KNEE_MIB,
	       size_label((uint64_t)knee).text);
	return fabs(knee / (KNEE_MIB * MIB) - 1) <= MAX_KNEE_ERROR;
}

static bool is_wanted(const char *name, char **names)
{
	for (char **wanted = names; *wanted; wanted++) {
		if (strcmp(*wanted, name) == 0)
			return true;
	}
	return !*names;
}

int main(int argc __attribute__((unused)), char **argv)
{
	struct verdict verdict = { 0 };
	double median, coverage;
	bool holds;

	scratch_dir();
	for (const struct steady_program *program = steady_programs; program->name; program++) {
		if (is_wanted(program->name, &argv[1]))
			measure(program, &verdict);
	}
	holds = !is_wanted("knee", &argv[1]) || finds_the_knee();
	median = quartiles_of(verdict.errors_at_32k, verdict.program_cnt).median;
	coverage = share(verdict.covered_cnt, verdict.program_cnt * SIZE_CNT);
	printf("Close at 32K, 256K and 1M: %zu of %zu programs\n", verdict.close_cnt,
	       verdict.program_cnt);
	printf("Median error at 32K: %.0f%%\nTruth within the bounds: %.0f%%\n", 100 * median,
	       100 * coverage);
	holds &= verdict.close_cnt == verdict.program_cnt && median < MAX_MEDIAN_ERROR &&
		 coverage >= MIN_COVERAGE;
	return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
