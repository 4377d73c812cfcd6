// SPDX-License-Identifier: GPL-2.0
/* Opens the perf events, and measures what a tick costs. */
#include <errno.h>
#include <linux/perf_event.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "clock_event.h"
#include "user/base/base.h"

#define TRIAL_PERIOD_NS (500 * NSEC_PER_USEC)
#define TRIAL_CNT 16

static int open_with(struct perf_event_attr *attr, pid_t pid, int cpu)
{
	int fd = (int)syscall(SYS_perf_event_open, attr, pid, cpu, -1, PERF_FLAG_FD_CLOEXEC);

	return fd < 0 ? -errno : fd;
}

static int open_event(pid_t pid, int cpu, uint64_t period_ns)
{
	/* Ticks in the kernel are kept: they cost the target time, and show where it spends it. */
	struct perf_event_attr attr = {
		.size = sizeof(attr),
		.type = PERF_TYPE_SOFTWARE,
		.config = PERF_COUNT_SW_CPU_CLOCK,
		.sample_period = period_ns,
		.disabled = 1,
		.exclude_idle = 1,
	};

	return open_with(&attr, pid, cpu);
}

int counter__open(enum counter counter, int cpu)
{
	bool is_real = counter == COUNTER_OF_INSTRUCTIONS;
	struct perf_event_attr attr = {
		.size = sizeof(attr),
		.type = is_real ? PERF_TYPE_HARDWARE : PERF_TYPE_SOFTWARE,
		.config = is_real ? PERF_COUNT_HW_INSTRUCTIONS : PERF_COUNT_SW_CPU_CLOCK,
		.exclude_kernel = 1,
		.exclude_hv = 1,
	};

	return open_with(&attr, -1, cpu);
}

int clock_event__open(int cpu, uint64_t period_ns)
{
	return open_event(-1, cpu, period_ns);
}

static uint64_t longest_stall_in_period(void)
{
	uint64_t last = now_ns(), end = last + TRIAL_PERIOD_NS, longest = 0;

	while (last < end) {
		uint64_t now = now_ns();

		longest = now - last > longest ? now - last : longest;
		last = now;
	}
	return longest;
}

/*
 * Each period has a tick, so its longest stall is that tick or something worse: another interrupt,
 * or another thread's turn. Hence a low quantile. The very lowest may be of a period whose tick was
 * late.
 */
uint64_t tick_cost_from(uint64_t *stalls_ns, size_t cnt)
{
	qsort(stalls_ns, cnt, sizeof(*stalls_ns), compare_u64);
	return stalls_ns[cnt / 4];
}

/* Most of the cost is the hypervisor's, where the kernel cannot see it. A spinning thread can. */
int clock_event__cost(uint64_t *tick_ns)
{
	int fd = open_event(0, -1, TRIAL_PERIOD_NS);
	uint64_t stalls[TRIAL_CNT];

	if (fd < 0)
		return fd;
	ioctl(fd, PERF_EVENT_IOC_ENABLE, 0);
	for (size_t i = 0; i < TRIAL_CNT; i++)
		stalls[i] = longest_stall_in_period();
	close(fd);

	*tick_ns = tick_cost_from(stalls, TRIAL_CNT);
	return 0;
}
