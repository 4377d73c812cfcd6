// SPDX-License-Identifier: GPL-2.0
/* Opens, moves and reads hardware breakpoints through perf_event_open(). */
#include <errno.h>
#include <linux/hw_breakpoint.h>
#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "watchpoints.h"

/*
 * The kernel disarms an event for good after so many traps. That bounds what a hot word can cost
 * the target if the profiler is stopped while a watch is armed.
 */
#define TRAP_LIMIT 256
#define MAX_TRAPS_OF_A_WATCH (METER_MAX_TRAPS + 16)
/* An address to open them at, in a page that is never mapped. */
#define NOWHERE 8

/* Accesses by system calls trap too, so they are not excluded: the limit has to count them. */
static struct perf_event_attr attr_for(uint64_t word, bool is_disabled)
{
	return (struct perf_event_attr){
		.size = sizeof(struct perf_event_attr),
		.type = PERF_TYPE_BREAKPOINT,
		.bp_type = HW_BREAKPOINT_RW,
		.bp_addr = word,
		.bp_len = WATCH_WORD_SIZE,
		.sample_period = 1,
		.read_format = PERF_FORMAT_GROUP | PERF_FORMAT_TOTAL_TIME_RUNNING,
		.disabled = is_disabled,
		.remove_on_exec = 1,
	};
}

static int open_one(struct watchpoints *points, pid_t tid, int program_fd)
{
	struct perf_event_attr attr = attr_for(NOWHERE, true);
	int fd = (int)syscall(SYS_perf_event_open, &attr, tid, -1,
			      points->fd_cnt ? points->fds[0] : -1, PERF_FLAG_FD_CLOEXEC);

	if (fd < 0)
		return -errno;
	points->fds[points->fd_cnt++] = fd;
	/* Setting the limit also enables the event. */
	if (ioctl(fd, PERF_EVENT_IOC_SET_BPF, program_fd) ||
	    ioctl(fd, PERF_EVENT_IOC_REFRESH, TRAP_LIMIT) || ioctl(fd, PERF_EVENT_IOC_DISABLE, 0))
		return -errno;
	return 0;
}

int watchpoints__open(struct watchpoints *points, pid_t tid, int program_fd)
{
	while (points->fd_cnt < WATCH_REGISTERS) {
		int err = open_one(points, tid, program_fd);

		if (err) {
			watchpoints__close(points);
			return err;
		}
	}
	return 0;
}

void watchpoints__close(struct watchpoints *points)
{
	while (points->fd_cnt)
		close(points->fds[--points->fd_cnt]);
}

/*
 * The others count only while the leader is enabled, so it goes last and starts them together. All
 * four always run, since they must keep the same time; one that is not needed watches nothing.
 */
int watchpoints__arm(struct watchpoints *points, const uint64_t *words, unsigned int cnt)
{
	for (unsigned int reg = WATCH_REGISTERS; reg--;) {
		struct perf_event_attr attr = attr_for(reg < cnt ? words[reg] : NOWHERE, false);

		if (ioctl(points->fds[reg], PERF_EVENT_IOC_MODIFY_ATTRIBUTES, &attr))
			return -errno;
	}
	return 0;
}

int watchpoints__disarm(struct watchpoints *points, struct watchpoints_reading *out)
{
	struct {
		uint64_t cnt;
		uint64_t running_ns;
		uint64_t trap_cnts[WATCH_REGISTERS];
	} group = { 0 };

	if (ioctl(points->fds[0], PERF_EVENT_IOC_DISABLE, 0) ||
	    read(points->fds[0], &group, sizeof(group)) < 0)
		return -errno;
	/* An exit or an exec breaks the group up. */
	*out = (struct watchpoints_reading){ .running_ns = group.running_ns };
	out->is_worn = out->has_thread_ended = group.cnt < WATCH_REGISTERS;
	for (int reg = 0; reg < WATCH_REGISTERS; reg++) {
		out->is_worn |= group.trap_cnts[reg] > TRAP_LIMIT - MAX_TRAPS_OF_A_WATCH;
		out->is_dead |= group.trap_cnts[reg] >= TRAP_LIMIT;
	}
	return 0;
}
