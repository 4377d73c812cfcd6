// SPDX-License-Identifier: GPL-2.0
/* Exact mode must not harm its target. The target's own checks are in tests/workloads/hazard. */
#include <sys/prctl.h>
#include <sys/ptrace.h>

#include "tests/support/live.h"
#include "tests/support/victims.h"
#include "user/base/sysfile.h"
#include "user/exact/preflight.h"

#define ATTACH "misscurve attach %d --exact --json --interval 1h --cache 32K:8"
#define GET_MDWE 66
#define BURST_LIMIT_NS (60 * NSEC_PER_SEC)

TRACING_FIXTURE(hazard)

FIXTURE_VARIANT(hazard)
{
	const char *kinds;
};

FIXTURE_VARIANT_ADD(hazard, faults_show_original_registers){ "faults" };
FIXTURE_VARIANT_ADD(hazard, signals_show_original_registers){ "registers,registers" };
FIXTURE_VARIANT_ADD(hazard, the_stack_is_spared){ "stack" };
FIXTURE_VARIANT_ADD(hazard, return_addresses_are_original){ "returns" };
FIXTURE_VARIANT_ADD(hazard, rewritten_code_is_fresh){ "jit,jit" };
FIXTURE_VARIANT_ADD(hazard, swapped_libraries_are_fresh){ "dlclose,returns" };
FIXTURE_VARIANT_ADD(hazard, rare_instructions_run_natively){ "rare" };
FIXTURE_VARIANT_ADD(hazard, rseq_stays_atomic){ "rseq" };
FIXTURE_VARIANT_ADD(hazard, no_call_fails_with_eintr){ "waits,waits,returns" };
FIXTURE_VARIANT_ADD(hazard, children_start_in_their_own_code){ "family" };

static double refs_of(struct job job)
{
	return job.status ? -1 : number_in(last_json(job.out), "refs");
}

/* A burst begins at a random tick on which the target runs, so this goes on until there was one. */
static double refs_in_bursts(pid_t pid)
{
	struct job job = start("exec " ATTACH " --overhead 50%% --interval 300ms", pid);
	uint64_t end_ns = now_ns() + BURST_LIMIT_NS;

	while (!(number_in(last_json(output_so_far(&job)), "refs") > 0) && now_ns() < end_ns)
		usleep(20000);
	kill(job.pid, SIGINT);
	return refs_of(finish(job));
}

TEST_F_TIMEOUT(hazard, from_the_start, 120)
{
	struct job job = run("misscurve run --cache 32K:8 -- hazards %s 5", variant->kinds);

	ASSERT_SUCCESS(job);
	EXPECT_STREQ("ok\n", job.out);
	EXPECT_LACKS(job.err, "cannot");
	EXPECT_HAS(job.err, " references, ");
}

TEST_F_TIMEOUT(hazard, attached_in_a_storm, 120)
{
	struct job victim = start_victim("hazards %s", variant->kinds);
	pid_t storm = start_storm(victim.pid, 1000);

	EXPECT_GT(refs_of(run(ATTACH " --duration 300ms", victim.pid)), 0.0);
	EXPECT_GT(refs_in_bursts(victim.pid), 0.0);
	kill(storm, SIGKILL);
	EXPECT_TRUE(ends_well(victim));
}

TRACING_FIXTURE(target)

static char state_of(pid_t pid)
{
	return strrchr(sysfile__read("/proc/%d/stat", pid).text, ')')[2];
}

static bool becomes(pid_t pid, const char *states)
{
	for (int i = 0; i < 5000 && !strchr(states, state_of(pid)); i++)
		usleep(2000);
	return strchr(states, state_of(pid));
}

static char *footprint_of(pid_t pid)
{
	return run("cd /proc/%d; ls fd; cut -d' ' -f1,2 maps; grep '^Sig[BIC]' status", pid).out;
}

TEST_F_TIMEOUT(target, is_left_as_it_was_found, 120)
{
	pid_t pid = start_workload("check");
	char *before = footprint_of(pid);
	struct job sampled;

	EXPECT_HAS(before, "r-xp");
	for (int i = 0; i < 5; i++) {
		ASSERT_GT(refs_of(run(ATTACH " --duration 100ms", pid)), 0.0);
		EXPECT_STREQ(before, footprint_of(pid));
	}
	/*
	 * Translated code would have the probe find stores through GS, and a jump out of the
	 * program.
	 */
	sampled = run("misscurve attach %d --json --duration 500ms --cache 8K", pid);
	EXPECT_NEAR(0, ratio_of(cache_in(last_json(sampled.out), 0)), 0.01);
	EXPECT_EQ(0, tracer_of(pid));
}

