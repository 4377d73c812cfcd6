// SPDX-License-Identifier: GPL-2.0
/* Many processes: choosing and following them, and merging them into one result. */
#include "tests/support/daemons.h"
#include "tests/support/live.h"
#include "tests/support/sim_runs.h"
#include "user/base/units.h"

/* As in the workload "family". */
#define SWEEPERS 4
#define SWEPT_LINES 65536.0
/* Starting a program misses fewer lines than this. */
#define START_UP_LINES 5000
/* The share of 128K, read at random, that a cache of 32K lacks. */
#define RANDOM_RATIO 0.75

#define SAMPLED "--merge --json --cache 32K --duration 1s --overhead 20%%"

/*
 * The end of an attach command that goes on until 25 intervals have had references, however slow
 * the machine is, and then prints its final result. Remove $T/json first.
 */
#define UNTIL_ENOUGH                                                                                  \
	" --merge --json --cache 32K --interval 30ms -o $T/json & p=$!;"                              \
	" until [ \"$(grep -sc \"runs.: [1-9]\" $T/json)\" -ge 25 ]; do sleep 0.1; done 2>/dev/null;" \
	" kill $p; wait $p && tail -n 1 $T/json"
#define ONCE_ATTACHED "until [ -s $T/json ]; do sleep 0.05; done; "

TRACING_FIXTURE(services);

static double misses_of(const json_t *result)
{
	return number_in(cache_in(result, 0), "misses");
}

static size_t pid_cnt(const json_t *result)
{
	return json_array_size(json_object_get(result, "pids"));
}

static const json_t *top_site(const json_t *result)
{
	return json_array_get(json_object_get(result, "sites"), 0);
}

static pid_t start_family(const char *mode)
{
	const struct job job = start("exec family %s", mode);

	return await_output(&job, "ready") ? job.pid : 0;
}

/* In a cache that holds everything, each line misses once, however many processes map it. */
TEST_F_TIMEOUT(services, shared_memory_misses_once_and_private_memory_for_each, 120)
{
	static const char *const kinds[] = { "private", "anonymous", "file", "sysv" };

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		double lines = i ? SWEPT_LINES : SWEEPERS * SWEPT_LINES;
		const json_t *result = last_json(
			run("misscurve run --merge --json -o - --cache 64M -- family sweep %s",
			    kinds[i])
				.out);

		EXPECT_WITHIN(lines, misses_of(result), lines + START_UP_LINES);
		EXPECT_EQ(SWEEPERS + 1UL, pid_cnt(result));
		EXPECT_STREQ("family", text_in(result, "comm"));
	}
}

TEST_F_TIMEOUT(services, a_recording_can_be_merged_later, 60)
{
	struct job job;
	json_t *result;

	ASSERT_SUCCESS(run("misscurve run --cache 64M --record $T/r.mcr -- family sweep file"));
	job = run("misscurve sim $T/r.mcr --merge --json --cache 64M --by function");
	result = last_json(job.out);
	EXPECT_EQ(1UL, line_cnt(job.out));
	EXPECT_WITHIN(SWEPT_LINES, misses_of(result), SWEPT_LINES + START_UP_LINES);
	EXPECT_STREQ("sweep_block", text_in(top_site(result), "name"));
	EXPECT_NEAR(SWEPT_LINES, number_in(top_site(result), "misses"), 10);
	EXPECT_SAME_OUTPUT(run("misscurve sim $T/r.mcr --merge --json --jobs 1"),
			   run("misscurve sim $T/r.mcr --merge --json --jobs 3"));
}

TEST_F_TIMEOUT(services, processes_share_a_line_as_threads_do, 60)
{
	const json_t *result = last_json(
		run("misscurve run --protocol mesi --json -o - --cache 32K:8 -- family count").out);
	const json_t *line =
		json_array_get(json_object_get(json_object_get(result, "sharing"), "lines"), 0);
	const json_t *cpus = json_object_get(line, "cpus");

	EXPECT_GT(number_in(line, "false_misses"), 100.0);
	EXPECT_EQ(0.0, number_in(line, "true_misses"));
	ASSERT_EQ(2UL, json_array_size(cpus));
	EXPECT_STREQ("count_up", text_in(json_array_get(cpus, 1), "function"));
	EXPECT_LT(strtoull(text_in(line, "address"), NULL, 16), 1ULL << 47);
}

TEST_F_TIMEOUT(services, threads_that_have_ended_free_their_cpus, 60)
{
	const struct job job = run(
		"misscurve run --protocol msi --by function --json -o - --cache 32K:8 -- family relay 80");

	ASSERT_SUCCESS(job);
	EXPECT_EQ(64UL, json_array_size(json_object_get(last_json(job.out), "caches")));
}

TEST_F_TIMEOUT(services, children_that_are_there_already_are_followed, 60)
{
	pid_t parent = start_family("workers");
	const json_t *sampled =
		last_json(run("misscurve attach %d --children " SAMPLED, parent).out);
	const json_t *exact = last_json(
		run("misscurve attach %d --children --merge --json --cache 32K --cache 160K --exact"
		    " --duration 500ms",
		    parent)
			.out);

	EXPECT_EQ((double)parent, number_in(sampled, "pid"));
	EXPECT_EQ(2UL, pid_cnt(sampled));
	EXPECT_NEAR(RANDOM_RATIO, ratio_of(cache_in(sampled, 0)), 0.1);
	EXPECT_NEAR(RANDOM_RATIO, ratio_of(cache_in(exact, 0)), 0.01);
	/* Two blocks would not fit. */
	EXPECT_WITHIN(0, number_in(cache_in(exact, 1), "misses"), START_UP_LINES);
}

