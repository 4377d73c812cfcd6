// SPDX-License-Identifier: GPL-2.0
/*
 * Measures what more cores give to sim.
 *
 *	bench_parallel [all|jobs|repair|coherence [ROUNDS [DIN_FILE...]]]
 *
 * jobs: two jobs beside one, for the pipeline and for time partitioning.
 * repair: the serial part of the repair, and from it the speed-up of many workers.
 * coherence: the coherence engines on two threads.
 *
 * Without files, the first two make traces of real programs.
 */
#include <math.h>
#include <string.h>

#include "bench_quartiles.h"
#include "misscurve/coherence/multiprocessor.h"
#include "tests/support/programs.h"
#include "tests/support/traces.h"
#include "user/base/base.h"
#include "user/commands/simulation.h"
#include "user/offline/partitions.h"

#define DEFAULT_ROUNDS 5
#define MAX_ROUNDS 99
#define SCALE 5
#define TRACE_REFS 100000000
#define SIZES "--sizes=4K..64M"
#define WAYS "--ways=1..16,full"
#define WORKER_CNT 64
#define MANY_WORKERS 1024
#define LONG_TRACE_REFS 1e12
#define SHARED_REFS 50000000
#define SHARED_CPUS 4
#define FED_REFS 4096

static int round_cnt = DEFAULT_ROUNDS;

static double median_of(double *values)
{
	return quartiles_of(values, round_cnt).median;
}

static double seconds_of_sim(const char *arguments, int jobs)
{
	uint64_t start_ns = now_ns();

	succeed(run("misscurve sim %s --jobs %d --json -o $T/result%d", arguments, jobs, jobs));
	return to_seconds(now_ns() - start_ns);
}

/* It also makes sure that both give the same result. */
static void compare_jobs(const char *file, const char *caches)
{
	double ones[MAX_ROUNDS], speed_ups[MAX_ROUNDS];
	char *arguments;

	if (asprintf(&arguments, "%s %s", file, caches) < 0)
		exit(EXIT_FAILURE);
	for (int round = 0; round < round_cnt; round++) {
		ones[round] = seconds_of_sim(arguments, 1);
		speed_ups[round] = ones[round] / seconds_of_sim(arguments, 2);
		succeed(run("cmp $T/result1 $T/result2"));
	}
	printf("  %5.2f s %5.2f x", median_of(ones), median_of(speed_ups));
	printf(" (%.2f to %.2f)", speed_ups[0], speed_ups[round_cnt - 1]);
	free(arguments);
}

/* Two separate simulations at once share nothing, and so show the most that the machine allows. */
static void compare_two_copies(void)
{
	static const char *const one_job =
		"misscurve sim \"$TRACE\" --cache 32K:8 --jobs 1 -o /dev/null";
	double speed_ups[MAX_ROUNDS];

	for (int round = 0; round < round_cnt; round++) {
		uint64_t start_ns = now_ns(), middle_ns;

		succeed(run("%s", one_job));
		middle_ns = now_ns();
		succeed(run("%s & %s && wait $!", one_job, one_job));
		speed_ups[round] = 2 * share(middle_ns - start_ns, now_ns() - middle_ns);
	}
	printf("  %5.2f x\n", median_of(speed_ups));
}

static void measure_jobs(char *path)
{
	setenv("TRACE", path, true);
	succeed(run("zstd -qf \"$TRACE\" -o $T/trace.zst"));
	printf("%-12s", basename(path));
	compare_jobs("\"$TRACE\"", "--cache 32K:8");
	compare_jobs("\"$TRACE\"", SIZES " " WAYS);
	compare_jobs("$T/trace.zst", "");
	compare_two_copies();
}

/* Seconds of CPU time, for the trace at hand. */
static struct costs {
	double refs;
	double whole;
	double partitioned; /* the whole trace, at the pace of a worker that has to note first uses
			     */
	double slowest; /* of WORKER_CNT workers, before the repair */
	double serial; /* from then until the result, if each had a core of its own */
} costs;

/*
 * One of the workers, which here run one after another. Its clock counts only its own time, and
 * jumps ahead where it would have waited for another's parcel.
 */
struct timed_job {
	struct partition_job job;
	const struct source *source;
	const struct replay_opts *opts;
	double clock;
	uint64_t resumed_ns;
};

static void stop_clock(struct timed_job *timed)
{
	timed->clock += to_seconds(clock_ns(CLOCK_THREAD_CPUTIME_ID) - timed->resumed_ns);
}

static void start_clock(struct timed_job *timed)
{
	timed->resumed_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
}

