// SPDX-License-Identifier: GPL-2.0
/* What exact mode counts, against valgrind, the manuals and arithmetic. */
#include <inttypes.h>
#include <sys/personality.h>

#include "sim/reduce/filtered_sim.h"
#include "tests/support/live.h"
#include "tests/support/programs.h"
#include "tests/support/victims.h"

#define QUIET_RUN "misscurve run --json --interval 1h -o $T/result"
/* Where in its page a line lies decides its set in the cache that is compared. */
#define PAGE 4096

#define SKIP_UNLESS_STACKS_STAY_PUT()                                                     \
	do {                                                                              \
		if (personality(ADDR_NO_RANDOMIZE) < 0)                                   \
			SKIP(return, "address space randomisation cannot be turned off"); \
	} while (0)

TRACING_FIXTURE(exact)

static json_t *last_result(void)
{
	return last_json(run("cat $T/result").out);
}

/* Moves the stacks of later commands down by @len bytes. */
static void pad_stack(size_t len)
{
	char padding[PAGE + 1] = "";

	setenv("STACK_PADDING", memset(padding, 'x', len), true);
}

static uint64_t last_stack_place(void)
{
	return strtoull(run("cat $T/place; rm $T/place").out, NULL, 10);
}

/*
 * Where the stack lies in its page moves a program's misses by some percent, and valgrind lays the
 * stack out in its own way. So the traced program's is moved to the same place.
 */
TEST_F_TIMEOUT(exact, agrees_with_cachegrind, 300)
{
	const struct real_program probe = { .command = "stack_place $T/place" };
	uint64_t peer_place;
	size_t padding;

	SKIP_UNLESS_STACKS_STAY_PUT();
	pad_stack(0);
	count_with_cachegrind(&probe);
	peer_place = last_stack_place();
	trace_exactly(&probe, "");
	padding = (last_stack_place() - peer_place) % PAGE;
	pad_stack(padding);
	trace_exactly(&probe, "");
	ASSERT_NE(0UL, peer_place);
	ASSERT_EQ(peer_place % PAGE, last_stack_place() % PAGE);

	for (size_t i = 0; i < REAL_PROGRAM_CNT; i++) {
		const struct real_program program = real_program(i, 1);
		const json_t *result, *cache;
		struct data_counts peer;

		pad_stack(0);
		peer = count_with_cachegrind(&program);
		pad_stack(padding);
		result = trace_exactly(&program, "");
		cache = find_cache(result, "lru", 32 * KIB, 8);
		TH_LOG("%s: %.4f times the references, and %.4f times the misses", program.name,
		       number_in(cache, "refs") / peer.refs,
		       number_in(cache, "misses") / peer.misses);
		EXPECT_STREQ("exact", text_in(result, "mode"));
		EXPECT_NEAR(0, number_in(result, "native"), 0);
		EXPECT_NEAR(1, number_in(cache, "refs") / peer.refs, 0.03);
		EXPECT_NEAR(1, number_in(cache, "misses") / peer.misses, 0.03);
		EXPECT_NEAR(number_in(cache, "low"), number_in(cache, "high"), 0);
		if (strcmp(program.name, "gzip") != 0 && strcmp(program.name, "python3") != 0)
			continue;
		result = trace_exactly(&program, "--refs all " CACHEGRIND_LEVELS);
		cache = json_array_get(json_object_get(result, "levels"), 1);
		TH_LOG("and %.4f times those of the last level",
		       number_in(cache, "misses") / peer.last_misses);
		EXPECT_NEAR(1, number_in(cache, "misses") / peer.last_misses, 0.03);
	}
}

/* Rewrites lines of "kind address size", with stack addresses relative to the first. */
static char *with_stack_rebased(const char *trace)
{
	uint64_t addr, base = 0;
	char *text, *rest;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	for (; *trace; trace = strchr(rest, '\n') + 1) {
		addr = strtoull(trace + 1, &rest, 16);
		base = !base && addr > UINT32_MAX ? addr : base;
		fprintf(out, "%c %" PRIx64 " %ld\n", *trace, addr > UINT32_MAX ? base - addr : addr,
			strtol(rest, NULL, 16));
	}
	fclose(out);
	return text;
}

