// SPDX-License-Identifier: GPL-2.0
/* The tracer's life: it waits for stops, requests, times and the profiler's word. */
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "seccomp.h"
#include "tracer.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "preflight.h"

#define PERIOD_NS (50 * NSEC_PER_MSEC)
/* How often to look at the bells that are too many to wait on. */
#define POLL_NS (200 * NSEC_PER_USEC)
#define STOPPING_LIMIT_NS (3 * NSEC_PER_SEC)
/* A process that was running before is not held for a profiler that has been suspended. */
#define STALL_LIMIT_NS (2 * NSEC_PER_SEC)
#define STOPS_PER_TURN 16

/* Neither the terminal nor a signal to all of misscurve's processes must end it abruptly. */
static void isolate_process(int socket, int program_fd)
{
	static const int ignored[] = {
		SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGPIPE, SIGTSTP, SIGTTOU
	};
	int low = socket < program_fd ? socket : program_fd, high = socket + program_fd - low;

	for (size_t i = 0; i < ARRAY_SIZE(ignored); i++)
		signal(ignored[i], SIG_IGN);
	setsid();
	prctl(PR_SET_NAME, TRACER_NAME);
	for (int fd = 0; fd < high; fd++) {
		if (fd != low && fd != STDERR_FILENO)
			close(fd);
	}
	close_range(high < STDERR_FILENO ? STDERR_FILENO + 1 : high + 1, ~0U, 0);
	remote__prepare();
	fcntl(socket, F_SETOWN, getpid());
	fcntl(socket, F_SETFL, O_ASYNC | O_NONBLOCK);
}

static void prove_own_filters(struct tracer *tracer)
{
	const struct sysfile status = sysfile__read("/proc/self/status");
	long long cnt = 0;

	sysfile__field(&status, "Seccomp_filters", 10, &cnt);
	if (cnt && tracer->opts.is_command && own_filters_allow_tracing())
		tracer->proven_filter_cnt = cnt;
}

static void add_target(struct tracer *tracer, pid_t pid)
{
	struct address_space *mm = tracer__add_address_space(tracer, pid);

	if (!mm)
		return;
	mm->awaits_exec = tracer->opts.is_command;
	if (!tracer__seize_threads(tracer, mm) && !process__has_exited(&mm->process))
		tracer__refuse(tracer, mm, "ptrace is denied, by Yama or a security module");
}

static void stop(struct tracer *tracer)
{
	struct address_space *mm;

	tracer->is_stopping = true;
	LIST_FOREACH(mm, &tracer->address_spaces, link)
		tracer__release(tracer, mm);
}

static void read_profiler_socket(struct tracer *tracer)
{
	struct burst_wish wish;
	ssize_t len;

	while ((len = recv(tracer->sender.profiler_fd, &wish, sizeof(wish), 0)) > 0)
		tracer__begin_burst(tracer, &wish);
	if (!len || errno != EAGAIN)
		stop(tracer);
}

static void give_up(struct tracer *tracer)
{
	struct address_space *mm;

	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		if (tracer->sender.err != -EPIPE)
			tracer__refuse(tracer, mm,
				       "its references could not be handed over for two seconds");
	}
	stop(tracer);
}

/* The kernel names the same threads first, so in a crowd each is asked in turn. */
static void take_stops(struct tracer *tracer)
{
	size_t cnt = 0;
	struct address_space *mm;
	pid_t *tids;

	for (int i = 0; i < STOPS_PER_TURN; i++) {
		const struct stop stop = remote__peek(0);

		if (stop.kind == STOP_NONE)
			return;
		tracer__on_stop(tracer, stop);
	}
	remote_has_events = true;
	tids = calloc(tracer->thread_cnt + 1, sizeof(*tids));
	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		for (struct thread *thread = LIST_FIRST(&mm->threads); tids && thread;
		     thread = LIST_NEXT(thread, link))
			tids[cnt++] = thread->tid;
	}
	while (cnt--) {
		const struct stop stop = remote__peek(tids[cnt]);

		if (stop.kind != STOP_NONE && stop.kind != STOP_GONE)
			tracer__on_stop(tracer, stop);
	}
	free(tids);
}

