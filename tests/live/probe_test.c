// SPDX-License-Identifier: GPL-2.0
/* The probe's promises to its target and its host. */
#include <bpf/bpf.h>

#include "tests/support/live.h"
#include "tests/workloads/workload.h"
#include "user/live/sampler.h"

struct findings {
	uint64_t runs;
	uint64_t refs;
	uint64_t secrets;
	uint64_t kernel_addresses;
	uint64_t refs_in_range;
	uint64_t ends[SAMPLE_END_CNT];
	uint64_t runs_over_limit;
	uint64_t counted_runs;
	uint64_t runs_near_1_ghz;
	struct tick_counts ticks;
};

struct survey {
	struct budget budget;
	enum counter counter;
	uint64_t range_start;
	uint64_t range_end;
	struct findings found;
};

static int inspect_run(void *ctx, const struct sample_header *header, const struct sample_ref *refs)
{
	struct survey *survey = ctx;
	struct findings *found = &survey->found;

	found->runs++;
	found->refs += header->ref_cnt;
	found->ends[header->end]++;
	found->runs_over_limit += header->probe_ns > survey->budget.max_pause_ns;
	found->counted_runs += header->timing.counted_rate > 0;
	found->runs_near_1_ghz += abs((int)header->timing.counted_rate - 1000) < 100;
	found->secrets += !!memmem(header, sizeof(*header) + header->ref_cnt * sizeof(*refs),
				   &(uint64_t){ WORKLOAD_SECRET }, sizeof(uint64_t));
	for (const struct sample_ref *ref = refs; ref < refs + header->ref_cnt; ref++) {
		found->kernel_addresses += (ref->addr | (ref->site & REF_IP_MASK)) >> 47 != 0;
		found->refs_in_range +=
			ref->addr >= survey->range_start && ref->addr < survey->range_end;
	}
	return 0;
}

/* Samples for a second, at a pace that is never revised. */
static struct findings sample(pid_t pid, struct survey survey)
{
	const struct sampler_opts opts = { survey.budget, .on_sample = inspect_run, .ctx = &survey,
					   .mode = MODE_SAMPLED, .counter = survey.counter };
	struct sampler *sampler;
	struct census census;
	uint64_t id;

	sampler__set_verbose(false);
	if (sampler__new(&opts, &sampler) ||
	    sampler__add(sampler, &(struct process){ .pid = pid }, &id))
		abort();
	for (int i = 0; i < 50; i++) {
		sampler__wait(sampler, -1, 20 * NSEC_PER_MSEC);
		sampler__drain(sampler);
	}
	sampler__stop(sampler);
	sampler__drain(sampler);
	if (sampler__census(sampler, &census) || census.cnt != 1)
		abort();
	survey.found.ticks = census.targets[0].counts;
	sampler__free(sampler);
	return survey.found;
}

static const struct survey usual = { .budget = { 0.2, 250 * NSEC_PER_USEC } };

TEST(ticks_in_the_kernel_give_no_run)
{
	struct findings found;

	SKIP_WITHOUT_PROBE();
	found = sample(start_workload("kernel"), usual);
	EXPECT_GT(found.ticks.ticks, 10 * found.ticks.user_ticks);
	EXPECT_LE(found.runs, found.ticks.user_ticks);
	EXPECT_EQ(0UL, found.kernel_addresses);
}

TEST(device_memory_is_never_read)
{
	pid_t pid = start_workload("device");
	struct survey survey = usual;
	struct findings found;
	char *mapping, *end;

	SKIP_WITHOUT_PROBE();
	mapping = run("cd /proc/%d; grep -F btf/vmlinux maps || grep -F '[vvar]' maps", pid).out;
	survey.range_start = strtoull(mapping, &end, 16);
	survey.range_end = strtoull(end + 1, NULL, 16);
	ASSERT_LT(survey.range_start, survey.range_end);
	/* If this fails, the kernel has changed and the workload needs another stand-in. */
	EXPECT_HAS(run("sed -n '/^%lx-/,/^VmFlags/p' /proc/%d/smaps", survey.range_start, pid).out,
		   " pf io ");

	found = sample(pid, survey);
	EXPECT_GT(found.ends[SAMPLE_END_DEVICE], found.runs * 9 / 10);
	EXPECT_EQ(0UL, found.refs_in_range);
}

TEST(runs_go_on_through_the_clocks)
{
	struct findings found;

	SKIP_WITHOUT_PROBE();
	found = sample(start_workload("clocks"), usual);
	EXPECT_GT(found.ends[SAMPLE_END_PAUSE] + found.ends[SAMPLE_END_FULL], 0UL);
	EXPECT_EQ(0UL, found.ends[SAMPLE_END_SYSCALL]);
}

