// SPDX-License-Identifier: GPL-2.0
/* Recordings: what they repeat, and what is left of them after an accident. */
#include "tests/support/sim_runs.h"

#define FIXTURE_PATH "tests/recordings/version-1.mcr"

/* sim adds members, and gives the process's ID and name under other keys. */
static void expect_repeated(struct __test_metadata *_metadata, json_t *live, json_t *again)
{
	const char *key;
	json_t *value;

	ASSERT_TRUE(is_final(live) && is_final(again));
	json_object_foreach(live, key, value) {
		const char *twin = strcmp(key, "pid") == 0    ? "recorded_pid"
				   : strcmp(key, "comm") == 0 ? "recorded_comm"
							      : key;

		if (strcmp(key, "caches") != 0) {
			EXPECT_TRUE(json_equal(value, json_object_get(again, twin)))
			TH_LOG("%s", key);
		}
	}
	for (size_t i = 0; cache_in(live, i); i++) {
		json_object_foreach(cache_in(live, i), key, value) {
			EXPECT_TRUE(json_equal(value, json_object_get(cache_in(again, i), key)))
			TH_LOG("%s of cache %zu", key, i);
		}
	}
}

TEST(sim_repeats_the_live_result)
{
	static const char *const caches[] = {
		"", "--cache 48K:12 --cache 8K:2:32:fifo --cache 2M:4:64:random"
	};
	pid_t pid = start_workload("threads 2");

	SKIP_WITHOUT_PROBE();
	scratch_dir();
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++) {
		struct job live = run(
			"echo >$T/a; chmod 666 $T/a; misscurve attach %d --duration 1200ms --json --record $T/a %s",
			pid, caches[i]);

		ASSERT_SUCCESS(live);
		EXPECT_GT(number_in(last_json(live.out), "refs"), 0.0);
		expect_repeated(_metadata, last_json(live.out),
				sim_json("$T/a --simd none %s", caches[i]));
	}
	EXPECT_STREQ("600\n", run("stat -c %%a $T/a").out);
}

TEST(each_process_has_its_own_result)
{
	json_t *live, *again;

	SKIP_WITHOUT_PROBE();
	scratch_dir();
	live = json_lines(
		run("misscurve run --sample --json --interval 1h --cache 32K --record $T/a -- sh -c"
		    " 'timeout 0.5 workload conflict; timeout 0.5 workload uniform 64'")
			.err);
	again = json_lines(run("misscurve sim $T/a --json --cache 32K").out);
	ASSERT_GE(json_array_size(live), 3UL);
	ASSERT_EQ(json_array_size(live), json_array_size(again));
	for (size_t i = 0; i < json_array_size(live); i++)
		expect_repeated(_metadata, json_array_get(live, i), json_array_get(again, i));
}

TEST(a_crash_or_a_full_disk_leaves_the_whole_blocks)
{
	pid_t pid = start_workload("uniform 1024");
	struct job job;

	SKIP_WITHOUT_PROBE();
	scratch_dir();
	job = start("exec misscurve attach %d --interval 1500ms --record $T/killed", pid);
	ASSERT_TRUE(await_output(&job, "\n"));
	kill(job.pid, SIGKILL);
	finish(job);
	job = run("misscurve sim $T/killed --json");
	EXPECT_HAS(job.err, "cut short");
	EXPECT_GT(number_in(last_json(job.out), "refs"), 0.0);

	job = run(
		"ulimit -f 40; misscurve attach %d --duration 3s --interval 1h --cache 4K --record $T/full",
		pid);
	EXPECT_EQ(1, job.status);
	EXPECT_HAS(job.err, "File too large");
	EXPECT_HAS(job.out, "4K:full");
	EXPECT_HAS(run("misscurve sim $T/full").err, "cut short");
}