/* Lackey's M, which changes memory in place, is one write here. */
TEST_F_TIMEOUT(exact, gives_the_sequence_that_lackey_does, 120)
{
	static const char *const choices[][2] = { { "data", "^ [LSM]" }, { "all", "^[ I]" } };

	for (size_t i = 0; i < ARRAY_SIZE(choices); i++) {
		struct job ours = run(QUIET_RUN " --refs %s --record $T/%zu.mcr -- sorter &&"
						" misscurve convert $T/%zu.mcr --to xdin -o -",
				      choices[i][0], i, i);
		struct job peer =
			run("valgrind -q --tool=lackey --trace-mem=yes --basic-counts=no --log-fd=1"
			    " --vex-iropt-level=0 --vex-guest-chase=no sorter | grep '%s' |"
			    " tr 'ILSM,' 'irww ' | awk '{ printf \"%%s %%s %%x\\n\", $1, $2, $3 }'",
			    choices[i][1]);

		ASSERT_SUCCESS(ours);
		EXPECT_GT(line_cnt(peer.out), 10000UL);
		EXPECT_EQ(line_cnt(peer.out), line_cnt(ours.out));
		EXPECT_EQ(0, strcmp(with_stack_rebased(peer.out), with_stack_rebased(ours.out)));
	}
}

TEST_F(exact, finds_the_addresses_of_masks_gathers_strings_fs_and_the_vdso)
{
	struct job job = run(QUIET_RUN " --record $T/lanes.mcr -- lanes");
	struct job trace = run("misscurve convert $T/lanes.mcr --to xdin -o -");
	char *rest, *found;
	uint64_t start = strtoull(job.out, &rest, 16), size = strtoull(rest, &rest, 16);
	size_t len;
	FILE *out = open_memstream(&found, &len);

	ASSERT_SUCCESS(job);
	for (char *line; (line = strsep(&trace.out, "\n")) && *line;) {
		if (strtoull(line + 1, NULL, 16) - start < size)
			fprintf(out, "%s\n", line);
	}
	fclose(out);
	ASSERT_GT(line_cnt(rest + 1), 0UL);
	/* The loader clears the buffer first. */
	ASSERT_GE(len, strlen(rest + 1));
	EXPECT_STREQ(rest + 1, found + len - strlen(rest + 1));
	EXPECT_NEAR(
		0, number_in(json_object_get(last_result(), "run_ends"), "unsupported_instruction"),
		0);
	free(found);
}

/* The logs are short by default, and have every reference in full under --no-filter. */
TEST_F_TIMEOUT(exact, filtering_in_the_tracer_changes_no_exact_count, 120)
{
	static const char *const commands[] = { "lanes", "matrix columns 130",
						"sh -c 'sorter; sorter; true'" };

	SKIP_UNLESS_STACKS_STAY_PUT();
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		const json_t *results[2], *cache;

		for (int whole = false; whole <= true; whole++)
			results[whole] = json_array_get(
				json_lines(run(QUIET_RUN
					       " %s -- %s >/dev/null; grep -v '\"sh\"' $T/result",
					       whole ? "--no-filter" : "", commands[i])
						   .out),
				0);
		ASSERT_GT(number_in(results[true], "refs"), 0.0);
		EXPECT_NEAR(number_in(results[true], "refs"), number_in(results[false], "refs"), 0);
		for (size_t at = 0; (cache = cache_in(results[false], at)); at++) {
			if (!json_is_true(json_object_get(cache, "approximate")))
				EXPECT_NEAR(number_in(cache_in(results[true], at), "misses"),
					    number_in(cache, "misses"), 1e-3);
		}
	}
}

/* Each round of "registers" is 20,000 turns of a loop with seven references. */
TEST_F_TIMEOUT(exact, drops_nothing_when_the_engines_are_slow, 120)
{
	ASSERT_SUCCESS(
		run(QUIET_RUN
		    " --sizes 4K..1M --lines 16..128 -- hazards registers,registers,registers 20"));
	EXPECT_WITHIN(3 * 20 * 140000, number_in(last_result(), "refs"), 3 * 20 * 140000 + 100000);
	EXPECT_NEAR(0, number_in(last_result(), "lost"), 0);
}

TEST_F(exact, follows_forks_and_execs)
{
	struct job job =
		run(QUIET_RUN " --cache 1M -- sh -c 'sorter; sorter; exec sorter'; cat $T/result");
	const json_t *results = json_lines(job.out), *result;
	double alone;
	int cnt = 0;

	ASSERT_SUCCESS(run(QUIET_RUN " --cache 1M -- sorter"));
	alone = number_in(last_result(), "refs");
	for (size_t i = 0; (result = json_array_get(results, i)); i++) {
		if (strcmp(text_in(result, "comm"), "sorter") == 0)
			cnt += number_in(result, "refs") == alone;
	}
	EXPECT_EQ(3, cnt);
}

