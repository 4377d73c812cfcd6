// SPDX-License-Identifier: GPL-2.0
/* --by: which site is charged with the misses, and by what name. */
#include "tests/support/programs.h"
#include "tests/support/sandbox.h"
#include "tests/support/sim_runs.h"

#define CACHE " --cache 32K:8 "
#define ROUNDS " 20000 "
#define CULPRIT WORKLOAD_DIR "/culprit"

#define sites_of(options, command)                                                           \
	last_json(run("misscurve run --json -o - --interval 1h" CACHE options " -- " command \
		      " | grep schema")                                                      \
			  .out)

TRACING_FIXTURE(sites);

static json_t *site_in(const json_t *result, size_t index)
{
	return json_array_get(json_object_get(result, "sites"), index);
}

static json_t *site_named(const json_t *result, const char *name)
{
	size_t i = 0;

	while (site_in(result, i) && strcmp(text_in(site_in(result, i), "name"), name) != 0)
		i++;
	return site_in(result, i);
}

static double sum_of(const json_t *result, const char *key)
{
	double sum = 0;

	for (size_t i = 0; site_in(result, i); i++)
		sum += number_in(site_in(result, i), key);
	return sum;
}

/* The first site has nine misses in ten, and all sites add up to the cache. */
#define EXPECT_CULPRIT(result, name)                                                           \
	do {                                                                                   \
		const json_t *result_ = (result), *cache_ = cache_in(result_, 0);              \
		double misses_ = number_in(cache_, "misses");                                  \
                                                                                               \
		EXPECT_HAS(text_in(site_in(result_, 0), "name"), name);                        \
		EXPECT_WITHIN(0.9, number_in(site_in(result_, 0), "misses") / misses_, 1.001); \
		EXPECT_NEAR(misses_, sum_of(result_, "misses"), misses_ * 1e-4);               \
		EXPECT_NEAR(number_in(cache_, "refs"), sum_of(result_, "refs"), 0.5);          \
	} while (0)

TEST_F_TIMEOUT(sites, both_modes_find_the_function_that_misses, 120)
{
	struct job job = start("exec culprit global 0");
	json_t *results[2], *intervals;

	ASSERT_TRUE(await_output(&job, "ready"));
	intervals = json_lines(
		run("misscurve attach %d --json --duration 2500ms --by function", job.pid).out);
	results[0] = json_array_get(intervals, json_array_size(intervals) - 1);
	results[1] = sites_of("--by function", "culprit global" ROUNDS);
	EXPECT_CULPRIT(json_array_get(intervals, 1), "read_widely");
	for (int is_exact = 0; is_exact < 2; is_exact++) {
		const json_t *result = results[is_exact];

		EXPECT_CULPRIT(result, "read_widely");
		EXPECT_GT(number_in(site_named(result, "read_often"), "refs"),
			  4 * number_in(site_in(result, 0), "refs"));
	}
	/*
	 * Each round has sixteen reads and a return. Its 4 MiB fit the curve's 8M, but not its 2M.
	 */
	EXPECT_EQ(17 * 20000.0, number_in(site_in(results[1], 0), "refs"));
	EXPECT_NEAR(16 * 20000,
		    json_number_value(
			    json_array_get(json_object_get(site_in(results[1], 0), "curve"), 9)),
		    1100);
	EXPECT_NEAR(65536,
		    json_number_value(
			    json_array_get(json_object_get(site_in(results[1], 0), "curve"), 11)),
		    1100);
}

TEST_F_TIMEOUT(sites, any_first_cache_adds_up, 120)
{
	static const char *const caches[] = { "48K:12", "4K:full:32:fifo", "16K:4:128:random" };

	ASSERT_SUCCESS(run("misscurve run --record $T/a" CACHE "-- culprit global" ROUNDS));
	for (size_t i = 0; i < ARRAY_SIZE(caches); i++)
		EXPECT_CULPRIT(sim_json("$T/a --by function --warmup 100k --cache %s", caches[i]),
			       "read_widely");
	EXPECT_REFUSAL(run("misscurve sim $T/a --by line --split"), 2, "--split");
	EXPECT_REFUSAL(run("echo 0 10 | misscurve sim - --format din --by function"), 2,
		       "--record");
	EXPECT_STREQ("[other]",
		     text_in(site_in(sim_json("$T/a --by line --top 2" CACHE), 2), "name"));
	EXPECT_CULPRIT(sim_json("$T/a --by function --top 1" CACHE), "read_widely");
}