TEST_F_TIMEOUT(target, obeys_job_control, 120)
{
	pid_t pid = start_workload("check");
	struct job profiler;

	kill(pid, SIGSTOP);
	ASSERT_TRUE(becomes(pid, "T"));
	EXPECT_NEAR(0, refs_of(run(ATTACH " --duration 200ms", pid)), 0);
	EXPECT_TRUE(becomes(pid, "T"));

	profiler = start("exec " ATTACH " --interval 20ms", pid);
	ASSERT_TRUE(await_output(&profiler, "\n"));
	kill(pid, SIGCONT);
	ASSERT_TRUE(await_output(&profiler, "\"running\""));
	kill(pid, SIGSTOP);
	usleep(100000);
	kill(profiler.pid, SIGINT);
	EXPECT_GT(refs_of(finish(profiler)), 0.0);
	EXPECT_TRUE(becomes(pid, "T"));
	EXPECT_EQ(0, shared_region_cnt(pid));

	kill(pid, SIGCONT);
	EXPECT_GT(refs_of(run(ATTACH " --duration 200ms", pid)), 0.0);
	EXPECT_TRUE(becomes(pid, "R"));
}

TEST_F_TIMEOUT(target, is_let_go_when_the_profiler_is_killed_or_suspended, 120)
{
	static const int signals[] = { SIGKILL, SIGSTOP };
	struct job victim = start_victim("hazards registers,waits,returns");

	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		struct job profiler = start("exec " ATTACH " --interval 20ms", victim.pid);

		ASSERT_TRUE(await_output(&profiler, "\"running\""));
		EXPECT_EQ(1, shared_region_cnt(victim.pid));
		kill(profiler.pid, signals[i]);
		EXPECT_TRUE(await_release(victim.pid));
		EXPECT_EQ(0, shared_region_cnt(victim.pid));
		kill(profiler.pid, SIGKILL);
		finish(profiler);
	}
	EXPECT_TRUE(ends_well(victim));
}

TEST_F(target, outlives_the_tracer)
{
	struct job job = start("exec misscurve run -- hazards registers,stack,returns");
	pid_t pid;

	ASSERT_TRUE(await_output(&job, "ready"));
	pid = (pid_t)strtol(run("cat /proc/%d/task/*/children", job.pid).out, NULL, 10);
	ASSERT_GT(tracer_of(pid), 0);
	kill(tracer_of(pid), SIGKILL);
	usleep(200000);
	kill(pid, SIGTERM);
	job = finish(job);
	EXPECT_STREQ("ready\nok\n", job.out);
	EXPECT_HAS(job.err, "the tracer has died");
	EXPECT_EQ(1, job.status);
}

TEST_F_TIMEOUT(target, is_cleared_of_what_a_dead_tracer_left, 120)
{
	struct job victim = start_victim("hazards registers");
	struct job profiler = start("exec " ATTACH " --interval 200ms", victim.pid);

	ASSERT_TRUE(await_output(&profiler, "\"running\""));
	ASSERT_GT(tracer_of(victim.pid), 0);
	kill(tracer_of(victim.pid), SIGKILL);
	EXPECT_EQ(1, finish(profiler).status);
	EXPECT_EQ(1, shared_region_cnt(victim.pid));
	EXPECT_GT(refs_of(run(ATTACH " --duration 200ms", victim.pid)), 0.0);
	EXPECT_EQ(0, shared_region_cnt(victim.pid));
	EXPECT_TRUE(ends_well(victim));
}

TEST_F_TIMEOUT(target, is_refused_if_a_policy_would_object, 120)
{
	static const char *const cases[][2] = { { "kill", "seccomp" },
						{ "deny", "seccomp" },
						{ "mdwe", "executable memory" } };

	for (size_t i = 0; i < ARRAY_SIZE(cases) - (prctl(GET_MDWE, 0, 0, 0, 0) < 0); i++) {
		struct job victim = start_victim("hazards stack 0 %s", cases[i][0]);
		struct job job = run(ATTACH " --duration 1m", victim.pid);

		EXPECT_REFUSAL(job, 1, cases[i][1]);
		EXPECT_HAS(job.err, "sampled mode");
		EXPECT_EQ(0, shared_region_cnt(victim.pid));
		EXPECT_TRUE(ends_well(victim));
	}
}

TEST_F(target, is_traced_under_a_filter_that_allows_it)
{
	struct job victim = start_victim("hazards stack 0 allow");

	if (!host__examine().can_administer || prctl(PR_GET_SECCOMP))
		SKIP(return,
			   "reading a seccomp filter needs CAP_SYS_ADMIN, and no filter of one's own");
	EXPECT_GT(refs_of(run(ATTACH " --duration 200ms", victim.pid)), 0.0);
	EXPECT_TRUE(ends_well(victim));
}

