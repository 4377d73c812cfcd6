// SPDX-License-Identifier: GPL-2.0
/* --by stack, on a workload without frame pointers whose references under each caller are known. */
#include <sys/prctl.h>

#include "tests/support/sim_runs.h"
#include "tests/support/stacks.h"

#define BY_STACK " --by stack --cache 32K:8 --json -o - --interval 1h "
#define RESULT_ONLY " | grep schema"
#define LARGE ";for_large;inlined_step;read_lines"
#define SMALL ";for_small;read_lines"
#define FROM_START "_start;*;main;"
#define THROUGH_JIT "run_jit_code;\\[jit];from_jit_code;in_realigned_frame;take_turns"
#define ROUNDS 3000
/* Of one call of read_lines(): sixteen reads and a return. */
#define REFS_PER_CALL 17.0
#define SMALL_CALLS 4
#define FIXTURE_PATH "tests/recordings/version-3-stacks.mcr"

TRACING_FIXTURE(stacks);

static json_t *trace(const char *kind)
{
	return final_result("run" BY_STACK "-- callers %s %d" RESULT_ONLY, kind, ROUNDS);
}

static pid_t start_callers(const char *kind)
{
	struct job job = start("exec callers %s 0", kind);

	return await_output(&job, "ready") ? job.pid : -1;
}

#define EXPECT_EXACT_COUNTS(result, large, small)                                                  \
	do {                                                                                       \
		const json_t *result_ = (result);                                                  \
                                                                                                   \
		EXPECT_MOST_UNDER(result_, large);                                                 \
		EXPECT_NEAR(ROUNDS *REFS_PER_CALL, sum_under(result_, large, "refs"), 0);          \
		EXPECT_NEAR(SMALL_CALLS *ROUNDS *REFS_PER_CALL, sum_under(result_, small, "refs"), \
			    0);                                                                    \
	} while (0)

/* Most ticks fall under for_large(), so their own stacks would give it most references too. */
#define EXPECT_ESTIMATES(result, path)                                      \
	do {                                                                \
		const json_t *result_ = (result);                           \
                                                                            \
		EXPECT_MOST_UNDER(result_, path LARGE);                     \
		EXPECT_NEAR(SMALL_CALLS,                                    \
			    sum_under(result_, path SMALL, "refs") /        \
				    sum_under(result_, path LARGE, "refs"), \
			    1);                                             \
	} while (0)

#define EXPECT_EXACT_PATH(kind, path) EXPECT_EXACT_COUNTS(trace(kind), path LARGE, path SMALL)

TEST_F_TIMEOUT(stacks, each_traced_reference_has_its_callers, 120)
{
	EXPECT_EXACT_PATH("plain", FROM_START "take_turns");
	EXPECT_EXACT_PATH("thread", "[!\\[]*;in_thread;take_turns");
	EXPECT_EXACT_PATH("handler", FROM_START "raise;*;\\[signal];in_handler;take_turns");
	EXPECT_EXACT_PATH("jit", FROM_START THROUGH_JIT);
	EXPECT_EXACT_PATH("recursive", FROM_START "recurse;take_turns");
	EXPECT_EXACT_PATH("huge", FROM_START "in_huge_frame;take_turns");
}

TEST_F_TIMEOUT(stacks, jumps_and_coroutines_leave_no_frames_behind, 120)
{
	json_t *result = trace("coroutines");

	EXPECT_EXACT_COUNTS(result, "*;large_coroutine" LARGE, "*;small_coroutine" SMALL);
	EXPECT_EQ(0.0, sum_under(result, "*_coroutine;*_coroutine*", "refs"));
	EXPECT_EXACT_COUNTS(trace("jumps"), FROM_START "with_jumps" LARGE,
			    FROM_START "with_jumps;jump_out" SMALL);
}

