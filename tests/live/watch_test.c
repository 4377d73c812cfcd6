// SPDX-License-Identifier: GPL-2.0
/* Watches on live processes: that they measure reuse times, and that they do no harm. */
#include <bpf/bpf.h>
#include <linux/hw_breakpoint.h>
#include <linux/perf_event.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/user.h>

#include "sim/util/hash.h"
#include "tests/support/live.h"
#include "user/live/watchpoints.h"

#define ATTACH "misscurve attach %d --json --interval 1h --cache 4M"
/* Of tests/workloads/drift.c, in a cache that holds its window. */
#define DRIFT_RATIO 0.05
#define PATIENCE_NS (10 * NSEC_PER_SEC)
/* Half the time after which the profiler takes the registers from any thread that does not run. */
#define DEBUGGERS_PATIENCE_NS (750 * NSEC_PER_MSEC)

#define SKIP_WITHOUT_WATCHES()                                                             \
	do {                                                                               \
		SKIP_WITHOUT_PROBE();                                                      \
		if (!can_watch())                                                          \
			SKIP(return, "watchpoints or real-time threads do not work here"); \
	} while (0)

/* A watchpoint of the test's own. Returns its descriptor, or a negative errno. */
static int open_watchpoint(pid_t pid, const volatile void *word)
{
	struct perf_event_attr attr = { .size = sizeof(attr),
					.type = PERF_TYPE_BREAKPOINT,
					.bp_type = HW_BREAKPOINT_RW,
					.bp_addr = (uintptr_t)word,
					.bp_len = WATCH_WORD_SIZE };
	int fd = (int)syscall(SYS_perf_event_open, &attr, pid, -1, -1, PERF_FLAG_FD_CLOEXEC);

	return fd < 0 ? -errno : fd;
}

/* Found out without the program, so that a fault in it cannot skip these tests. */
static bool can_watch(void)
{
	static volatile uint64_t word;
	int fd = open_watchpoint(0, &word);
	uint64_t hit_cnt = 0;

	word = 1;
	if (fd < 0 || read(fd, &hit_cnt, sizeof(hit_cnt)) < 0)
		return false;
	close(fd);
	return hit_cnt && !run("chrt --fifo 1 true").status;
}

static bool has_free_register(pid_t pid)
{
	static const uint64_t word;
	int fd = open_watchpoint(pid, &word);

	if (fd >= 0)
		close(fd);
	return fd >= 0;
}

static bool await_registers(pid_t pid, bool are_free, uint64_t patience_ns)
{
	for (uint64_t deadline_ns = now_ns() + patience_ns; now_ns() < deadline_ns; usleep(10000)) {
		if (has_free_register(pid) == are_free)
			return true;
	}
	return false;
}

static pid_t start_drift(int thread_cnt)
{
	struct job job = start("exec drift %d", thread_cnt);

	return await_output(&job, "ready") ? job.pid : -1;
}

PLAIN_FIXTURE(watches, SKIP_WITHOUT_WATCHES(); scratch_dir())

TEST_F_TIMEOUT(watches, see_the_reuse_between_samples, 60)
{
	pid_t pid = start_drift(1);
	json_t *watched = last_json(run(ATTACH " --duration 4s --overhead 20%%", pid).out);
	json_t *blind = last_json(run(ATTACH " --duration 1s --overhead 20%% --no-watch", pid).out);

	EXPECT_STREQ("on", text_in(watched, "watch_state"));
	EXPECT_GT(number_in(watched, "watches"), number_in(watched, "runs") / 3);
	EXPECT_WITHIN(DRIFT_RATIO / 2.5, ratio_of(cache_in(watched, 0)), DRIFT_RATIO * 2.5);

	EXPECT_STREQ("declined", text_in(blind, "watch_state"));
	EXPECT_EQ(0.0, number_in(blind, "watches"));
	EXPECT_GT(ratio_of(cache_in(blind, 0)), DRIFT_RATIO * 2.5);
}

TEST_F_TIMEOUT(watches, follow_threads_and_are_recorded, 60)
{
	json_t *live = last_json(
		run(ATTACH " --duration 4s --overhead 20%% --record $T/a.mcr", start_drift(3)).out);
	json_t *replayed = last_json(run("misscurve sim $T/a.mcr --json --cache 4M").out);

	EXPECT_WITHIN(DRIFT_RATIO / 2.5, ratio_of(cache_in(live, 0)), DRIFT_RATIO * 2.5);
	EXPECT_EQ(number_in(live, "watches"), number_in(replayed, "watches"));
	EXPECT_STREQ("on", text_in(replayed, "watch_state"));
	EXPECT_EQ(ratio_of(cache_in(live, 0)), ratio_of(cache_in(replayed, 0)));
}

/* Counts its own references in @ref_cnt. It waits for divisions, of which the model knows nothing.
 */
static pid_t start_divider(volatile uint64_t *ref_cnt)
{
	static volatile uint64_t table[256 * KIB / sizeof(uint64_t)], hot[7];
	pid_t pid = fork();

	if (pid)
		return pid;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (uint64_t seed = 1, cnt = 0;; *ref_cnt = cnt += 2 + ARRAY_SIZE(hot)) {
		seed = seed * GOLDEN_RATIO + 1;
		for (int i = 0; i < 3; i++)
			seed += seed / (cnt | 1);
		(void)table[(seed >> 40) % ARRAY_SIZE(table)];
		for (size_t i = 0; i < ARRAY_SIZE(hot); i++)
			(void)hot[i];
	}
}

