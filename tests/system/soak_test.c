// SPDX-License-Identifier: GPL-2.0
/* Exact mode comes, goes and dies, again and again. With SOAK set, this is the long form. */
#include <fcntl.h>
#include <sys/file.h>

#include "tests/support/live.h"
#include "tests/support/victims.h"
#include "user/base/units.h"

#define ATTACH "exec misscurve attach %d --exact --json --interval 1h --cache 32K:8"
#define STORM_PERIOD_US 2000
#define CYCLES_PER_KILL 5
#define LONGEST_S 14400

TRACING_FIXTURE(soak)

FIXTURE_VARIANT(soak)
{
	const char *command;
};

FIXTURE_VARIANT_ADD(soak, c){ "hazards " ALL_HAZARDS };
FIXTURE_VARIANT_ADD(soak, cxx){ "exceptions" };
FIXTURE_VARIANT_ADD(soak, go){ "goroutines" };
FIXTURE_VARIANT_ADD(soak, java){
	"java -Xmx64m -XX:-UsePerfData -XX:ErrorFile=$T/java.log -cp " WORKLOAD_DIR " Nulls"
};
FIXTURE_VARIANT_ADD(soak, node){ "node tests/workloads/soak/workers.js" };
FIXTURE_VARIANT_ADD(soak, python){ "python3 tests/workloads/soak/threads.py" };

static struct job start_profiler(pid_t pid, uint64_t *seed)
{
	int duration_ms = 1 + (int)random_below(seed, 200);

	return start(ATTACH " --duration %dms %s", pid, duration_ms,
		     random_below(seed, 4) ? "" : "--overhead 50%");
}

/* Its tracer holds standard error open, and so the lock on it, until it has let the targets go. */
static void kill_profiler(struct job job)
{
	int again =
		open(label("/proc/self/fd/%d", fileno(job.err_file)).text, O_RDONLY | O_CLOEXEC);

	flock(fileno(job.err_file), LOCK_EX);
	kill(job.pid, SIGKILL);
	finish(job);
	flock(again, LOCK_EX);
	close(again);
}

TEST_F_TIMEOUT(soak, survives, LONGEST_S)
{
	const int cycle_cnt = getenv("SOAK") ? 1000 : 10;
	struct job victim = start_victim("%s", variant->command);
	pid_t storm = start_storm(victim.pid, STORM_PERIOD_US);
	uint64_t seed = now_ns();
	double ref_cnt = 0;

	for (int cycle = 1; cycle <= cycle_cnt; cycle++) {
		uint64_t start_ns = now_ns();
		struct job job = finish(start_profiler(victim.pid, &seed));
		uint64_t cycle_us = (now_ns() - start_ns) / NSEC_PER_USEC;

		EXPECT_STREQ("", job.err);
		EXPECT_EQ(0, job.status);
		if (job.status)
			break;
		ref_cnt += number_in(last_json(job.out), "refs");
		if (cycle % CYCLES_PER_KILL)
			continue;

		job = start_profiler(victim.pid, &seed);
		usleep(random_below(&seed, cycle_us));
		kill_profiler(job);
	}

	kill(storm, SIGKILL);
	TH_LOG("%.0f references", ref_cnt);
	EXPECT_GT(ref_cnt, 0.0);
	EXPECT_EQ(0, shared_region_cnt(victim.pid));
	EXPECT_TRUE(ends_well(victim));
}

TRACING_FIXTURE(tracer)

/* Only the tracer calls ptrace, and each stage of its work has such a call. */
TEST_F_TIMEOUT(tracer, can_die_at_any_stage, LONGEST_S)
{
	int stride = getenv("SOAK") ? 1 : 11, call = 1;
	struct job job;

	for (;; call += stride) {
		struct job victim = start_victim("hazards registers,stack");

		job = start(
			"exec strace -D -fo /dev/null -e trace=ptrace -e inject=ptrace:signal=KILL:when=%d"
			" misscurve attach %d --exact --json --interval 10ms --cache 32K:8",
			call, victim.pid);
		/* On a busy machine, a fixed duration could end before tracing has begun. */
		if (await_output(&job, "\"running\""))
			kill(job.pid, SIGINT);
		job = finish(job);
		/* The next tracer must cope with whatever that one left. */
		ASSERT_SUCCESS(run(ATTACH " --duration 10ms", victim.pid));
		EXPECT_TRUE(ends_well(victim));
		if (!strstr(job.err, "the tracer has died"))
			break;
		EXPECT_EQ(1, job.status);
	}
	TH_LOG("it makes fewer than %d calls", call);
	ASSERT_SUCCESS(job);
	EXPECT_GT(call, 100);
}

TEST_HARNESS_MAIN