/* By then there are too many stacks for a new one to get a frame at once. */
TEST_F_TIMEOUT(stacks, a_long_call_that_comes_late_has_its_references, 120)
{
	double expected = ROUNDS * REFS_PER_CALL;

	EXPECT_WITHIN(0.98 * expected,
		      sum_under(trace("late"), FROM_START "in_late_phase;take_turns" LARGE, "refs"),
		      expected);
}

TEST_F_TIMEOUT(stacks, fetches_have_stacks_too, 120)
{
	json_t *result =
		final_result("run --refs all" BY_STACK "-- callers plain %d" RESULT_ONLY, ROUNDS);

	EXPECT_NEAR(SMALL_CALLS * sum_under(result, FROM_START "take_turns" LARGE, "refs"),
		    sum_under(result, FROM_START "take_turns" SMALL, "refs"), 0);
	EXPECT_MOST_UNDER(result, FROM_START "take_turns" LARGE);
}

TEST_F_TIMEOUT(stacks, a_running_process_is_unwound_in_every_mode, 120)
{
	static const char *const modes[] = { "--overhead 10% --duration 1s",
					     "--exact --duration 300ms",
					     "--exact --overhead 50% --duration 1s" };
	pid_t pid = start_callers("jit");

	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		json_t *live = final_result("attach %d %s --record $T/a" BY_STACK, pid, modes[i]);

		EXPECT_ESTIMATES(live, FROM_START THROUGH_JIT);
		EXPECT_TRUE(json_equal(
			json_object_get(live, "sites"),
			json_object_get(final_result("sim $T/a --by stack --cache 32K:8 --json"),
					"sites")));
	}
	EXPECT_MOST_UNDER(final_result("sim $T/a --by function --cache 32K:8 --json"),
			  "read_lines");
}

TEST_F_TIMEOUT(stacks, a_stack_that_is_out_of_reach_says_so, 120)
{
	EXPECT_ESTIMATES(final_result("attach %d --overhead 10%% --duration 1s" BY_STACK,
				      start_callers("huge")),
			 "\\[truncated];in_huge_frame;take_turns");
}

/* With lines or stacks, each instruction has to be looked up. That takes several times the budget.
 */
TEST_F_TIMEOUT(stacks, names_for_much_code_keep_to_the_budget, 120)
{
	json_t *result = final_result("run --sample --overhead 5%%" BY_STACK
				      "-- callers sprawl 3000" RESULT_ONLY);

	EXPECT_WITHIN(0.01, number_in(result, "overhead"), 0.1);
	EXPECT_GT(sum_under(result, FROM_START "sprawl", "refs"), 0);
}

/*
 * The target's debug link leads to a FIFO, so its helper is stuck until something opens the other
 * end. Returns the profiler once that has given references without names; else one with the PID -1.
 */
static struct job trace_with_stuck_helper(struct job *target)
{
	struct job profiler;

	run("cd $T && echo >slow.debug &&"
	    "objcopy -S --add-gnu-debuglink=slow.debug $(command -v callers) slow &&"
	    "rm slow.debug && mkfifo slow.debug");
	*target = start("exec $T/slow plain 0");
	await_output(target, "ready");
	profiler =
		start("exec misscurve attach %d --exact" BY_STACK "--interval 100ms", target->pid);
	return await_output(&profiler, "\"[truncated];[unknown]\"") ? profiler : (struct job){ -1 };
}

TEST_F_TIMEOUT(stacks, a_stuck_helper_ends_with_the_profiler, 30)
{
	struct job target, profiler;
	char *children;

	ASSERT_EQ(0, prctl(PR_SET_CHILD_SUBREAPER, 1));
	profiler = trace_with_stuck_helper(&target);
	ASSERT_GT(profiler.pid, 0);
	children = run("cat /proc/%d/task/*/children", profiler.pid).out;
	ASSERT_TRUE(*children);
	kill(profiler.pid, SIGKILL);
	finish(profiler);
	for (pid_t child; (child = (pid_t)strtol(children, &children, 10));)
		EXPECT_EQ(child, waitpid(child, NULL, 0));
}

