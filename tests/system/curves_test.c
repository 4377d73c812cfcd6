// SPDX-License-Identifier: GPL-2.0
/* Live curves of workloads whose misses are known, and of real programs. */
#include "tests/support/live.h"

TEST(uniform_reads_of_1m)
{
	static const struct {
		const char *engine;
		const char *policy;
		int ways;
	} engines[] = { { "lru", "lru", 0 }, { "random", "random", 0 }, { "crcb", "lru", 8 } };
	struct job job;
	json_t *result;

	SKIP_WITHOUT_PROBE();
	job = run("misscurve attach %d --duration 8s --json", start_workload("uniform 1024"));
	ASSERT_SUCCESS(job);
	result = last_json(job.out);
	for (size_t i = 0; i < ARRAY_SIZE(engines); i++) {
		for (uint64_t size = 256 * KIB; size <= 512 * KIB; size *= 2) {
			json_t *cache = find_cache(result, engines[i].policy, (double)size,
						   engines[i].ways);

			EXPECT_STREQ(engines[i].engine, text_in(cache, "engine"));
			EXPECT_NEAR(1 - share(size, MIB), ratio_of(cache), 0.05);
			EXPECT_WITHIN(number_in(cache, "low"), 1 - share(size, MIB),
				      number_in(cache, "high"));
		}
	}
	EXPECT_WITHIN(256 * KIB, number_in(result, "resolved_bytes"), 64 * MIB);
	EXPECT_NEAR(1, number_in(result, "working_set_bytes") / MIB, 0.1);
	EXPECT_EQ((long long)MIB,
		  json_integer_value(json_array_get(json_object_get(result, "knees"), 0)));
}

TEST(sixteen_lines_in_one_set)
{
	struct job job;

	SKIP_WITHOUT_PROBE();
	job = run("misscurve attach %d --duration 2s --json --cache 32K:8 --cache 32K:full"
		  " --cache 64K:16 --cache 32K:8:64:fifo",
		  start_workload("conflict"));
	ASSERT_SUCCESS(job);
	EXPECT_NEAR(1, ratio_of(cache_in(last_json(job.out), 0)), 0.02);
	EXPECT_NEAR(0, ratio_of(cache_in(last_json(job.out), 1)), 0.02);
	EXPECT_NEAR(0, ratio_of(cache_in(last_json(job.out), 2)), 0.02);
	EXPECT_NEAR(1, ratio_of(cache_in(last_json(job.out), 3)), 0.02);
	EXPECT_EQ(NULL, cache_in(last_json(job.out), 4));
}

TEST(two_processes_keep_their_own_curves)
{
	pid_t small = start_workload("uniform 16"), large = start_workload("uniform 128");
	json_t *results, *result;
	int final_cnt = 0;
	size_t i;

	SKIP_WITHOUT_PROBE();
	results = json_lines(run("misscurve attach %d %d %d --duration 2s --json --cache 32K",
				 small, large, small)
				     .out);
	json_array_foreach(results, i, result) {
		final_cnt += is_final(result);
		EXPECT_NEAR(number_in(result, "pid") == small ? 0 : 0.75,
			    ratio_of(cache_in(result, 0)), 0.05);
	}
	EXPECT_EQ(2, final_cnt);
}

static void expect_curves(struct __test_metadata *_metadata, const struct job *job)
{
	json_t *result = last_json(job->out);

	ASSERT_SUCCESS(*job);
	EXPECT_TRUE(is_final(result));
	EXPECT_FALSE(is_final(json_array_get(json_lines(job->out), 0)));
	for (int engine = 0; engine < 3; engine++) {
		const char *policy = engine == 1 ? "random" : "lru";
		int ways = engine == 2 ? 8 : 0;
		json_t *small = find_cache(result, policy, 4 * KIB, ways);

		EXPECT_WITHIN(1e-6, ratio_of(find_cache(result, policy, 256 * KIB, ways)),
			      ratio_of(small) * 0.99);
	}
}

/* Samples are long enough to fill a cache of 4K, so there they must agree with exact tracing. */
static void expect_agreement(struct __test_metadata *_metadata, const struct job *sampled,
			     const struct job *traced)
{
	const json_t *small = find_cache(last_json(sampled->out), "lru", 4 * KIB, 0);
	double truth = ratio_of(cache_in(last_json(traced->out), 0));

	ASSERT_SUCCESS(*traced);
	EXPECT_WITHIN(truth / 2, ratio_of(small), truth * 2);
}

