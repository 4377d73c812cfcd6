// SPDX-License-Identifier: GPL-2.0
/*
 * Measures the speed-up of two cores over one, for the coherence engines and for time partitioning
 * of real programs' traces. From the cost of a repair, it projects the speed-up of many workers.
 *
 *	bench_parallel [coherence|partitions]
 */
#include <string.h>

#include "bench_quartiles.h"
#include "misscurve/coherence/multiprocessor.h"
#include "tests/support/programs.h"
#include "tests/support/traces.h"
#include "user/base/base.h"
#include "user/commands/simulation.h"
#include "user/offline/partitions.h"

#define ROUNDS 5
#define SCALE 5
#define CACHES "--sizes=4K..64M", "--ways=1..16,full", "-o/dev/null"
#define SIM "misscurve sim $T/trace --sizes 4K..64M --ways 1..16,full -o /dev/null"
#define PARTITION_CNT 4
#define SHARED_REFS 10000000
#define SHARED_CPUS 4
#define FED_REFS 4096

/* In seconds, for the trace at hand. */
static struct {
	double whole;
	double partitions; /* all of them, one after the other */
	double repair; /* for one partition */
	double refs;
} costs;

static double seconds_of(const char *command)
{
	uint64_t start_ns = now_ns();

	succeed(run("%s", command));
	return to_seconds(now_ns() - start_ns);
}

static int give_parcel(void *ctx, size_t index, struct parcel *out)
{
	*out = ((struct partition_job *)ctx)[index].parcel;
	return 0;
}

static int measure_costs(struct source *source, const struct replay_opts *opts)
{
	struct partition_job jobs[PARTITION_CNT];
	uint64_t start_ns = now_ns();
	int err = replay(source, opts);

	costs.whole = to_seconds(now_ns() - start_ns);
	costs.refs = (double)source->ref_cnt;
	start_ns = now_ns();
	for (unsigned int i = 0; !err && i < PARTITION_CNT; i++) {
		jobs[i] = (struct partition_job){ .index = i, PARTITION_CNT };
		partition_job__run(&jobs[i], source, opts);
		err = jobs[i].err;
	}
	costs.partitions = to_seconds(now_ns() - start_ns);
	start_ns = now_ns();
	err = err ? err : replay__join(opts, PARTITION_CNT, give_parcel, jobs);
	costs.repair = to_seconds(now_ns() - start_ns) / PARTITION_CNT;
	return err;
}

/*
 * The speed-up on a trace @length_factor times as long, if the partitions run side by side and one
 * worker then repairs them all.
 */
static double projected(double length_factor, int worker_cnt)
{
	return length_factor * costs.whole /
	       (length_factor * costs.partitions / worker_cnt + worker_cnt * costs.repair);
}

static void measure_partitions(const struct real_program *program)
{
	struct label path = label("%s/trace", getenv("T"));
	char *argv[] = { "sim", path.text, CACHES, NULL };
	double speed_ups[ROUNDS], ceilings[ROUNDS];
	struct quartiles speed_up;

	if (!trace_exactly(program, "--cache 4K --record $T/trace"))
		exit(EXIT_FAILURE);
	for (int round = 0; round < ROUNDS; round++) {
		double one = seconds_of(SIM);

		speed_ups[round] = one / seconds_of(SIM " --jobs 2");
		ceilings[round] = 2 * one / seconds_of(SIM " & " SIM " && wait $!");
	}
	if (sim_main_with(ARRAY_SIZE(argv) - 1, argv, measure_costs))
		exit(EXIT_FAILURE);
	speed_up = quartiles_of(speed_ups, ROUNDS);
	printf("%-8s %6s %6.1f s  %.2f x (%.2f to %.2f) %8.2f x %6.1f ms", program->name,
	       count_label((uint64_t)costs.refs).text, costs.whole, speed_up.median, speed_up.low,
	       speed_up.high, quartiles_of(ceilings, ROUNDS).median, 1000 * costs.repair);
	printf(" %6.0f %6.0f %6.0f %6.0f\n", projected(1, 64), projected(1, 1024),
	       projected(1e12 / costs.refs, 64), projected(1e12 / costs.refs, 1024));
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
	struct multiprocessor_opts opts = { .caches = &cache, 1, protocol };
	double ones[ROUNDS], splits[ROUNDS], warps[ROUNDS], sharing;
	uint64_t stats[WARP_STAT_CNT];

	for (int round = 0; round < ROUNDS; round++) {
		opts.engine = COHERENCE_SEQUENTIAL;
		opts.jobs = 1;
		ones[round] = time_engine(opts, trace, stats, &sharing);
		opts.jobs = 2;
		splits[round] = ones[round] / time_engine(opts, trace, stats, &sharing);
		opts.engine = COHERENCE_OPTIMISTIC;
		warps[round] = ones[round] / time_engine(opts, trace, stats, &sharing);
	}
	printf("%8.2f%% %-9s %8.1f %8.2f x %9.2f x %9s %7s %9s %6.1f%%\n", 100 * sharing,
	       protocol__name(protocol),
	       quartiles_of(ones, ROUNDS).median * 1e9 / (double)trace->cnt,
	       quartiles_of(splits, ROUNDS).median, quartiles_of(warps, ROUNDS).median,
	       count_label(stats[WARP_MESSAGES]).text, count_label(stats[WARP_LATE_MESSAGES]).text,
	       count_label(stats[WARP_ROLLBACKS]).text,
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

int main(int argc, char **argv)
{
	const char *part = argc > 1 ? argv[1] : "";

	setvbuf(stdout, NULL, _IOLBF, 0);
	scratch_dir();
	if (strcmp(part, "partitions") != 0)
		measure_coherence();
	if (strcmp(part, "coherence") == 0)
		return EXIT_SUCCESS;

	printf("\n%64s %13s %13s\n", "projected, on 64 and 1,024 workers:", "this trace",
	       "10^12 refs");
	printf("%-8s %6s %8s  %-21s %10s %9s\n", "program", "refs", "one job", "two jobs",
	       "two copies", "a repair");
	for (size_t index = 1; index < REAL_PROGRAM_CNT; index += 2) {
		const struct real_program program = real_program(index, SCALE);

		measure_partitions(&program);
	}
	return EXIT_SUCCESS;
}