static void simulate_partition(struct timed_job *timed)
{
	start_clock(timed);
	partition_job__run(&timed->job, timed->source, timed->opts);
	stop_clock(timed);
	free(timed->job.messages);
	if (timed->job.err)
		exit(EXIT_FAILURE);
}

static void run_timed(struct timed_job *timed, parcel_source *fetch)
{
	simulate_partition(timed);
	costs.slowest = fmax(costs.slowest, timed->clock);
	start_clock(timed);
	if (partition_job__repair(&timed->job, timed->opts, fetch, timed))
		exit(EXIT_FAILURE);
	stop_clock(timed);
}

static int run_child(void *ctx, size_t index, struct parcel *out)
{
	struct timed_job *parent = ctx;
	struct timed_job child = { .job = { .index = index, WORKER_CNT },
				   parent->source,
				   parent->opts };

	stop_clock(parent);
	run_timed(&child, run_child);
	parent->clock = fmax(parent->clock, child.clock);
	*out = child.job.parcel;
	start_clock(parent);
	return 0;
}

static int measure_costs(struct source *source, const struct replay_opts *opts)
{
	struct timed_job whole = { 0 }, half = { .job = { .index = 1, 2 }, source, opts };
	struct timed_job root = { .job = { .index = 0, WORKER_CNT }, source, opts };
	int err;

	start_clock(&whole);
	err = replay(source, opts);
	stop_clock(&whole);
	simulate_partition(&half);
	free(half.job.parcel.bytes);
	costs = (struct costs){ .refs = (double)source->ref_cnt,
				whole.clock,
				half.clock / share(half.job.ref_cnt, source->ref_cnt) };
	run_timed(&root, run_child);
	costs.serial = root.clock - costs.slowest;
	return err;
}

/*
 * The speed-up on a trace of @refs like this one. What the slowest worker took beyond its share
 * stays the same, and the serial part grows with the depth of the tree.
 */
static double projected(const struct costs *of, double refs, int worker_cnt)
{
	double length_factor = refs / of->refs,
	       fixed = fmax(of->slowest - of->partitioned / WORKER_CNT, 0);

	return length_factor * of->whole /
	       (length_factor * of->partitioned / worker_cnt + fixed +
		of->serial * log2(worker_cnt) / log2(WORKER_CNT));
}

static void measure_repair(char *path)
{
	double wholes[MAX_ROUNDS], partitioned[MAX_ROUNDS], slowest[MAX_ROUNDS],
		serials[MAX_ROUNDS];
	struct costs median;

	for (int round = 0; round < round_cnt; round++) {
		char *argv[] = { "sim", path, SIZES, WAYS, "-o/dev/null", NULL };

		if (sim_main_with(ARRAY_SIZE(argv) - 1, argv, measure_costs))
			exit(EXIT_FAILURE);
		wholes[round] = costs.whole;
		partitioned[round] = costs.partitioned;
		slowest[round] = costs.slowest;
		serials[round] = costs.serial;
	}
	median = (struct costs){ costs.refs, median_of(wholes), median_of(partitioned),
				 median_of(slowest), median_of(serials) };
	printf("%-12s %6s %6.2f s %9.2f s %6.0f ms %6.0f ms", basename(path),
	       count_label((uint64_t)median.refs).text, median.whole, median.partitioned,
	       1000 * median.slowest, 1000 * median.serial);
	printf(" %8.0f %5.0f %8.0f %5.0f\n", projected(&median, median.refs, WORKER_CNT),
	       projected(&median, median.refs, MANY_WORKERS),
	       projected(&median, LONG_TRACE_REFS, WORKER_CNT),
	       projected(&median, LONG_TRACE_REFS, MANY_WORKERS));
}

/* Measures each of @paths, which ends with NULL; or if it has none, each real program. */
static void for_each_trace(char **paths, void (*measure)(char *path))
{
	for (char **path = paths; *path; path++)
		measure(*path);
	for (size_t index = 0; !*paths && index < REAL_PROGRAM_CNT; index++) {
		const struct real_program program = real_program(index, SCALE);
		struct label path = label("%s/%s.din", getenv("T"), program.name);

		if (!trace_exactly(&program, "--cache 4K --no-filter --record $T/recording"))
			exit(EXIT_FAILURE);
		run("misscurve convert $T/recording --to din -o - | head -n %d >%s", TRACE_REFS,
		    path.text);
		measure(path.text);
		remove(path.text);
	}
}