TEST_F_TIMEOUT(sites, data_has_its_home_and_threads_their_names, 120)
{
	run("head -c 4M /dev/zero >$T/mapped");
	EXPECT_CULPRIT(sites_of("--by mapping", "culprit global" ROUNDS), "big_table");
	EXPECT_CULPRIT(sites_of("--by mapping", "culprit heap" ROUNDS), "[heap]");
	EXPECT_CULPRIT(sites_of("--by mapping", "culprit stack" ROUNDS), "[stack]");
	EXPECT_CULPRIT(sites_of("--by mapping", "culprit file" ROUNDS "$T/mapped"), "/mapped");
	EXPECT_CULPRIT(sites_of("--by thread", "culprit thread" ROUNDS), "scatterer (");
}

static struct label line_of_culprit(void)
{
	return label("culprit.c:%ld",
		     strtol(run("grep -n 'the culprit' tests/workloads/culprit.c").out, NULL, 10));
}

TEST_F_TIMEOUT(sites, any_build_has_its_lines, 120)
{
	static const char *const builds[] = { "gcc -pie", "gcc -no-pie -gz",
					      "gcc -static -gdwarf-4", "clang" };
	const struct label line = line_of_culprit();

	for (size_t i = 0; i < ARRAY_SIZE(builds); i++) {
		json_t *result;

		ASSERT_SUCCESS(run("%s -O1 -g -D_GNU_SOURCE tests/workloads/culprit.c -o $T/a",
				   builds[i]));
		result = sites_of("--by line", "$T/a global" ROUNDS);
		EXPECT_CULPRIT(result, line.text);
		EXPECT_STREQ("read_widely", text_in(site_in(result, 0), "function"));
		EXPECT_EQ(0, access(text_in(site_in(result, 0), "file"), R_OK));
	}
}

TEST_F_TIMEOUT(sites, stripped_deleted_and_damaged_files_are_profiled, 120)
{
	long address = strtol(run("nm " CULPRIT " | grep read_widely").out, NULL, 16);
	struct job job;

	run("strip " CULPRIT " -o $T/bare; cp " CULPRIT " $T/gone; cp " CULPRIT " $T/damaged");
	EXPECT_CULPRIT(sites_of("--by function", "$T/bare global" ROUNDS),
		       label("bare+0x%lx", address).text);
	EXPECT_CULPRIT(sites_of("--by mapping", "$T/bare global" ROUNDS), "/bare");
	EXPECT_CULPRIT(sites_of("--by mapping", "$T/bare heap" ROUNDS), "[heap]");

	job = start("exec $T/gone global 0");
	ASSERT_TRUE(await_output(&job, "ready"));
	EXPECT_CULPRIT(
		last_json(
			run("rm $T/gone; cp /bin/true $T/gone; misscurve attach %d --exact --json" CACHE
			    "--duration 500ms --by function",
			    job.pid)
				.out),
		"read_widely");

	/* The section headers' place and count, which the kernel does not need. */
	run("printf '\\1\\1\\0\\0\\0\\0\\0\\0' | dd of=$T/damaged bs=1 seek=40 conv=notrunc;"
	    "printf '\\177\\0' | dd of=$T/damaged bs=1 seek=60 conv=notrunc");
	EXPECT_CULPRIT(sites_of("--by line", "$T/damaged global" ROUNDS), "damaged");
}

TEST_F_TIMEOUT(sites, a_container_has_its_own_files_and_debug_files, 120)
{
	struct job job;

	SKIP_WITHOUT_NAMESPACES();
	ASSERT_SUCCESS(run(
		"gcc -O1 -g -D_GNU_SOURCE -static -Wl,--build-id=0xabcdef01 tests/workloads/culprit.c -o $T/a &&"
		"cd $T && mkdir -p root/tmp root/usr/lib/debug/.build-id/ab &&"
		"objcopy --only-keep-debug a root/usr/lib/debug/.build-id/ab/cdef01.debug &&"
		"strip a -o root/a && rm a"));
	for (int is_jit = 0; is_jit < 2; is_jit++) {
		job = start(
			"exec unshare --pid --fork --kill-child --root $T/root /a %s 0 'a <b>name'",
			is_jit ? "jit" : "global");
		ASSERT_TRUE(await_output(&job, "ready"));
		EXPECT_CULPRIT(
			last_json(
				run("misscurve attach $(cat /proc/%d/task/*/children) --json" CACHE
				    "--duration 1500ms --by line",
				    job.pid)
					.out),
			is_jit ? "a <b>name" : line_of_culprit().text);
		kill(job.pid, SIGKILL);
	}
}

