// SPDX-License-Identifier: GPL-2.0
/* Keeps the tracer's lists of address spaces and of threads. */
#include <search.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "tracer.h"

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
	/* Between bursts, and during one on all threads but one, system calls go unseen. */
	mm->code.trusts_nothing = tracer->opts.has_bursts;
	mm->is_leaving = tracer->is_stopping;
	LIST_INSERT_HEAD(&tracer->address_spaces, mm, link);
	return mm;
}

/*
 * A forked child inherits no shared region that is ready for use. So a thread that has one shares
 * its memory with that region's process, as after vfork().
 */
static struct address_space *address_space_shared_by(const struct tracer *tracer, pid_t tid)
{
	struct map_reader maps = { 0 };
	struct address_space *mm;
	struct mapping first;

	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		if (mm->cache && shared_region__is_whole(&mm->shared, &maps, tid) &&
		    map_reader__find_code(&maps, tid, mm->shared.addr, &first))
			break;
	}
	map_reader__fini(&maps);
	return mm;
}

static bool has_live_process(const struct address_space *mm)
{
	return mm->process.pid && !process__has_exited(&mm->process);
}

struct address_space *tracer__address_space_of(const struct tracer *tracer, pid_t pid, pid_t tid)
{
	struct address_space *mm;

	LIST_FOREACH(mm, &tracer->address_spaces, link) {
		if (mm->process.pid == pid && has_live_process(mm))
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
		if (!LIST_EMPTY(&mm->threads) || has_live_process(mm))
			continue;
		LIST_REMOVE(mm, link);
		address_space__free(mm);
	}
}

struct thread *tracer__add_thread(struct tracer *tracer, struct address_space *mm, pid_t pid,
				  pid_t tid)
{
	struct thread *thread = mm ? thread__new(mm, pid, tid) : NULL;

	if (!thread)
		return NULL;
	if (!tsearch(thread, &tracer->threads_by_id, compare_ids)) {
		thread__free(thread);
		return NULL;
	}
	tracer->thread_cnt++;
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
	thread__mark_outside(thread);
	thread__end_burst(thread);
	dispatcher__end_call(thread);
	tdelete(thread, &tracer->threads_by_id, compare_ids);
	tracer->thread_cnt--;
	thread__free(thread);
}

pid_t *tracer__list_threads(const struct tracer *tracer, const struct address_space *mm)
{
	pid_t *tids = calloc(tracer->thread_cnt + 1, sizeof(*tids));
	const struct address_space *each;
	const struct thread *thread;
	size_t cnt = 0;

	LIST_FOREACH(each, &tracer->address_spaces, link) {
		if (!tids || (mm && mm != each))
			continue;
		LIST_FOREACH(thread, &each->threads, link)
			tids[cnt++] = thread->tid;
	}
	return tids;
}

void tracer__wake_at(struct tracer *tracer, struct thread *thread, uint64_t wake_ns)
{
	thread->wake_ns = wake_ns;
	if (wake_ns && wake_ns < tracer->wake_ns)
		tracer->wake_ns = wake_ns;
}

void tracer__notify(const struct tracer *tracer, pid_t refused_pid)
{
	send(tracer->sender.profiler_fd, &(struct notice){ refused_pid, 0 }, sizeof(struct notice),
	     MSG_DONTWAIT | MSG_NOSIGNAL);
}
