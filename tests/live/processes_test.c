// SPDX-License-Identifier: GPL-2.0
/* Following the right process: namespaces, reuse of PIDs, exec, fork, threads and odd binaries. */
#include "tests/support/live.h"

/* Where a busy machine makes ticks seem dear, the default budget buys three samples a second. */
#define QUICK "--duration 1s --overhead 25%% --json --cache 32K"
#define IN_NAMESPACE "unshare --pid --fork --kill-child"

/* A 32K cache holds this share of what "workload uniform" reads. */
static void expect_uniform(struct __test_metadata *_metadata, const json_t *result, double kib)
{
	EXPECT_TRUE(is_final(result));
	EXPECT_NEAR(1 - 32 / kib, ratio_of(cache_in(result, 0)), 0.06);
}

TEST(a_target_in_a_namespace_goes_by_its_outer_pid)
{
	struct job target;

	SKIP_WITHOUT_NAMESPACES();
	target = start("exec " IN_NAMESPACE " --mount-proc workload uniform 64");
	ASSERT_TRUE(await_output(&target, "ready"));
	expect_uniform(_metadata,
		       last_json(run("misscurve attach " QUICK
				     " $(grep -l '^PPid:.%d$' /proc/[0-9]*/status"
				     " 2>/dev/null | cut -d/ -f3)",
				     target.pid)
					 .out),
		       64);
}

/* Without its own /proc, the namespace's PID 2 would look like the kernel's. */
TEST(a_profiler_in_a_namespace_goes_by_the_inner_pid)
{
	SKIP_WITHOUT_NAMESPACES();
	for (int has_own_proc = 0; has_own_proc < 2; has_own_proc++) {
		struct job job = run(IN_NAMESPACE " %s sh -c 'workload uniform 64 >/dev/null &"
						  " sleep 0.2; misscurve attach $! " QUICK "'",
				     has_own_proc ? "--mount-proc" : "");

		ASSERT_SUCCESS(job);
		EXPECT_EQ(2.0, number_in(last_json(job.out), "pid"));
		expect_uniform(_metadata, last_json(job.out), 64);
	}
}

/* The profiler is stopped meanwhile, so that only the probe can know of the exit. */
TEST(a_new_owner_of_the_pid_is_left_alone)
{
	struct job job;

	SKIP_WITHOUT_NAMESPACES();
	scratch_dir();
	job = run(IN_NAMESPACE
		  " --mount-proc sh -ec '"
		  "workload idle >/dev/null & old=$!\n"
		  "misscurve attach $old --interval 200ms --json >$T/json & profiler=$!\n"
		  "until [ -s $T/json ]; do sleep 0.1; done\n"
		  "kill -STOP $profiler; kill $old; wait $old || true\n"
		  "echo $((old - 1)) >/proc/sys/kernel/ns_last_pid\n"
		  "workload uniform 64 >/dev/null & [ $! = $old ]\n"
		  "sleep 1; kill -CONT $profiler; wait $profiler; cat $T/json'");
	ASSERT_SUCCESS(job);
	EXPECT_STREQ("exit", text_in(last_json(job.out), "ended_by"));
	EXPECT_WITHIN(0, number_in(last_json(job.out), "runs"), 1);
}

TEST(exec_starts_a_fresh_profile)
{
	pid_t pid = start_workload("exec conflict");
	json_t *results, *result, *before = NULL;
	struct job job;
	size_t i;

	SKIP_WITHOUT_PROBE();
	job = start("exec misscurve attach %d --duration 2500ms --json --cache 32K", pid);
	ASSERT_TRUE(await_output(&job, "\n"));
	kill(pid, SIGUSR1);
	job = finish(job);
	results = json_lines(job.out);
	json_array_foreach(results, i, result) {
		if (strcmp(text_in(result, "ended_by"), "exec") == 0)
			before = result;
	}
	expect_uniform(_metadata, before, 1024);
	EXPECT_NEAR(0, ratio_of(cache_in(last_json(job.out), 0)), 0.02);
	EXPECT_STREQ("exe", text_in(last_json(job.out), "comm"));
}

