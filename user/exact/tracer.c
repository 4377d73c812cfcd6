// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tracer.h"
#include "user/base/units.h"
#include "preflight.h"

static int compare_ids(const void *left, const void *right)
{
	return *(const pid_t *)left - *(const pid_t *)right;
}

pid_t process_of(pid_t tid)
{
	const struct sysfile status = sysfile__read("/proc/%d/status", tid);
	long long pid = 0;

	sysfile__field(&status, "Tgid", 10, &pid);
	return (pid_t)pid;
}

struct address_space *tracer__add_address_space(struct tracer *tracer, pid_t pid)
{
	struct address_space *mm = address_space__new(pid, &tracer->sender, &tracer->opts);

	if (!mm)
		return NULL;
	/* Between bursts, and on all threads but one, calls go unseen. */
	mm->code.trusts_nothing = tracer->opts.has_bursts;
	mm->is_leaving = tracer->is_stopping;
	LIST_INSERT_HEAD(&tracer->address_spaces, mm, link);
	return mm;
}

/* Only a process that shares another's memory can have that one's area ready for use. */
static struct address_space *address_space_shared_by(const struct tracer *tracer, pid_t tid)
{
	struct maps maps = maps__read(tid);
	struct address_space *mm;

	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		if (mm->cache && shared_region__is_whole(&mm->shared, &maps) &&
		    mapping__allows(maps__find(&maps, mm->shared.addr), 'x'))
			break;
	}
	maps__fini(&maps);
	return mm;
}

struct address_space *tracer__address_space_of(const struct tracer *tracer, pid_t pid, pid_t tid)
{
	struct address_space *mm;

	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		if (mm->process.pid == pid && !process__has_exited(&mm->process))
			return mm;
	}
	return address_space_shared_by(tracer, tid);
}

void tracer__retire(struct tracer *tracer, pid_t pid)
{
	struct address_space *mm;

	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		if (mm->process.pid == pid)
			mm->process.pid = 0;
	}
}

void tracer__free_unused(struct tracer *tracer)
{
	for (struct address_space *mm = LIST_FIRST(&tracer->address_spaces), *next; mm; mm = next) {
		next = LIST_NEXT(mm, link);
		if (!LIST_EMPTY(&mm->threads) ||
		    (mm->process.pid && !process__has_exited(&mm->process)))
			continue;
		LIST_REMOVE(mm, link);
		address_space__free(mm);
	}
}

struct thread *tracer__add_thread(struct tracer *tracer, struct address_space *mm, pid_t pid,
				  pid_t tid)
{
	struct thread *thread = mm ? thread__new(mm, pid, tid) : NULL;

	if (thread && !tsearch(thread, &tracer->threads_by_id, compare_ids)) {
		thread__free(thread);
		return NULL;
	}
	tracer->thread_cnt += thread != NULL;
	return thread;
}

struct thread *tracer__thread(const struct tracer *tracer, pid_t tid)
{
	struct thread **found = tfind(&tid, &tracer->threads_by_id, compare_ids);

	return found ? *found : NULL;
}

void tracer__forget(struct tracer *tracer, struct thread *thread)
{
	if (!thread)
		return;
	thread__lose(thread);
	if (thread->burst.start_ns)
		thread__end_burst(thread);
	tdelete(thread, &tracer->threads_by_id, compare_ids);
	tracer->thread_cnt--;
	thread__free(thread);
}

/* Never PTRACE_O_EXITKILL: the targets must outlive the tracer. */
static unsigned long ptrace_options(const struct tracing_opts *opts)
{
	unsigned long options = PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEEXIT;

	if (opts->has_bursts)
		return options;
	return options | PTRACE_O_TRACECLONE |
	       (opts->is_command ? PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK : 0);
}

/* A thread that is attached and not added, as when its ID has passed on, is let go at its stop. */
int tracer__seize(struct tracer *tracer, struct address_space *mm, pid_t pid, pid_t tid)
{
	int err = remote__seize(tid, ptrace_options(&tracer->opts));

	if (err)
		return err;
	if (process_of(tid) != pid)
		return -ESRCH;
	return tracer__add_thread(tracer, mm, pid, tid) ? 0 : -ENOMEM;
}

/* A thread that is dying cannot be seized either, and that is no reason to give up. */
static const char *explain_failure(pid_t tid)
{
	const struct sysfile status = sysfile__read("/proc/%d/status", tid);

	return objection_to_status(&status, getpid());
}

static size_t seize_some(struct tracer *tracer, struct address_space *mm, size_t most,
			 const char **objection)
{
	DIR *tasks = opendir(label("/proc/%d/task", mm->process.pid).text);
	const struct dirent *task;
	size_t cnt = 0;

	while (tasks && cnt < most && (task = readdir(tasks))) {
		pid_t tid = (pid_t)strtol(task->d_name, NULL, 10);

		if (!tid || tracer__thread(tracer, tid))
			continue;
		if (!tracer__seize(tracer, mm, mm->process.pid, tid))
			cnt++;
		else if (objection && !*objection)
			*objection = explain_failure(tid);
	}
	if (tasks)
		closedir(tasks);
	return cnt;
}

size_t tracer__seize_threads(struct tracer *tracer, struct address_space *mm)
{
	const char *objection = NULL;
	size_t cnt = seize_some(tracer, mm, SIZE_MAX, &objection);

	if (objection)
		tracer__refuse(tracer, mm, objection);
	return cnt;
}

void tracer__wake_at(struct tracer *tracer, struct thread *thread, uint64_t wake_ns)
{
	thread->wake_ns = wake_ns;
	if (wake_ns && wake_ns < tracer->wake_ns)
		tracer->wake_ns = wake_ns;
}

void tracer__release(struct tracer *tracer, struct address_space *mm)
{
	const struct thread *thread;

	mm->is_leaving = true;
	/* It takes a thread to unmap the area. */
	if (LIST_EMPTY(&mm->threads) && mm->shared.addr && mm->process.pid &&
	    !process__has_exited(&mm->process))
		seize_some(tracer, mm, 1, NULL);
	LIST_FOREACH(thread, &mm->threads, link) {
		if (!thread->is_inside)
			remote__interrupt(thread->tid);
	}
	address_space__evict(mm, true);
}

void tracer__notify(const struct tracer *tracer, pid_t refused_pid)
{
	send(tracer->sender.profiler_fd, &(struct notice){ refused_pid, 0 }, sizeof(struct notice),
	     MSG_DONTWAIT | MSG_NOSIGNAL);
}

void tracer__refuse(struct tracer *tracer, struct address_space *mm, const char *objection)
{
	if (mm->is_leaving)
		return;
	tracer__release(tracer, mm);
	if (!mm->process.pid)
		return;
	/* A command's profile goes on to its end, and may be over before a tick finds it native. */
	if (tracer->opts.is_command && mm->was_entered && !LIST_EMPTY(&mm->threads))
		thread__end_chunk(LIST_FIRST(&mm->threads), SAMPLE_END_UNSUPPORTED, 0);
	say_refusal(mm->process.pid, mm->was_entered, objection);
	tracer__notify(tracer, mm->process.pid);
}

int tracer__check_stuck(struct tracer *tracer, struct address_space *mm, int err)
{
	if (err == -ETIMEDOUT)
		tracer__refuse(tracer, mm, "one of its threads is stuck in the kernel");
	return err;
}
