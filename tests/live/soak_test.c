// SPDX-License-Identifier: GPL-2.0
/* Exact mode comes, goes and dies, again and again. With SOAK set, this is the long form. */
#include <fcntl.h>
#include <sys/file.h>

#include "tests/support/live.h"
#include "tests/support/victims.h"
#include "user/base/units.h"

#define STORM_PERIOD_US 2000
#define LONGEST_S 14400

static const char *const commands[] = {
	("hazards " ALL_HAZARDS),
	"exceptions",
	"goroutines",
	("java -Xmx64m -XX:-UsePerfData -XX:ErrorFile=$T/java.log -cp " WORKLOAD_DIR " Nulls"),
	"node tests/workloads/soak/workers.js",
	"python3 tests/workloads/soak/threads.py",
};

#define VICTIM_CNT ARRAY_SIZE(commands)

TRACING_FIXTURE(soak)

static struct job start_profiler(const struct job *victims, uint64_t *seed)
{
	char pids[VICTIM_CNT * 12] = "";

	for (size_t i = 0; i < VICTIM_CNT; i++)
		sprintf(pids + strlen(pids), " %d", victims[i].pid);
	return start("exec misscurve attach%s --exact --json --interval 1h --cache 32K:8"
		     " --duration %dms %s",
		     pids, 1 + (int)random_below(seed, 300),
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

TEST_F_TIMEOUT(soak, programs_in_six_languages_survive, LONGEST_S)
{
	const int cycle_cnt = getenv("SOAK") ? 1000 : 15, kill_cnt = getenv("SOAK") ? 200 : 5;
	uint64_t seed = now_ns(), cycle_us = 1;
	double refs[VICTIM_CNT] = { 0 };
	struct job victims[VICTIM_CNT];
	pid_t storm;

	for (size_t i = 0; i < VICTIM_CNT; i++)
		victims[i] = start_victim("nice %s", commands[i]);
	storm = start_storm(victims, VICTIM_CNT, STORM_PERIOD_US);

	for (int cycle = 1; cycle <= cycle_cnt; cycle++) {
		uint64_t start_ns = now_ns();
		struct job job = finish(start_profiler(victims, &seed));
		json_t *results = json_lines(job.out);

		cycle_us = (now_ns() - start_ns) / NSEC_PER_USEC;
		EXPECT_STREQ("", job.err);
		if (job.status)
			break;
		for (size_t i = 0; i < json_array_size(results) * VICTIM_CNT; i++) {
			const json_t *result = json_array_get(results, i / VICTIM_CNT);

			if (number_in(result, "pid") == victims[i % VICTIM_CNT].pid)
				refs[i % VICTIM_CNT] += number_in(result, "refs");
		}
		json_decref(results);
		if (cycle % (cycle_cnt / kill_cnt))
			continue;

		job = start_profiler(victims, &seed);
		usleep(random_below(&seed, cycle_us));
		kill_profiler(job);
	}

	kill(storm, SIGKILL);
	for (size_t i = 0; i < VICTIM_CNT; i++) {
		TH_LOG("%s references of %s", count_label((uint64_t)refs[i]).text, commands[i]);
		EXPECT_GT(refs[i], 0.0);
		EXPECT_EQ(0, area_cnt(victims[i].pid));
		EXPECT_TRUE(ends_well(victims[i]));
	}
}

/* Only the tracer calls ptrace, and each stage of its work has such a call. */
TEST_F_TIMEOUT(soak, the_tracer_can_die_at_any_stage, LONGEST_S)
{
	struct job victim = start_victim("hazards registers,stack"), job;
	int stride = getenv("SOAK") ? 1 : 11, death_cnt = 0;

	for (int call = 1;; call += stride, death_cnt++) {
		job = run(
			"strace -fo /dev/null -e trace=ptrace -e inject=ptrace:signal=KILL:when=%d"
			" misscurve attach %d --exact --duration 1ms --cache 32K:8",
			call, victim.pid);
		if (!strstr(job.err, "the tracer has died"))
			break;
		EXPECT_EQ(1, job.status);
	}
	TH_LOG("%d deaths", death_cnt);
	ASSERT_SUCCESS(job);
	EXPECT_GT(death_cnt * stride, 100);
	/* A whole attach clears up after the others. */
	ASSERT_SUCCESS(run("misscurve attach %d --exact --duration 200ms", victim.pid));
	EXPECT_EQ(0, area_cnt(victim.pid));
	EXPECT_TRUE(ends_well(victim));
}

TEST_HARNESS_MAIN
