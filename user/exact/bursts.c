// SPDX-License-Identifier: GPL-2.0
/* Times a burst, and works out what it has cost. */
#include <stdlib.h>

#include "bursts.h"
#include "user/base/base.h"

#define MIN_BURST_NS (10 * NSEC_PER_MSEC)
#define MAX_BURST_NS (20 * NSEC_PER_MSEC)

/* Of the process and of the tracer together. */
static uint64_t cpu_ns(pid_t pid)
{
	clockid_t clock;

	if (clock_getcpuclockid(pid, &clock))
		return 0;
	return clock_ns(clock) + clock_ns(CLOCK_PROCESS_CPUTIME_ID);
}

void burst__schedule_end(struct burst *burst)
{
	burst->end_ns = now_ns() + MIN_BURST_NS + arc4random_uniform(MAX_BURST_NS - MIN_BURST_NS);
}

void burst__start(struct burst *burst, pid_t pid)
{
	burst->start_cpu_ns = cpu_ns(pid);
	burst->start_ns = now_ns();
}

/* The work that the thread got done counts as cost too, since it cannot be told from the rest. */
uint64_t burst__cost_ns(const struct burst *burst, pid_t pid)
{
	return lesser(cpu_ns(pid) - burst->start_cpu_ns, now_ns() - burst->start_ns);
}