static double time_engine(struct multiprocessor_opts opts, const struct trace *trace,
			  uint64_t *stats, double *sharing)
{
	static struct contention contention;
	uint64_t start_ns = now_ns();
	struct multiprocessor *machine;
	double seconds;

	if (multiprocessor__new(&opts, &machine))
		exit(EXIT_FAILURE);
	for (size_t done = 0; done + FED_REFS <= trace->cnt; done += FED_REFS)
		multiprocessor__feed(machine, &trace->refs[done], NULL, FED_REFS);
	if (multiprocessor__settle(machine))
		exit(EXIT_FAILURE);
	seconds = to_seconds(now_ns() - start_ns);
	multiprocessor__warp_stats(machine, stats);
	multiprocessor__contention(machine, &contention);
	*sharing = share(contention.true_cnt + contention.false_cnt, trace->cnt);
	multiprocessor__free(machine);
	return seconds;
}

static void measure_protocol(enum protocol protocol, const struct trace *trace)
{
	static const struct cache cache = { 32 * KIB, 8, 64, POLICY_LRU };
	double ones[MAX_ROUNDS], splits[MAX_ROUNDS], warps[MAX_ROUNDS], sharing = 0;
	struct multiprocessor_opts opts = { .caches = &cache, 1, protocol };
	uint64_t stats[WARP_STAT_CNT] = { 0 };

	for (int round = 0; round < round_cnt; round++) {
		opts.engine = COHERENCE_SEQUENTIAL;
		opts.jobs = 1;
		ones[round] = time_engine(opts, trace, stats, &sharing);
		opts.jobs = 2;
		splits[round] = ones[round] / time_engine(opts, trace, stats, &sharing);
		opts.engine = COHERENCE_OPTIMISTIC;
		warps[round] = ones[round] / time_engine(opts, trace, stats, &sharing);
	}
	printf("%8.2f%% %-9s %8.1f %8.2f x %9.2f x %9s %7s %9s %6.1f%%\n", 100 * sharing,
	       protocol__name(protocol), median_of(ones) * 1e9 / (double)trace->cnt,
	       median_of(splits), median_of(warps), count_label(stats[WARP_MESSAGES]).text,
	       count_label(stats[WARP_LATE_MESSAGES]).text, count_label(stats[WARP_ROLLBACKS]).text,
	       100 * share(stats[WARP_EVENTS_UNDONE], stats[WARP_EVENTS]));
}

static void measure_coherence(void)
{
	static const enum protocol protocols[] = { PROTOCOL_BERKELEY, PROTOCOL_MESI,
						   PROTOCOL_FIREFLY };
	/* One reference in this many is to shared data. */
	static const int rarities[] = { 400, 40 };

	printf("%9s %-9s %8s %10s %11s %9s %7s %9s %7s\n", "sharing", "protocol", "ns a ref",
	       "by sets", "optimistic", "messages", "late", "rollbacks", "undone");
	for (size_t i = 0; i < ARRAY_SIZE(rarities); i++) {
		const struct trace trace = trace__shared(1, SHARED_REFS, SHARED_CPUS, rarities[i]);

		for (size_t at = 0; at < ARRAY_SIZE(protocols); at++)
			measure_protocol(protocols[at], &trace);
		free(trace.refs);
	}
}

static bool is_wanted(const char *part, const char *name)
{
	return strcmp(part, "all") == 0 || strcmp(part, name) == 0;
}

int main(int argc, char **argv)
{
	const char *part = argc > 1 ? argv[1] : "all";
	char **paths = &argv[lesser(argc, 3)];

	if (argc > 2)
		round_cnt = (int)lesser(strtoul(argv[2], NULL, 10), MAX_ROUNDS);
	if (!round_cnt || !(is_wanted(part, "jobs") || is_wanted(part, "repair") ||
			    is_wanted(part, "coherence"))) {
		fputs("usage: bench_parallel [all|jobs|repair|coherence [ROUNDS [DIN_FILE...]]]\n",
		      stderr);
		return EXIT_FAILURE;
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	scratch_dir();
	if (is_wanted(part, "jobs")) {
		puts("One job, and the speed-up of two: the median, and the lowest to the highest");
		printf("%-14s%-33s%-33s%-33s%s\n", "", "plain, one cache",
		       "plain, LRU grid and curve", "zstd, default result", "two copies");
		for_each_trace(paths, measure_jobs);
	}
	if (is_wanted(part, "repair")) {
		printf("%-62s%14s %14s\n", "Projected on 64 and 1,024 workers:", "this trace",
		       "10^12 refs");
		printf("%-12s %6s %8s %11s %9s %9s\n", "", "refs", "one job", "as a worker",
		       "slowest", "serial");
		for_each_trace(paths, measure_repair);
	}
	if (is_wanted(part, "coherence"))
		measure_coherence();
	return EXIT_SUCCESS;
}