TEST_F_TIMEOUT(sites, cpp_is_demangled_and_a_reused_address_renamed, 120)
{
	json_t *result;

	ASSERT_SUCCESS(
		run("objcopy --redefine-sym read_widely=_ZN5table4scanEPKcm " CULPRIT " $T/a"));
	EXPECT_CULPRIT(sites_of("--by function", "$T/a global" ROUNDS),
		       "table::scan(char const*, unsigned long)");

	result = sites_of("--by function", "culprit plugins 1000 " WORKLOAD_DIR
					   "/plugin0.so " WORKLOAD_DIR "/plugin1.so");
	for (int plugin = 0; plugin < 2; plugin++) {
		double refs = 0;

		for (size_t i = 0; site_in(result, i); i++) {
			if (strcmp(text_in(site_in(result, i), "name"), "answer") == 0 &&
			    strstr(text_in(site_in(result, i), "module"),
				   label("plugin%d", plugin).text))
				refs += number_in(site_in(result, i), "refs");
		}
		/* A store, a load and a return. */
		EXPECT_EQ(3000.0, refs);
	}
	EXPECT_EQ(NULL, site_named(result, "[unknown]"));
}

TEST_F_TIMEOUT(sites, a_recording_keeps_the_names, 120)
{
	json_t *live;

	run("cp " CULPRIT " $T/a");
	live = sites_of("--sample --duration 1500ms --by line --record $T/sampled",
			"timeout 2 $T/a global 0 | grep read_widely");
	ASSERT_SUCCESS(
		run("misscurve run --record $T/exact" CACHE "-- $T/a global" ROUNDS "; rm $T/a"));
	EXPECT_CULPRIT(live, line_of_culprit().text);
	EXPECT_TRUE(json_equal(
		json_object_get(live, "sites"),
		json_object_get(sim_json("$T/sampled --by line" CACHE "| grep read_widely"),
				"sites")));
	EXPECT_CULPRIT(sim_json("$T/exact --by function" CACHE), "read_widely");
	EXPECT_CULPRIT(sim_json("$T/exact --by mapping" CACHE), "big_table");
	EXPECT_CULPRIT(sim_json("$T/exact --by thread" CACHE), "a (");
	EXPECT_CULPRIT(sim_json("tests/recordings/version-1.mcr --by function" CACHE), "[unknown]");
}

/* cg_annotate has a row for each file of a function, and none for a function that has no name. */
TEST_F_TIMEOUT(sites, the_top_functions_match_cg_annotate, 300)
{
	const struct real_program program = real_program(2, 1);
	json_t *theirs, *ours = trace_exactly(&program, "--by function" CACHE);

	count_with_cachegrind(&program);
	theirs = json_lines(
		run("cg_annotate --show=D1mr,D1mw --show-percs=no --auto=no --threshold=0 $T/counts | tr -d , |"
		    " awk '$3 ~ /:[a-zA-Z_]/ { sub(/.*:/, \"\", $3); sum[$3] += $1 + $2 }"
		    " END { for (f in sum) print sum[f], f }' | sort -rn | head -5 |"
		    " awk '{ print \"{\\\"misses\\\":\" $1 \",\\\"name\\\":\\\"\" $2 \"\\\"}\" }'")
			.out);
	ASSERT_EQ(5UL, json_array_size(theirs));
	for (size_t i = 0; i < 5; i++) {
		const char *name = text_in(json_array_get(theirs, i), "name");
		double misses = number_in(json_array_get(theirs, i), "misses");

		EXPECT_NEAR(misses, number_in(site_named(ours, name), "misses"), 0.05 * misses);
	}
}

TEST_HARNESS_MAIN
