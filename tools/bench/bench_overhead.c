// SPDX-License-Identifier: GPL-2.0
/*
 * What a busy target loses to the profiler, and how much memory the profiler takes.
 *
 * The target counts its work. Intervals with the profiler alternate with intervals without. Each is
 * compared with its two neighbours, so that a machine whose speed drifts gives no false loss.
 *
 *	bench_overhead [ROUNDS]		for each cell; 61 unless given, which is also the most
 *	bench_overhead redis		only the effect on redis's latency
 */
#include <math.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "bench_quartiles.h"
#include "redis.h"
#include "tests/support/daemons.h"
#include "tests/support/seeded.h"
#include "user/base/base.h"
#include "user/base/sysfile.h"

/* Intervals differ by several points, and the median has to be good to one. */
#define MAX_ROUNDS 61
#define INTERVAL_US 500000
#define DAEMON_INTERVAL_S 20
/* These are in percent. */
#define DEFAULT_BUDGET 5
#define MAX_EXCESS 1
#define MAX_DAEMON_LOSS 1.5
#define MAX_DAEMON_CPU 2
#define SORT_CNT 4096
#define RESIDENT_LIMIT_MIB 64

struct target {
	const char *name;
	void (*work)(uint64_t *memory, uint64_t *seed);
};

static volatile uint64_t *work_done;
static int round_cnt = MAX_ROUNDS;

static void read_at_random(uint64_t *memory, uint64_t *seed)
{
	for (int i = 0; i < 100000; i++)
		memory[0] += memory[random_below(seed, MIB / sizeof(*memory))];
}

static void sort(uint64_t *memory, uint64_t *seed)
{
	for (int i = 0; i < SORT_CNT; i++)
		memory[i] = next_random(seed);
	qsort(memory, SORT_CNT, sizeof(*memory), compare_u64);
}

static pid_t start_target(const struct target *target, int cpu)
{
	static uint64_t memory[MIB / sizeof(uint64_t)];
	pid_t pid = fork();
	uint64_t seed = 1;
	cpu_set_t cpus;

	if (pid)
		return pid;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	CPU_ZERO(&cpus);
	CPU_SET(cpu, &cpus);
	sched_setaffinity(0, sizeof(cpus), &cpus);
	for (size_t i = 0; i < ARRAY_SIZE(memory); i++)
		memory[i] = i;
	for (;; __atomic_fetch_add(work_done, 1, __ATOMIC_RELAXED))
		target->work(memory, &seed);
}

static double work_rate(void)
{
	uint64_t start_ns = now_ns(), start = *work_done;

	usleep(INTERVAL_US);
	return share(*work_done - start, now_ns() - start_ns);
}

/* The profiler writes a line once it is under way. */
static double profiled_work_rate(const char *profiler)
{
	struct job job = start("exec %s", profiler);
	double rate;

	if (!await_output(&job, "\n")) {
		fputs(finish(job).err, stderr);
		exit(EXIT_FAILURE);
	}
	usleep(INTERVAL_US);
	rate = work_rate();
	kill(job.pid, SIGINT);
	/* A profiler that has failed costs nothing, and would keep to any budget. */
	succeed(finish(job));
	/* The kernel takes the probe apart after the profiler has gone. */
	usleep(INTERVAL_US / 5);
	return rate;
}

static double measure_loss(const char *profiler)
{
	double losses[MAX_ROUNDS], before = work_rate();
	struct quartiles loss;

	for (int i = 0; i < round_cnt; i++) {
		double profiled = profiled_work_rate(profiler), after = work_rate();

		losses[i] = 100 * (1 - 2 * profiled / (before + after));
		before = after;
	}
	loss = quartiles_of(losses, round_cnt);
	printf("   %5.1f%% (%4.1f to %4.1f)", loss.median, loss.low, loss.high);
	fflush(stdout);
	return loss.median;
}

static bool attach_keeps_to(int percent, pid_t pid, int cpu)
{
	char profiler[128];

	snprintf(profiler, sizeof(profiler),
		 "taskset -c %d misscurve attach %d --overhead %d%% --interval 200ms", cpu, pid,
		 percent);
	return measure_loss(profiler) <= percent + MAX_EXCESS;
}