/* The profiler is stopped meanwhile, so that one reading of the counts spans the exec. */
TEST(ticks_before_an_exec_stay_with_the_old_program)
{
	struct job target = start("exec bash -c 'trap \"exec sleep 9\" USR1; echo ready;"
				  " while :; do :; done'"),
		   job;
	double busy = 0;
	json_t *results, *result;
	size_t i;

	SKIP_WITHOUT_PROBE();
	ASSERT_TRUE(await_output(&target, "ready"));
	job = start("exec misscurve attach %d --json --interval 100ms --cache 32K", target.pid);
	ASSERT_TRUE(await_output(&job, "\n"));
	kill(job.pid, SIGSTOP);
	usleep(700000);
	kill(target.pid, SIGUSR1);
	usleep(300000);
	kill(job.pid, SIGINT);
	kill(job.pid, SIGCONT);
	results = json_lines(finish(job).out);
	json_array_foreach(results, i, result) {
		if (strcmp(text_in(result, "ended_by"), "exec") == 0)
			busy = number_in(result, "cpu_seconds");
	}
	result = json_array_get(results, json_array_size(results) - 1);
	EXPECT_STREQ("sleep", text_in(result, "comm"));
	EXPECT_GT(busy, 0.0);
	EXPECT_WITHIN(0, number_in(result, "cpu_seconds"), busy / 4);
}

TEST(run_follows_children_and_attach_does_not)
{
	struct job parent = start("sleep 0.5; timeout 1 workload uniform 64; true");
	json_t *results, *result, *child = NULL;
	size_t i;

	SKIP_WITHOUT_PROBE();
	result = last_json(run("misscurve attach %d --json", parent.pid).out);
	EXPECT_EQ((double)parent.pid, number_in(result, "pid"));
	EXPECT_WITHIN(0, number_in(result, "runs"), 3);

	results = json_lines(run("misscurve run --sample --json --cache 32K --"
				 " sh -c 'timeout 1 workload uniform 64; true'")
				     .err);
	json_array_foreach(results, i, result) {
		if (strcmp(text_in(result, "comm"), "workload") == 0)
			child = result;
	}
	expect_uniform(_metadata, child, 64);
}

TEST(threads_born_later_are_followed)
{
	SKIP_WITHOUT_PROBE();
	expect_uniform(
		_metadata,
		last_json(run("misscurve attach %d " QUICK, start_workload("threads 3")).out),
		1024);
}

TEST(a_process_outlives_its_first_thread)
{
	SKIP_WITHOUT_PROBE();
	expect_uniform(
		_metadata,
		last_json(run("misscurve attach %d " QUICK, start_workload("leaderless 64")).out),
		64);
}

TEST(a_static_stripped_and_deleted_binary)
{
	struct job target;

	SKIP_WITHOUT_PROBE();
	scratch_dir();
	target = start("cp " WORKLOAD_DIR "/workload-static $T/gone; exec $T/gone uniform 64");
	ASSERT_TRUE(await_output(&target, "ready"));
	expect_uniform(_metadata,
		       last_json(run("rm $T/gone; misscurve attach %d " QUICK, target.pid).out),
		       64);
}

TEST(thousands_of_mappings)
{
	json_t *result;

	SKIP_WITHOUT_PROBE();
	result = last_json(run("misscurve attach %d " QUICK, start_workload("mappings 20000")).out);
	expect_uniform(_metadata, result, 20000 * 4);
	EXPECT_EQ(number_in(result, "runs"),
		  number_in(json_object_get(result, "run_ends"), "pause_limit"));
}

TEST(a_hostile_name_stays_text)
{
	pid_t pid = start_workload("named \"$(printf '=\\033[2J\"\\n,\\377)')\"");

	SKIP_WITHOUT_PROBE();
	EXPECT_HAS(run("misscurve attach %d --duration 200ms", pid).out,
		   "=\\x1b[2J\"\\x0a,\\xff) (");
	EXPECT_HAS(run("misscurve attach %d --duration 200ms --csv --cache 4K", pid).out,
		   ",\"'=\\x1b[2J\"\"\\x0a,\\xff)\",");
	EXPECT_STREQ("=\033[2J\"\n,\xef\xbf\xbd)",
		     text_in(last_json(run("misscurve attach %d --duration 200ms --json", pid).out),
			     "comm"));
}

TEST_HARNESS_MAIN