/* The recording has every reference of the very same run, and so gives the truth. */
TEST_F_TIMEOUT(exact, marks_what_the_filter_makes_approximate, 120)
{
	const struct real_program program = real_program(0, 1);
	const json_t *filtered = trace_exactly(&program, "--record $T/all.mcr");
	const json_t *whole = last_json(run("misscurve sim --json $T/all.mcr").out), *cache;
	size_t approximate_cnt = 0;

	ASSERT_GT(number_in(whole, "refs"), (double)FILTERED_SIM_EXACT_REFS);
	for (size_t i = 0; (cache = cache_in(filtered, i)); i++) {
		bool is_approximate = json_is_true(json_object_get(cache, "approximate"));
		double truth = ratio_of(cache_in(whole, i));

		EXPECT_FALSE(json_is_true(json_object_get(cache_in(whole, i), "approximate")));
		EXPECT_EQ(is_approximate, number_in(cache, "low") < number_in(cache, "high"));
		approximate_cnt += is_approximate;
		if (is_approximate && truth < 0.001)
			continue;
		EXPECT_WITHIN(number_in(cache, "low"), truth, number_in(cache, "high"));
		EXPECT_NEAR(truth, ratio_of(cache), truth * 0.05);
	}
	EXPECT_GT(approximate_cnt, 0UL);
	cache = cache_in(trace_exactly(&program, "--cache 16K"), 0);
	EXPECT_NEAR(number_in(cache, "low"), number_in(cache, "high"), 0);
}

TEST_F_TIMEOUT(exact, a_recording_repeats_the_live_result, 120)
{
	static const char *const modes[][2] = { { "--no-filter", "exact" },
						{ "--overhead 30%", "burst" } };
	pid_t pid = start_workload("uniform 256");

	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		struct job job =
			run("misscurve attach %d --exact %s --duration 400ms --interval 1h --json"
			    " --record $T/%zu.mcr && misscurve sim --json $T/%zu.mcr",
			    pid, modes[i][0], i, i);
		const json_t *results = json_lines(job.out), *cache;
		const json_t *live = json_array_get(results, 0),
			     *again = json_array_get(results, 1);

		ASSERT_SUCCESS(job);
		EXPECT_STREQ(modes[i][1], text_in(again, "mode"));
		EXPECT_GT(number_in(live, "refs"), 0.0);
		EXPECT_NE(NULL, cache_in(live, 0));
		for (size_t at = 0; (cache = cache_in(live, at)); at++) {
			EXPECT_NEAR(ratio_of(cache), ratio_of(cache_in(again, at)), 0);
			EXPECT_NEAR(number_in(cache, "low"), number_in(cache_in(again, at), "low"),
				    0);
		}
	}
}

/* Uniform reads hit as often as the cache has room for them. */
TEST_F_TIMEOUT(exact, bursts_have_bounds_around_the_truth, 120)
{
	struct job job =
		run("misscurve attach %d --exact --overhead 20%% --duration 4s --interval 1h"
		    " --json --cache 64K",
		    start_workload("uniform 256"));
	const json_t *result = last_json(job.out), *cache = cache_in(result, 0);

	ASSERT_SUCCESS(job);
	EXPECT_STREQ("burst", text_in(result, "mode"));
	EXPECT_GT(number_in(result, "runs"), 1.0);
	EXPECT_NEAR(0.75, ratio_of(cache), 0.01);
	EXPECT_LT(number_in(cache, "low"), number_in(cache, "high"));
	EXPECT_WITHIN(number_in(cache, "low") - 0.002, 0.75, number_in(cache, "high") + 0.002);
}

TEST_F(exact, says_what_ran_natively)
{
	struct job job = run(QUIET_RUN " --cache 32K -- hazards rseq 150");
	struct job text = run("misscurve run --cache 32K -- hazards rare 5");

	ASSERT_SUCCESS(job);
	EXPECT_GT(number_in(last_result(), "native"), 0.2);
	EXPECT_HAS(text.err, "ran natively");
	EXPECT_HAS(run("misscurve run -- sorter").err, "traced exactly");
	EXPECT_HAS(run("misscurve run --help | tr '\\n' ' '").out, "puts code into it");
}

/* The profiler's clock starts before the tracer does, and those ticks must not count. */
TEST_F_TIMEOUT(exact, counts_no_time_before_the_attach_as_native, 120)
{
	pid_t pid = start_workload("mappings 60000");

	for (int i = 0; i < 5; i++) {
		struct job job =
			run("misscurve attach %d --exact --duration 300ms --cache 32K", pid);

		EXPECT_HAS(job.out, "traced exactly");
	}
}

TEST_F_TIMEOUT(exact, traces_the_code_of_a_jit, 120)
{
	struct job job =
		run(QUIET_RUN
		    " --cache 32K:8 -- node -e 'const a = new Int32Array(1 << 16);"
		    " for (let r = 0; r < 300; r++) for (let i = 0; i < a.length; i++) a[i] += i;"
		    " console.log(a[7])'");

	ASSERT_SUCCESS(job);
	EXPECT_STREQ("2100\n", job.out);
	/* Every line of the array misses in every round. */
	EXPECT_GT(number_in(cache_in(last_result(), 0), "misses"), 300 * 4096.0);
	EXPECT_LT(number_in(last_result(), "native"), 0.05);
}

TEST_HARNESS_MAIN