/* A clock in place of the counter gives one instruction for every nanosecond. */
TEST(a_counter_gives_the_rate_of_instructions)
{
	struct survey survey = usual;
	struct findings found;

	SKIP_WITHOUT_PROBE();
	survey.counter = COUNTER_OF_NANOSECONDS;
	found = sample(start_workload("uniform 64"), survey);
	EXPECT_GT(found.counted_runs, 0UL);
	EXPECT_GT(found.runs_near_1_ghz, found.counted_runs / 2);
}

TEST(the_targets_data_stays_in_the_kernel)
{
	struct findings found;

	SKIP_WITHOUT_PROBE();
	found = sample(start_workload("secret"), usual);
	EXPECT_GT(found.refs, 10000UL);
	EXPECT_EQ(0UL, found.secrets);
}

TEST(stores_never_reach_the_target)
{
	pid_t pid = start_workload("check");

	SKIP_WITHOUT_PROBE();
	EXPECT_GT(sample(pid, usual).refs, 10000UL);
	EXPECT_EQ(0, waitpid(pid, NULL, WNOHANG));
}

/* The hypervisor may take the CPU away in mid-run, so some runs are allowed to be late. */
TEST(the_clock_ends_a_run_at_the_pause_limit)
{
	pid_t pid = start_workload("uniform 1024");
	struct findings brief, lengthy;

	SKIP_WITHOUT_PROBE();
	brief = sample(pid, (struct survey){ .budget = { 0.2, 100 * NSEC_PER_USEC } });
	lengthy = sample(pid, (struct survey){ .budget = { 0.2, 400 * NSEC_PER_USEC } });
	EXPECT_EQ(brief.runs, brief.ends[SAMPLE_END_PAUSE]);
	EXPECT_LT(brief.runs_over_limit, brief.runs / 2);
	EXPECT_GT(share(lengthy.refs, lengthy.runs), 2 * share(brief.refs, brief.runs));
}

/* At the first pace every tick would overspend, so this is the probe's own limit at work. */
TEST(many_threads_share_one_budget)
{
	struct findings found;

	SKIP_WITHOUT_PROBE();
	found = sample(start_workload("threads 32"), usual);
	EXPECT_GT(found.runs, 0UL);
	EXPECT_WITHIN(0, share(found.ticks.paused_ns, found.ticks.cpu_ns),
		      usual.budget.overhead * 1.05);
}

TEST(a_full_ring_is_counted_as_loss)
{
	pid_t pid = start_workload("conflict");
	struct job job;

	SKIP_WITHOUT_PROBE();
	job = start("exec misscurve attach %d --overhead 50%% --json --cache 32K:8", pid);
	ASSERT_TRUE(await_output(&job, "\n"));
	kill(job.pid, SIGSTOP);
	sleep(3);
	kill(job.pid, SIGCONT);
	kill(job.pid, SIGINT);
	job = finish(job);
	EXPECT_GT(number_in(last_json(job.out), "lost"), 0.0);
	EXPECT_NEAR(1, ratio_of(cache_in(last_json(job.out), 0)), 0.02);
}

static bool any_is_left(const char *ids, int (*get_fd)(__u32 id))
{
	for (char *end; *ids; ids = end + 1) {
		int fd = get_fd(strtoul(ids, &end, 10));

		if (fd >= 0)
			return close(fd) == 0;
	}
	return false;
}

TEST(a_killed_profiler_leaves_nothing_behind)
{
	pid_t pid = start_workload("check");
	const char *programs, *maps;
	struct job job;

	SKIP_WITHOUT_NAMESPACES();
	job = start("exec misscurve attach %d --interval 100ms", pid);
	ASSERT_TRUE(await_output(&job, "\n"));
	programs = run("sed -n 's/^prog_id:.//p' /proc/%d/fdinfo/*", job.pid).out;
	maps = run("sed -n 's/^map_id:.//p' /proc/%d/fdinfo/*", job.pid).out;
	ASSERT_TRUE(any_is_left(programs, bpf_prog_get_fd_by_id));
	ASSERT_TRUE(any_is_left(maps, bpf_map_get_fd_by_id));

	kill(job.pid, SIGKILL);
	finish(job);
	/* The kernel frees them after a grace period. The test's time limit is the deadline. */
	while (any_is_left(programs, bpf_prog_get_fd_by_id) ||
	       any_is_left(maps, bpf_map_get_fd_by_id))
		usleep(50000);
	EXPECT_HAS(run("cat /proc/%d/status", pid).out, "State:\tR");
}

TEST_HARNESS_MAIN