FIXTURE(real)
{
	int unused;
};

FIXTURE_VARIANT(real)
{
	const char *command;
};

FIXTURE_VARIANT_ADD(real, xz){ "xz -T1 -c $T/input" };
FIXTURE_VARIANT_ADD(real, python){
	"python3 -c 'd = {}\nfor i in range(9000000): d[str(i * 7919 % 200003)] = i\n"
	"print(sum(d.values()))'"
};
FIXTURE_VARIANT_ADD(real, sqlite){
	"sqlite3 :memory: 'create table t(k, v); create index by_k on t(k);"
	"with recursive n(i) as (select 1 union all select i + 1 from n limit 1000000)"
	"insert into t select i * 7919 % 1000003, i from n;"
	"select sum(a.v * b.v % 97) from t a join t b on a.v = b.k'"
};

FIXTURE_SETUP(real)
{
	scratch_dir();
	run("head -c 6000000 $(command -v qemu-system-x86_64) >$T/input");
}

FIXTURE_TEARDOWN(real)
{
}

TEST_F_TIMEOUT(real, gives_curves_and_the_same_output, 120)
{
	struct job alone, traced, watched, profile;

	SKIP_WITHOUT_TRACER();
	alone = start("%s | cksum", variant->command);
	traced = start("exec %s >/dev/null", variant->command);
	traced = start("exec misscurve attach %d --exact --overhead 30%% --json --cache 4K",
		       traced.pid);
	watched = start("exec %s >$T/output", variant->command);
	profile = run("misscurve attach %d --interval 200ms --json", watched.pid);
	traced = finish(traced);
	expect_curves(_metadata, &profile);
	expect_agreement(_metadata, &profile, &traced);
	EXPECT_STREQ("exit", text_in(last_json(profile.out), "ended_by"));
	EXPECT_EQ(0, finish(watched).status);
	EXPECT_STREQ(finish(alone).out, run("cksum <$T/output").out);
}

/* One reference in 41 misses, but ticks find it missing nine times in ten. */
TEST(a_slow_phase_counts_by_its_references)
{
	struct job program = start("exec endless chases");
	const json_t *result;

	SKIP_WITHOUT_PROBE();
	ASSERT_TRUE(await_output(&program, "ready"));
	result =
		last_json(run("misscurve attach %d --json --duration 3s --overhead 20%% --cache 1M",
			      program.pid)
				  .out);
	EXPECT_WITHIN(1.0 / 41 / 5, ratio_of(cache_in(result, 0)), 5.0 / 41);
	EXPECT_NEAR(1,
		    number_in(cache_in(result, 0), "misses_per_second") /
			    number_in(result, "refs_per_second") / ratio_of(cache_in(result, 0)),
		    0.001);
}

/*
 * Nearly every tick finds the loop under way, with its indexes unknown. Half the references miss.
 */
TEST(gathers_count_and_are_blamed)
{
	struct job program, profile;

	SKIP_WITHOUT_PROBE();
	if (!__builtin_cpu_supports("avx2"))
		SKIP(return, "this CPU has no gathers");
	program = start("exec vectors gather");
	ASSERT_TRUE(await_output(&program, "ready"));
	profile = run(
		"misscurve attach %d --json --duration 3s --overhead 20%% --cache 32K --by function",
		program.pid);
	EXPECT_NEAR(0.5, ratio_of(cache_in(last_json(profile.out), 0)), 0.1);
	EXPECT_HAS(profile.out, "gather_at_random");
}

TEST(a_loaded_redis_gives_curves_and_loses_no_request)
{
	struct job server, profile;

	SKIP_WITHOUT_PROBE();
	scratch_dir();
	server = start("exec redis-server --port 0 --unixsocket $T/socket --dir $T --save ''");
	ASSERT_TRUE(await_output(&server, "accept connections"));
	profile = start("exec misscurve attach %d --interval 200ms --json", server.pid);
	ASSERT_TRUE(await_output(&profile, "\n"));

	EXPECT_EQ(0,
		  run("redis-benchmark -s $T/socket -q -P 16 -n 1000000 -r 100000 -t set").status);
	EXPECT_EQ(0, run("redis-benchmark -s $T/socket -q -P 16 -n 400000 incr counter").status);
	EXPECT_STREQ("400000\n", run("redis-cli -s $T/socket get counter").out);
	run("redis-cli -s $T/socket shutdown");
	profile = finish(profile);
	expect_curves(_metadata, &profile);
}

TEST_HARNESS_MAIN
