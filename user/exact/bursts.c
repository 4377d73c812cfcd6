// SPDX-License-Identifier: GPL-2.0
/* Tracing one thread for a moment, when the probe finds that the budget allows it. */
#include <stdlib.h>

#include "tracer.h"
#include "user/base/base.h"
#include "preflight.h"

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

/* Since the last burst, the process may have made an exec or mapped something over the area. */
static bool has_lost_region(const struct address_space *mm, pid_t tid)
{
	struct maps maps = maps__read(tid);
	bool has_lost = mm->shared.view && maps.cnt && !shared_region__is_whole(&mm->shared, &maps);

	maps__fini(&maps);
	return has_lost;
}

static struct address_space *address_space_for(struct tracer *tracer, pid_t pid, pid_t tid)
{
	struct address_space *mm = tracer__address_space_of(tracer, pid, tid);

	if (mm && (mm->is_leaving || !LIST_EMPTY(&mm->threads)))
		return NULL;
	if (mm && !has_lost_region(mm, tid))
		return mm;
	tracer__retire(tracer, pid);
	return tracer__add_address_space(tracer, pid);
}

void tracer__begin_burst(struct tracer *tracer, const struct burst_wish *wish)
{
	pid_t pid = (pid_t)wish->pid, tid = (pid_t)wish->tid;
	struct burst burst = { .start_cpu_ns = cpu_ns(pid), .start_ns = now_ns() };
	struct address_space *mm = address_space_for(tracer, pid, tid);
	struct thread *thread;

	if (!mm)
		return;
	if (tracer__seize(tracer, mm, pid, tid)) {
		const char *objection = objection_to_process(tid);

		if (objection)
			tracer__refuse(tracer, mm, objection);
		return;
	}
	code_regions__distrust(&mm->code, EVERYWHERE);
	thread = tracer__thread(tracer, tid);
	burst.end_ns = now_ns() + MIN_BURST_NS + arc4random_uniform(MAX_BURST_NS - MIN_BURST_NS);
	thread->burst = burst;
	tracer__wake_at(tracer, thread, burst.end_ns);
}

/* The work that the thread did meanwhile counts as cost too, since it is not known. */
void thread__end_burst(struct thread *thread)
{
	uint64_t wall_ns = now_ns() - thread->burst.start_ns;
	uint64_t used_ns = cpu_ns(thread->pid) - thread->burst.start_cpu_ns;

	if (thread->mm->was_entered)
		thread__end_chunk(thread,
				  thread->must_run_natively ? SAMPLE_END_UNSUPPORTED
							    : SAMPLE_END_PAUSE,
				  used_ns < wall_ns ? used_ns : wall_ns);
}