TEST_F_TIMEOUT(stacks, slow_names_neither_hold_the_target_nor_end_the_trace, 120)
{
	struct job target, profiler = trace_with_stuck_helper(&target);
	json_t *result;

	ASSERT_GT(profiler.pid, 0);
	ASSERT_SUCCESS(run("cd $T && mv slow.debug fifo && exec 3<>fifo"));
	ASSERT_TRUE(await_output(&profiler, ";__libc_start_main;"));
	kill(profiler.pid, SIGINT);
	profiler = finish(profiler);
	EXPECT_EQ(0, profiler.status);
	EXPECT_HAS(profiler.err, "names come too slowly");
	EXPECT_EQ(1UL, line_cnt(profiler.err));
	result = last_json(profiler.out);
	EXPECT_GT(sum_under(result, "slow+0x*;slow+0x*", "refs"), 0);
	EXPECT_EQ(0.0, sum_under(result, "[!\\[]*\\[unknown]*", "refs"));
}

TEST_F_TIMEOUT(stacks, merged_processes_keep_their_own_stacks, 120)
{
	json_t *result =
		final_result("run --merge" BY_STACK
			     "-- sh -c 'callers thread %d & callers jumps %d; wait'" RESULT_ONLY,
			     ROUNDS, 2 * ROUNDS);

	EXPECT_EQ(ROUNDS * REFS_PER_CALL,
		  sum_under(result, "*;in_thread;take_turns" LARGE, "refs"));
	EXPECT_EQ(2 * ROUNDS * REFS_PER_CALL, sum_under(result, "*;with_jumps" LARGE, "refs"));
}

TEST_F_TIMEOUT(stacks, they_are_taken_only_on_request, 120)
{
	ASSERT_SUCCESS(run("misscurve run --by line --record $T/a -- callers plain 10"));
	EXPECT_REFUSAL(run("misscurve sim $T/a --by stack"), 2, "record with --by stack");
	EXPECT_REFUSAL(run("misscurve run --by stack --protocol mesi -- true"), 2, "--protocol");
}

/* It is of `run --by stack -- callers plain 3000`, linked statically. */
TEST(a_recording_of_version_3_opens)
{
	EXPECT_EXACT_COUNTS(final_result("sim " FIXTURE_PATH " --by stack --cache 32K:8 --json"),
			    FROM_START "take_turns" LARGE, FROM_START "take_turns" SMALL);
	EXPECT_HAS(run("misscurve sim " FIXTURE_PATH " --by stack --cache 32K:8").out,
		   "  read_lines < inlined_step < for_large < take_turns < main < ");
	EXPECT_HAS(run("misscurve sim " FIXTURE_PATH " --by stack --cache 32K:8 --csv").out,
		   ";main;take_turns" LARGE "\",\"read_lines\",");
	EXPECT_HAS(run("misscurve report " FIXTURE_PATH " --cache 32K:8 --folded").out,
		   ";main;take_turns" LARGE " 4");
}

TEST(what_is_left_out_of_a_list_stays_under_its_callers)
{
	static const char *const frames[] = { "*", "_start*", "*;main*", FROM_START "take_turns*" };
	json_t *all = final_result("sim " FIXTURE_PATH " --by stack --cache 32K:8 --json");
	json_t *top = final_result("sim " FIXTURE_PATH " --by stack --cache 32K:8 --json --top 1");

	EXPECT_WITHIN(2, json_array_size(json_object_get(top, "sites")), 10);
	for (size_t i = 0; i < ARRAY_SIZE(frames); i++)
		EXPECT_NEAR(sum_under(all, frames[i], "refs"), sum_under(top, frames[i], "refs"),
			    0);
	EXPECT_HAS(run("misscurve sim " FIXTURE_PATH " --by stack --cache 32K:8 --csv --top 1").out,
		   ";main;take_turns;[other]\"");
}

TEST_HARNESS_MAIN