static void answer_doorbells(struct tracer *tracer)
{
	struct thread *thread;
	struct address_space *mm;

	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		if (!mm->shared.view ||
		    !__atomic_exchange_n(shared_region__doorbell(&mm->shared), 0, __ATOMIC_SEQ_CST))
			continue;
		LIST_FOREACH(thread, &mm->threads, link)
			tracer__check_stuck(tracer, mm, thread__serve(thread));
	}
}

static void wake_threads(struct tracer *tracer, uint64_t now)
{
	struct thread *thread;
	struct address_space *mm;

	tracer->wake_ns = UINT64_MAX;
	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		LIST_FOREACH(thread, &mm->threads, link) {
			bool is_due = thread->wake_ns && thread->wake_ns <= now;

			tracer__wake_at(tracer, thread, is_due ? 0 : thread->wake_ns);
			thread->is_done |= is_due && thread->burst.start_ns;
			if (is_due)
				remote__interrupt(thread->tid);
		}
	}
}

/* A thread that was being born during the attach shows up in the first round. */
static void do_periodic_work(struct tracer *tracer, bool is_first)
{
	struct thread *thread;
	struct address_space *mm;

	tracer__free_unused(tracer);
	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		if (is_first && !tracer->opts.has_bursts && !tracer->opts.is_command &&
		    !mm->is_leaving && mm->process.pid)
			tracer__seize_threads(tracer, mm);
		LIST_FOREACH(thread, &mm->threads, link)
			thread__send_log(thread);
	}
}

static void wait_until(const struct tracer *tracer, uint64_t deadline_ns)
{
	struct futex_waitv futexes[FUTEX_WAITV_MAX];
	const struct address_space *mm;
	struct timespec deadline;
	size_t cnt = 1;

	futexes[0] = (struct futex_waitv){ .uaddr = (uintptr_t)&remote_has_events,
					   .flags = FUTEX_32 | FUTEX_PRIVATE_FLAG };
	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		if (!mm->shared.view || LIST_EMPTY(&mm->threads))
			continue;
		if (cnt == FUTEX_WAITV_MAX) {
			deadline_ns = lesser(deadline_ns, now_ns() + POLL_NS);
			break;
		}
		futexes[cnt++] = (struct futex_waitv){
			.uaddr = (uintptr_t)shared_region__doorbell(&mm->shared), .flags = FUTEX_32
		};
	}
	deadline = to_timespec(deadline_ns);
	/* A seccomp filter may be older than this call. */
	if (syscall(SYS_futex_waitv, futexes, cnt, 0, &deadline, CLOCK_MONOTONIC) < 0 &&
	    (errno == ENOSYS || errno == EPERM))
		usleep(POLL_NS / NSEC_PER_USEC);
}

static void serve(struct tracer *tracer)
{
	uint64_t round_ns = now_ns() + PERIOD_NS, end_ns = UINT64_MAX, round_cnt = 0;

	for (uint64_t now = 0; !tracer->is_stopping || (tracer->thread_cnt && now < end_ns);) {
		wait_until(tracer, lesser(round_ns, tracer->wake_ns));
		if (__atomic_exchange_n(&remote_has_events, 0, __ATOMIC_SEQ_CST)) {
			take_stops(tracer);
			if (!tracer->is_stopping)
				read_profiler_socket(tracer);
		}
		answer_doorbells(tracer);

		now = now_ns();
		if (now >= tracer->wake_ns)
			wake_threads(tracer, now);
		if (now >= round_ns) {
			do_periodic_work(tracer, round_cnt++ == 0);
			round_ns = now + PERIOD_NS;
		}
		if (tracer->sender.err && !tracer->is_stopping)
			give_up(tracer);
		if (tracer->is_stopping)
			end_ns = lesser(end_ns, now + STOPPING_LIMIT_NS);
	}
}

void tracer__run(const struct tracing_opts *opts, int socket)
{
	struct tracer tracer = {
		.opts = *opts,
		.sender = { opts->program_fd, socket, opts->is_command ? 0 : STALL_LIMIT_NS, 0 },
		.wake_ns = UINT64_MAX,
	};

	isolate_process(socket, opts->program_fd);
	prove_own_filters(&tracer);
	for (size_t i = 0; !opts->has_bursts && i < opts->pid_cnt; i++)
		add_target(&tracer, opts->pids[i]);
	tracer__notify(&tracer, 0);
	remote_has_events = true;
	serve(&tracer);
	_exit(EXIT_SUCCESS);
}