TEST_F_TIMEOUT(watches, meter_the_rate_of_references, 60)
{
	uint64_t *ref_cnt = mmap(NULL, sizeof(*ref_cnt), PROT_READ | PROT_WRITE,
				 MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pid_t pid = start_divider(ref_cnt);
	json_t *result = last_json(run(ATTACH " --duration 3s --overhead 20%%", pid).out);
	double rate = number_in(result, "refs_per_second") * number_in(result, "seconds") /
		      number_in(result, "cpu_seconds");
	clockid_t clock;
	double truth;

	ASSERT_EQ(0, clock_getcpuclockid(pid, &clock));
	truth = (double)*ref_cnt / to_seconds(clock_ns(clock));
	kill(pid, SIGKILL);
	if (strcmp(text_in(result, "rate_from"), "counter") == 0)
		SKIP(return, "this machine counts instructions");
	EXPECT_STREQ("meters", text_in(result, "rate_from"));
	EXPECT_WITHIN(truth / 1.7, rate, truth * 1.7);
}

TEST_F(watches, leave_no_register_behind_a_killed_profiler)
{
	pid_t pid = start_workload("check");
	struct job profiler = start("exec " ATTACH " --by function", pid);

	ASSERT_TRUE(await_registers(pid, false, PATIENCE_NS));
	kill(profiler.pid, SIGKILL);
	finish(profiler);
	EXPECT_TRUE(await_registers(pid, true, PATIENCE_NS));
	EXPECT_EQ(0, waitpid(pid, NULL, WNOHANG));
}

/* As gdb does it. The registers must be free long before the profiler tires of a stopped thread. */
TEST_F(watches, give_way_to_a_debugger)
{
	static const uint64_t word;
	pid_t pid = start_workload("uniform 65536");
	struct job profiler = start("exec " ATTACH, pid);
	int status;

	ASSERT_TRUE(await_registers(pid, false, PATIENCE_NS));
	ASSERT_EQ(0L, ptrace(PTRACE_ATTACH, pid, 0, 0));
	ASSERT_EQ(pid, waitpid(pid, &status, 0));
	ASSERT_TRUE(await_registers(pid, true, DEBUGGERS_PATIENCE_NS));

	/* While it runs under the debugger, no tick may take them back. */
	ASSERT_EQ(0L, ptrace(PTRACE_CONT, pid, 0, 0));
	usleep(500000);
	kill(pid, SIGSTOP);
	ASSERT_EQ(pid, waitpid(pid, &status, 0));
	EXPECT_EQ(SIGSTOP, WSTOPSIG(status));
	for (size_t reg = 0; reg < WATCH_REGISTERS; reg++)
		EXPECT_EQ(0L, ptrace(PTRACE_POKEUSER, pid, offsetof(struct user, u_debugreg[reg]),
				     &word));

	kill(profiler.pid, SIGINT);
	EXPECT_STREQ("in_use", text_in(last_json(finish(profiler).out), "watch_state"));
}

TEST_F(watches, leave_a_real_time_process_alone)
{
	pid_t pid = start_workload("uniform 64");
	json_t *result;

	ASSERT_SUCCESS(run("chrt --rr --pid 1 %d", pid));
	result = last_json(run(ATTACH " --duration 500ms", pid).out);
	EXPECT_GT(number_in(result, "runs"), 0.0);
	EXPECT_EQ(0.0, number_in(result, "watches"));
	EXPECT_STREQ("real_time", text_in(result, "watch_state"));
}

TEST_F(watches, are_done_without_where_no_thread_may_be_real_time)
{
	const char *plain = "prlimit --rtprio=0 setpriv --bounding-set -sys_nice";
	json_t *result = last_json(
		run("%s " ATTACH " --duration 500ms", plain, start_workload("uniform 64")).out);

	EXPECT_GT(number_in(result, "runs"), 0.0);
	EXPECT_STREQ("no_priority", text_in(result, "watch_state"));
	EXPECT_HAS(run("%s misscurve doctor", plain).out, "CAP_SYS_NICE");
}

/* Nobody disarms these, as if the profiler had been stopped. */
TEST_F(watches, stop_trapping_on_a_hot_word_by_themselves)
{
	static const struct bpf_insn return_1[] = {
		{ BPF_ALU64 | BPF_MOV | BPF_K, BPF_REG_0, 0, 0, 1 }, { BPF_JMP | BPF_EXIT }
	};
	static volatile uint64_t words[2];
	const uint64_t addrs[] = { (uintptr_t)&words[0], (uintptr_t)&words[1] };
	int program_fd = bpf_prog_load(BPF_PROG_TYPE_PERF_EVENT, NULL, "GPL", return_1, 2, NULL);
	struct watchpoints_reading reading;
	struct watchpoints points = { 0 };
	uint64_t group[2 + WATCH_REGISTERS];

	ASSERT_EQ(0, watchpoints__open(&points, 0, program_fd));
	ASSERT_EQ(0, watchpoints__arm(&points, addrs, 2));
	for (int word = 1; word >= 0; word--) {
		for (int i = 0; i < 10000; i++)
			words[word] = i;
	}
	ASSERT_EQ(0, watchpoints__disarm(&points, &reading));
	EXPECT_TRUE(reading.is_dead);
	ASSERT_EQ((ssize_t)sizeof(group), read(points.fds[0], group, sizeof(group)));
	EXPECT_WITHIN(200, group[2], 300);
	EXPECT_WITHIN(200, group[3], 300);
}

TEST_HARNESS_MAIN
