// SPDX-License-Identifier: GPL-2.0
/* Starts, disturbs and ends the programs that check themselves, and looks at them through /proc. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "user/base/sysfile.h"
#include "victims.h"

#define POLL_US 2000
#define POLL_CNT 5000

struct job await_ready(struct job job)
{
	if (!await_output(&job, "ready")) {
		fputs(finish(job).err, stderr);
		abort();
	}
	return job;
}

bool ends_well(struct job victim)
{
	kill(victim.pid, SIGTERM);
	victim = finish(victim);
	if (!victim.status && strstr(victim.out, "\nok\n"))
		return true;
	fprintf(stderr, "# status %d: %.2000s%.2000s\n", victim.status, victim.out, victim.err);
	return false;
}

pid_t start_storm(pid_t victim, unsigned int period_us)
{
	pid_t pid = fork();

	if (pid)
		return pid;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (;; usleep(period_us))
		kill(victim, SIGPIPE);
}

pid_t tracer_of(pid_t pid)
{
	const struct sysfile status = sysfile__read("/proc/%d/status", pid);
	long long tracer = 0;

	sysfile__field(&status, "TracerPid", 10, &tracer);
	return (pid_t)tracer;
}

pid_t await_tracer(pid_t pid)
{
	for (int i = 0; i < POLL_CNT && !tracer_of(pid); i++)
		usleep(POLL_US);
	return tracer_of(pid);
}

bool await_release(pid_t pid)
{
	for (int i = 0; i < POLL_CNT / 2; i++, usleep(POLL_US)) {
		if (!*run("grep -h '^TracerPid:.[1-9]' /proc/%d/task/*/status", pid).out)
			return true;
	}
	return false;
}

int shared_region_cnt(pid_t pid)
{
	return (int)line_cnt(run("grep 's 00000000 .*/dev/zero' /proc/%d/maps", pid).out);
}