TEST(a_cut_is_a_warning_and_damage_is_an_error)
{
	struct job job;
	double whole;

	write_seeded_xdin(scratch_dir(), 700000);
	ASSERT_EQ(0, run("misscurve convert $T/trace.xdin -o $T/a.mcr").status);
	whole = number_in(sim_json("$T/a.mcr --cache 4K"), "refs");

	for (int has_zeros = 0; has_zeros < 2; has_zeros++) {
		job = run(
			"(head -c -100 $T/a.mcr; head -c %d /dev/zero) | misscurve sim - --json --cache 4K",
			has_zeros * 9000);
		ASSERT_SUCCESS(job);
		EXPECT_HAS(job.err, "warning: the recording was cut short");
		EXPECT_WITHIN(whole / 4, number_in(last_json(job.out), "refs"), whole - 1);
	}
	EXPECT_REFUSAL(run("cat $T/a.mcr $T/a.mcr | misscurve sim - --cache 4K"), 1,
		       "after the recording's end");
	EXPECT_REFUSAL(
		run("cp $T/a.mcr $T/b; printf xy | dd of=$T/b bs=1 seek=5000 conv=notrunc status=none;"
		    "misscurve sim $T/b --cache 4K"),
		1, "is damaged");
	EXPECT_REFUSAL(
		run("printf '\\143' | dd of=$T/b bs=1 seek=8 conv=notrunc status=none; misscurve sim $T/b"),
		1, "format version 99");
}

/* "workload conflict", sampled. Every later release must open it. */
TEST(a_recording_of_version_1_opens)
{
	json_t *result = sim_json(FIXTURE_PATH " --cache 32K:8 --cache 32K");

	EXPECT_STREQ("workload", text_in(result, "recorded_comm"));
	EXPECT_STREQ("detach", text_in(result, "ended_by"));
	EXPECT_EQ(number_in(result, "runs"),
		  number_in(json_object_get(result, "run_ends"), "pause_limit"));
	EXPECT_NEAR(1, ratio_of(cache_in(result, 0)), 0.001);
	EXPECT_EQ(0.0, number_in(cache_in(result, 1), "misses"));
}

/* "drift", sampled with watches. It misses one read in 20. */
TEST(a_recording_of_version_2_opens)
{
	json_t *result = sim_json("tests/recordings/version-2.mcr --cache 4M");

	EXPECT_STREQ("drift", text_in(result, "recorded_comm"));
	EXPECT_STREQ("on", text_in(result, "watch_state"));
	EXPECT_GT(number_in(result, "watches"), number_in(result, "runs") / 2);
	/* So short a recording is rough, but without its watches nearly all would miss. */
	EXPECT_WITHIN(0.05 / 3, ratio_of(cache_in(result, 0)), 0.05 * 3);
}

/* "workload uniform 256", sampled with meters. */
TEST(a_recording_of_version_4_opens)
{
	json_t *result = sim_json("tests/recordings/version-4.mcr --cache 128K");

	EXPECT_STREQ("workload", text_in(result, "recorded_comm"));
	EXPECT_STREQ("meters", text_in(result, "rate_from"));
	EXPECT_NEAR(0.5, ratio_of(cache_in(result, 0)), 0.05);
}

/* "sharer packed", traced exactly. Its two threads count 300,000 times each. */
TEST(the_names_of_version_1_open)
{
	const char *path = "tests/recordings/version-1-names.mcr";

	EXPECT_HAS(run("misscurve sim %s --protocol mesi", path).out,
		   "writes bytes 8-15, of counters, in count_up at sharer.c:23");
	EXPECT_HAS(run("misscurve sim %s --by thread --cache 4K", path).out, "sharer (3779)");
}

/* "0 w, 0 w, 1 r, 1 r, 1 w, 0 r" of one line, reduced: the second and the fourth were dropped. */
TEST(the_threads_of_version_1_open)
{
	json_t *result =
		sim_json("tests/recordings/version-1-threads.mcr --protocol mesi --cache 4K:2");

	EXPECT_EQ(2.0, number_in(cache_in(result, 0), "writes"));
	EXPECT_EQ(1.0, number_in(cache_in(result, 0), "coherence_misses"));
	EXPECT_EQ(2.0, number_in(cache_in(result, 1), "reads"));
	EXPECT_EQ(1.0, number_in(cache_in(result, 1), "upgrades"));
}

TEST_HARNESS_MAIN