TEST_F(target, is_let_go_before_it_confines_itself)
{
	struct job job = run("misscurve run --cache 32K -- hazards stack 3 kill");

	ASSERT_SUCCESS(job);
	EXPECT_STREQ("ok\n", job.out);
	EXPECT_HAS(job.err, "any further");
	EXPECT_LACKS(job.err, "traced exactly");
}

TEST_F(target, is_refused_under_a_debugger)
{
	pid_t pid = start_workload("check");
	struct job first = start("exec " ATTACH, pid);

	ASSERT_GT(await_tracer(pid), 0);
	EXPECT_REFUSAL(run(ATTACH, pid), 1, OBJECTION_DEBUGGER);
	kill(first.pid, SIGINT);
	ASSERT_SUCCESS(finish(first));

	ASSERT_EQ(0, ptrace(PTRACE_SEIZE, pid, 0, 0));
	EXPECT_REFUSAL(run(ATTACH, pid), 1, OBJECTION_DEBUGGER);
	EXPECT_REFUSAL(run(ATTACH " --overhead 2%%", pid), 1, OBJECTION_DEBUGGER);
}

TEST_F_TIMEOUT(target, is_let_go_before_it_debugs_itself, 120)
{
	static const char *const ways[] = { "fork", "hidden" };

	for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
		struct job job = run("misscurve run --cache 32K -- debugs_itself %s", ways[i]);

		ASSERT_SUCCESS(job);
		EXPECT_STREQ("ok\n", job.out);
		EXPECT_HAS(job.err, OBJECTION_OWN_DEBUGGER);
	}
}

TEST_F(target, is_let_go_if_it_may_not_read_the_tsc)
{
	struct job victim = start_victim("hazards stack 0 notsc");
	struct job job = run("misscurve run --cache 32K -- hazards stack 3 notsc");

	ASSERT_SUCCESS(job);
	EXPECT_STREQ("ok\n", job.out);
	EXPECT_HAS(job.err, OBJECTION_TSC);
	EXPECT_HAS(run(ATTACH " --duration 20s", victim.pid).err, OBJECTION_TSC);
	EXPECT_TRUE(ends_well(victim));
}

/* It runs code from 2,000 mappings, and reading the list of them for each would take 200 MB. */
TEST_F_TIMEOUT(target, is_not_slowed_by_its_mappings, 120)
{
	struct job job = start("exec misscurve run --cache 32K -- hazards mappings");
	long long read_bytes = -1;
	struct sysfile io;
	pid_t pid;

	ASSERT_TRUE(await_output(&job, "called all"));
	pid = (pid_t)strtol(run("cat /proc/%d/task/*/children", job.pid).out, NULL, 10);
	io = sysfile__read("/proc/%d/io", tracer_of(pid));
	kill(pid, SIGTERM);
	ASSERT_SUCCESS(finish(job));
	if (!*io.text)
		SKIP(return, "this kernel does not count what a process reads");
	sysfile__field(&io, "rchar", 10, &read_bytes);
	EXPECT_WITHIN(1, read_bytes, 10 * MIB);
}

TRACING_FIXTURE(sanitizer)

FIXTURE_VARIANT(sanitizer)
{
	const char *name;
	const char *finding;
};

FIXTURE_VARIANT_ADD(sanitizer, address){ "address", "LeakSanitizer: detected memory leaks" };
FIXTURE_VARIANT_ADD(sanitizer, thread){ "thread", "ThreadSanitizer: data race" };
FIXTURE_VARIANT_ADD(sanitizer, undefined){ "undefined", "signed integer overflow" };

TEST_F_TIMEOUT(sanitizer, finds_what_it_finds_natively, 120)
{
	struct job native, traced;

	ASSERT_SUCCESS(run("cc -O1 -pthread -fsanitize=%s -o $T/faulty"
			   " tests/workloads/sanitized/faulty.c",
			   variant->name));
	native = run("$T/faulty");
	if (!strstr(native.err, variant->finding))
		SKIP(return, "this sanitizer does not work here even without a tracer");
	traced = run("misscurve run --json --interval 1h --cache 32K -o $T/result -- $T/faulty");
	EXPECT_HAS(traced.err, variant->finding);
	EXPECT_STREQ(native.out, traced.out);
	EXPECT_EQ(native.status, traced.status);
	EXPECT_GT(refs_of(run("cat $T/result")), 0.0);
}

/* Few machines can give a process a shadow stack, so this is the status of one that has it. */
TEST(a_shadow_stack_is_refused)
{
	const struct sysfile with = { .text = "Name:\ta\nx86_Thread_features:\tshstk wrss\n" };
	const struct sysfile without = {
		.text = "Name:\tshstk\nx86_Thread_features:\t\nx86_Thread_features_locked:\tshstk\n"
	};

	EXPECT_HAS(objection_to_status(&with, 0), "shadow stack");
	EXPECT_EQ(NULL, objection_to_status(&without, 0));
}

TEST_HARNESS_MAIN