/* With every CPU busy. */
static bool daemon_keeps_to_budget(const struct target *target)
{
	int cpu_cnt = (int)sysconf(_SC_NPROCESSORS_ONLN);
	struct daemon daemon;
	double loss, cpu_s;

	for (int cpu = 0; cpu < cpu_cnt; cpu++)
		start_target(target, cpu);
	printf("%-8s daemon", target->name);
	loss = measure_loss("misscurve daemon --all --listen 127.0.0.1:0 2>&1");
	daemon = daemon__start("", "--all");
	cpu_s = daemon__metric(&daemon, "daemon_cpu_seconds_total");
	sleep(DAEMON_INTERVAL_S);
	cpu_s = daemon__metric(&daemon, "daemon_cpu_seconds_total") - cpu_s;
	printf("   and itself %.2f%% of a core\n", 100 * cpu_s / DAEMON_INTERVAL_S);
	return loss <= MAX_DAEMON_LOSS && 100 * cpu_s / DAEMON_INTERVAL_S <= MAX_DAEMON_CPU;
}

/* A working set larger than any cache, sampled as fast as can be, fills every engine. */
static double peak_resident_mib(void)
{
	pid_t pid = start_workload("uniform 1048576");
	struct job job = start("exec misscurve attach %d --overhead 50%%", pid);
	struct sysfile status;
	long long kib = 0;

	sleep(40);
	status = sysfile__read("/proc/%d/status", job.pid);
	sysfile__field(&status, "VmHWM", 10, &kib);
	kill(job.pid, SIGINT);
	kill(pid, SIGKILL);
	return finish(job).status ? -1 : (double)kib / KIB;
}

/* A watch traps in the target's own thread, so a request that meets one takes longer. */
static bool redis_keeps_to_budget(void)
{
	pid_t server = redis__start();
	double loss;

	puts("redis-server at the default budget, with watches");
	loss = redis__measure_cost(server, "");
	puts("The same with --no-watch");
	loss = fmax(loss, redis__measure_cost(server, "--no-watch"));
	kill(server, SIGKILL);
	return loss <= DEFAULT_BUDGET + MAX_EXCESS;
}

int main(int argc, char **argv)
{
	static const struct target targets[] = { { "read 1M", read_at_random }, { "qsort", sort } };
	static const int budgets[] = { 1, 2, 5 };
	int cpu = sched_getcpu(), other_cpu = (cpu + 1) % (int)sysconf(_SC_NPROCESSORS_ONLN);
	bool is_redis_only = argc > 1 && strcmp(argv[1], "redis") == 0, holds;
	double mib;

	if (argc > 1 && !is_redis_only)
		round_cnt = (int)lesser(strtoul(argv[1], NULL, 10), MAX_ROUNDS + 1);
	if (argc > 2 || round_cnt < 1 || round_cnt > MAX_ROUNDS) {
		fprintf(stderr, "usage: bench_overhead [redis | ROUNDS, up to %d]\n", MAX_ROUNDS);
		return 2;
	}
	if (getpid() != 1) {
		fputs("Run it with " ALONE ".\n", stderr);
		return EXIT_FAILURE;
	}
	scratch_dir();
	holds = redis_keeps_to_budget();
	if (is_redis_only)
		return holds ? EXIT_SUCCESS : EXIT_FAILURE;

	work_done = mmap(NULL, sizeof(*work_done), PROT_READ | PROT_WRITE,
			 MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	printf("Throughput lost: the median of %d rounds, and the quartiles\n", round_cnt);
	printf("%-8s %6s   %21s   %21s\n", "target", "budget", "profiler elsewhere",
	       "on the same CPU");
	for (size_t i = 0; i < ARRAY_SIZE(targets); i++) {
		pid_t pid = start_target(&targets[i], cpu);

		for (size_t at = 0; at < ARRAY_SIZE(budgets); at++) {
			printf("%-8s %5d%%", targets[i].name, budgets[at]);
			holds &= attach_keeps_to(budgets[at], pid, other_cpu);
			holds &= attach_keeps_to(budgets[at], pid, cpu);
			putchar('\n');
		}
		kill(pid, SIGKILL);
	}

	mib = peak_resident_mib();
	holds &= mib > 0 && mib < RESIDENT_LIMIT_MIB;
	printf("Peak resident memory: %.1f MiB\n", mib);
	holds &= daemon_keeps_to_budget(&targets[1]);
	printf("Within the budgets, and under %d MiB: %s\n", RESIDENT_LIMIT_MIB,
	       holds ? "yes" : "NO");
	return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
