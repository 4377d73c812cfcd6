// SPDX-License-Identifier: GPL-2.0
/* tests/run.sh and .ci/run, given stand-ins that fail in each way: no failure may go uncounted. */
#include "tests/support/live.h"

PLAIN_FIXTURE(runner, scratch_dir());

static void write_script(const char *name, const char *commands)
{
	run("cat >$T/%s <<'END'\n#!/bin/sh\n%s\nEND\nchmod +x $T/%s", name, commands, name);
}

static const char *last_line(const char *text)
{
	const char *end = memrchr(text, '\n', strlen(text) - !!*text);

	return end ? end + 1 : text;
}

#define ONE_PASS "printf '1..2\\nok 1 a\\n"

TEST_F_TIMEOUT(runner, counts_each_test_and_each_broken_program, 120)
{
	static const struct {
		const char *program;
		int passed, failed, skipped;
	} cases[] = {
		{ ONE_PASS "ok 2 b\\n'", 2, 0, 0 },
		/* A skip, as the harnesses of Linux 6.1 and 6.12 word it. */
		{ ONE_PASS "ok 2 # SKIP why\\n'", 1, 0, 1 },
		{ ONE_PASS "ok 2 b # SKIP why\\n'", 1, 0, 1 },
		{ ONE_PASS "not ok 2 b\\n'", 1, 1, 0 },
		/* A check fails, and then its test skips. */
		{ ONE_PASS "# b.c:9:b:Expected 1 == 2\\nok 2 # SKIP why\\n'", 1, 1, 0 },
		{ ONE_PASS "ok 2 b\\n'; exit 1", 2, 1, 0 },
		{ ONE_PASS "'", 1, 1, 0 },
		{ "true", 0, 1, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char totals[64];
		struct job job;

		/* It runs once by itself, and once among those that run side by side. */
		write_script("program", cases[i].program);
		job = run("tests/run.sh $T/program -- $T/program");
		snprintf(totals, sizeof(totals), "%d passed, %d failed, %d skipped\n",
			 2 * cases[i].passed, 2 * cases[i].failed, 2 * cases[i].skipped);
		EXPECT_STREQ(totals, last_line(job.out));
		EXPECT_EQ(cases[i].failed, job.status);
	}
	EXPECT_EQ(1, run("tests/run.sh $T/missing").status);
	EXPECT_EQ(1, run("tests/run.sh --").status);
}

/* The two sets of tests give totals before they fail. Each other step counts as one test. */
TEST_F_TIMEOUT(runner, ci_drops_the_status_of_no_step, 120)
{
	static const char *const cases[][2] = {
		{ "nothing", "24 passed, 0 failed, 2 skipped\n" },
		{ "ci-packages", "0 passed, 1 failed, 0 skipped\n" },
		{ "-k", "1 passed, 1 failed, 0 skipped\n" },
		{ "test", "24 passed, 1 failed, 2 skipped\n" },
		{ "test-system", "24 passed, 1 failed, 2 skipped\n" },
		{ "lint", "23 passed, 1 failed, 2 skipped\n" },
		{ "kbuild", "23 passed, 1 failed, 2 skipped\n" },
	};

	write_script("make", "case $1 in test*) echo 10 passed, 0 failed, 1 skipped ;; esac\n"
			     "[ \"$1\" != \"$FAILING\" ]");
	ASSERT_SUCCESS(run("FAILING=nothing $T/make"));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct job job = run("FAILING=%s PATH=$T:$PATH .ci/run", cases[i][0]);

		EXPECT_STREQ(cases[i][1], last_line(job.out));
		EXPECT_EQ(i > 0, job.status);
	}
}

TEST_HARNESS_MAIN