TEST_F_TIMEOUT(services, children_that_live_for_milliseconds_count_and_have_names, 60)
{
	pid_t parent = start_family("brief");

	for (int is_exact = 0; is_exact < 2; is_exact++) {
		const json_t *result = last_json(
			run("rm -f $T/json; misscurve attach %d --children --by function %s" UNTIL_ENOUGH,
			    parent, is_exact ? "--exact" : "--overhead 20%")
				.out);

		EXPECT_GT(pid_cnt(result), is_exact ? 1UL : 10UL);
		EXPECT_NEAR(RANDOM_RATIO, ratio_of(cache_in(result, 0)), 0.15);
		EXPECT_STREQ("read_at_random", text_in(top_site(result), "name"));
		EXPECT_GT(number_in(top_site(result), "misses"), 0.9 * misses_of(result));
	}
}

/* Each sweep is a new program, which has gone before anything but the probe could notice it. */
TEST_F_TIMEOUT(services, a_name_chooses_later_processes_and_no_others, 60)
{
	struct job job;

	SKIP_WITHOUT_NAMESPACES();
	job = run(ALONE " sh -c 'workload uniform 16 >/dev/null &"
			" (" ONCE_ATTACHED "while family sweep private; do :; done) &"
			" misscurve attach --comm family --overhead 20%%" UNTIL_ENOUGH "'");
	ASSERT_SUCCESS(job);
	EXPECT_GT(pid_cnt(last_json(job.out)), 5UL);
	EXPECT_STREQ("family", text_in(last_json(job.out), "comm"));
	/* The workload would hit. */
	EXPECT_GT(ratio_of(cache_in(last_json(job.out), 0)), 0.3);

	job = run(ALONE " misscurve attach --comm absent --duration 10ms");
	EXPECT_EQ(1, job.status);
	EXPECT_HAS(job.err, "no process that fits");
	job = run(ALONE " sh -c 'sleep 60 & exec misscurve attach --comm sleep --duration 10ms'");
	EXPECT_EQ(0, job.status);
}

TEST_F_TIMEOUT(services, a_cgroup_chooses_those_that_enter_it, 60)
{
	const char *root = run("findmnt -nt cgroup2 -o TARGET | head -n 1 | tr -d '\\n'").out;
	const struct label group = label("/misscurve-test-%d", getpid());
	struct job job;

	SKIP_WITHOUT_NAMESPACES();
	if (!*root || run("mkdir %s%s", root, group.text).status)
		SKIP(return, "cannot make a cgroup");
	job = run(ALONE
		  " sh -c 'workload uniform 16 >/dev/null &"
		  " (" ONCE_ATTACHED "echo 0 >%s%s/cgroup.procs; exec family brief >/dev/null) &"
		  " misscurve attach --cgroup %s --overhead 20%%" UNTIL_ENOUGH "'; rmdir %s%s",
		  root, group.text, group.text, root, group.text);
	ASSERT_SUCCESS(job);
	EXPECT_GT(pid_cnt(last_json(job.out)), 5UL);
	EXPECT_NEAR(RANDOM_RATIO, ratio_of(cache_in(last_json(job.out), 0)), 0.15);
}

TEST_F_TIMEOUT(services, an_idle_parent_names_its_busy_children_and_the_flag, 60)
{
	pid_t parent = start_family("workers");
	const char *child = run("cut -d' ' -f1 /proc/%d/task/*/children | tr -d '\\n'", parent).out;
	const char *text = run("misscurve attach %d --duration 500ms", parent).out;

	EXPECT_HAS(text, label("family (%s)", child).text);
	EXPECT_HAS(text, "--children");
	EXPECT_LACKS(run("misscurve attach %s --duration 200ms", child).out, "--children");
	EXPECT_HAS(run("misscurve attach %d --duration 500ms --json", start_family("brief")).err,
		   "Short-lived children");
}

/* The total is held against the sum of the results that JSON has for the same references. */
TEST_F_TIMEOUT(services, many_processes_give_a_total_and_a_line_each, 60)
{
	const char *text =
		run("misscurve run --cache 64M --record $T/r.mcr -- family sweep file").err;
	json_t *results = json_lines(run("misscurve sim $T/r.mcr --cache 64M --json").out), *result;
	double misses = 0;
	size_t i;

	ASSERT_EQ(SWEEPERS + 1UL, json_array_size(results));
	json_array_foreach(results, i, result) {
		misses += misses_of(result);
		EXPECT_HAS(text, label("%7.0f ", number_in(result, "recorded_pid")).text);
	}
	EXPECT_HAS(text, "Total of 5 processes");
	EXPECT_HAS(text, label(" %.0f\n", misses).text);
	EXPECT_LT(line_cnt(text), 12UL);
}

TEST_HARNESS_MAIN
