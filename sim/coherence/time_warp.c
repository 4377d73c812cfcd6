// SPDX-License-Identifier: GPL-2.0
/*
 * Gives the logical processes their turns. A thread goes round a loop: it claims that one of its
 * processes which is furthest behind, delivers its messages, runs it for a while, and posts what it
 * has sent. Threads may join at any time, and the processes are shared out among those that have.
 * No lock is common to all.
 *
 * The global virtual time is the lowest floor of all mailboxes. But the floors are read one after
 * another. A message could slip past, from a process that is yet to be read to one that has been.
 * So a sender counts each round of posts before it raises its own floor, and a reading holds only
 * if that count has stayed the same.
 */
#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "mailbox.h"
#include "time_warp.h"

/* A process that is further ahead than this would mostly be rolled back. */
#define MAX_LOG_ROOM 2048
#define MIN_LOG_ROOM 4
/* A thread that has looked for work so many times in vain takes that of others. */
#define POLLS_BEFORE_STEALING 256
/* Two lines of a real cache, since some CPUs fetch those in pairs. */
#define APART _Alignas(128)

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps threads apart. */
struct process {
	APART struct mailbox box;
	bool is_claimed; /* atomic; the thread that has set it may use the rest */
	APART struct logical_process lp;
	struct message_queue inbox;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps threads apart. */
struct time_warp {
	struct time_warp_opts opts;
	unsigned int cpu_cnt;
	struct process *processes[MAX_CPUS];
	struct warp_window *running;
	/* These are atomic. */
	unsigned int thread_cnt;
	int err;

	APART uint64_t post_cnt; /* atomic */
	APART struct warp_window *filling;
	uint64_t stats[WARP_STAT_CNT]; /* those that no process keeps */
	struct warp_window windows[2];
};

static void *new_apart(size_t size)
{
	void *memory = aligned_alloc(_Alignof(struct process), size);

	return memory ? memset(memory, 0, size) : NULL;
}

int time_warp__new(const struct time_warp_opts *opts, struct time_warp **out)
{
	struct time_warp *warp = new_apart(sizeof(*warp));

	if (!warp)
		return -ENOMEM;
	warp->opts = *opts;
	warp->running = &warp->windows[0];
	warp->filling = &warp->windows[1];
	*out = warp;
	return 0;
}

void time_warp__free(struct time_warp *warp)
{
	if (!warp)
		return;
	for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++) {
		struct process *process = warp->processes[cpu];

		logical_process__fini(&process->lp);
		mailbox__fini(&process->box);
		free(process->inbox.all);
		free(process);
	}
	warp_window__fini(warp->running);
	warp_window__fini(warp->filling);
	free(warp);
}

static int add_process(struct time_warp *warp)
{
	struct process *process = new_apart(sizeof(*process));
	unsigned int cpu = warp->cpu_cnt;

	if (!process)
		return -ENOMEM;
	mailbox__init(&process->box);
	warp->processes[warp->cpu_cnt++] = process;
	return logical_process__init(&process->lp, cpu, warp->opts.protocol, &warp->opts.geometry,
				     MAX_LOG_ROOM);
}

/* Each entry of a log may stand for a message to each other process, and for its reply. */
static size_t log_room_for(const struct time_warp *warp)
{
	size_t entry_bytes = sizeof(struct change) + 2 * sizeof(struct message) * warp->cpu_cnt;
	size_t room = MAX_LOG_ROOM;

	while (room > MIN_LOG_ROOM && room * entry_bytes * warp->cpu_cnt > warp->opts.memory_bytes)
		room /= 2;
	return room;
}

int time_warp__add(struct time_warp *warp, const struct warp_window *refs)
{
	return warp_window__append(warp->filling, refs);
}

int time_warp__begin(struct time_warp *warp, unsigned int cpu_cnt)
{
	struct warp_window *emptied = warp->running;

	while (warp->cpu_cnt < cpu_cnt) {
		if (add_process(warp))
			return -ENOMEM;
	}
	warp->running = warp->filling;
	warp->filling = emptied;
	warp->thread_cnt = 0;
	for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++) {
		logical_process__begin(&warp->processes[cpu]->lp, warp->running,
				       log_room_for(warp));
		mailbox__reset(&warp->processes[cpu]->box);
	}
	return 0;
}

/* Returns the global virtual time, and gives a process that is at that time. */
static uint32_t global_time(const struct time_warp *warp, unsigned int *slowest)
{
	uint64_t post_cnt;
	uint32_t time;

	do {
		post_cnt = __atomic_load_n(&warp->post_cnt, __ATOMIC_ACQUIRE);
		time = END_OF_TIME;
		*slowest = 0;
		for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++) {
			uint32_t floor = mailbox__floor(&warp->processes[cpu]->box);

			*slowest = floor < time ? cpu : *slowest;
			time = floor < time ? floor : time;
		}
	} while (post_cnt != __atomic_load_n(&warp->post_cnt, __ATOMIC_ACQUIRE));
	return time;
}

static void post_all(struct time_warp *warp, struct logical_process *lp)
{
	if (!lp->outbox.cnt)
		return;
	for (const struct message *message = lp->outbox.all;
	     !lp->err && message < lp->outbox.all + lp->outbox.cnt; message++)
		lp->err = mailbox__post(&warp->processes[message->to]->box, message);
	lp->outbox.cnt = 0;
	__atomic_fetch_add(&warp->post_cnt, 1, __ATOMIC_ACQ_REL);
}

static void take_turn(struct time_warp *warp, struct process *process)
{
	struct logical_process *lp = &process->lp;

	mailbox__collect(&process->box, &process->inbox);
	for (size_t i = 0; !lp->err && i < process->inbox.cnt; i++)
		logical_process__receive(lp, &process->inbox.all[i]);
	if (!lp->err && logical_process__has_many_fossils(lp)) {
		unsigned int slowest;

		logical_process__commit(lp, global_time(warp, &slowest));
		logical_process__stall_if_full(lp, slowest);
	}
	/* Messages come first, but give it no right to run ahead of the others. */
	if (!lp->err && !process->inbox.cnt)
		logical_process__run(lp);
	logical_process__wake_waiters(lp);
	post_all(warp, lp);
	if (lp->err)
		__atomic_store_n(&warp->err, lp->err, __ATOMIC_RELAXED);
	else
		mailbox__publish(&process->box, logical_process__next_time(lp),
				 logical_process__can_run(lp));
}

/* Claims the most urgent of process @first and every @stride-th after it; or returns NULL. */
static struct process *claim(struct time_warp *warp, unsigned int first, unsigned int stride)
{
	struct process *chosen = NULL;
	uint32_t chosen_time = END_OF_TIME;

	for (unsigned int cpu = first; cpu < warp->cpu_cnt; cpu += stride) {
		struct process *process = warp->processes[cpu];
		uint32_t time = mailbox__due(&process->box);

		if (time < chosen_time &&
		    !__atomic_load_n(&process->is_claimed, __ATOMIC_RELAXED)) {
			chosen = process;
			chosen_time = time;
		}
	}
	if (chosen && __atomic_exchange_n(&chosen->is_claimed, true, __ATOMIC_ACQUIRE))
		return NULL;
	return chosen;
}

int time_warp__work(struct time_warp *warp)
{
	unsigned int rank = __atomic_fetch_add(&warp->thread_cnt, 1, __ATOMIC_RELAXED), slowest;

	for (unsigned int poll_cnt = 0; rank < warp->cpu_cnt;) {
		bool steals = poll_cnt >= POLLS_BEFORE_STEALING;
		struct process *process;

		if (__atomic_load_n(&warp->err, __ATOMIC_RELAXED))
			break;
		if (steals)
			process = claim(warp, 0, 1);
		else
			process = claim(warp, rank,
					__atomic_load_n(&warp->thread_cnt, __ATOMIC_RELAXED));
		if (process) {
			take_turn(warp, process);
			__atomic_store_n(&process->is_claimed, false, __ATOMIC_RELEASE);
			poll_cnt = 0;
		} else if (!steals) {
			poll_cnt++;
		} else if (global_time(warp, &slowest) == END_OF_TIME) {
			break;
		} else {
			sched_yield();
		}
	}
	return __atomic_load_n(&warp->err, __ATOMIC_RELAXED);
}

static void count_shared(struct time_warp *warp, struct logical_process *lp)
{
	const struct own_refs *refs = &lp->refs;

	for (const struct shared_ref *shared = refs->shared;
	     refs->shared_cnt && shared < refs->shared + refs->shared_cnt; shared++) {
		bool is_write = refs->all[shared->index].is_write;

		lp->counts.of[CPU_TRANSFERS] += shared->was_supplied;
		warp->stats[is_write ? WARP_SHARED_WRITES : WARP_SHARED_READS]++;
		warp->stats[is_write ? WARP_SHARED_WRITE_MISSES : WARP_SHARED_READ_MISSES] +=
			shared->sent_op != 0;
	}
}

void time_warp__end(struct time_warp *warp)
{
	/* The repeats that no process was given count as executed once. */
	warp->stats[WARP_EVENTS] += warp->running->touch_cnt;
	for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++) {
		warp->stats[WARP_EVENTS] -= warp->running->of[cpu].cnt;
		logical_process__commit(&warp->processes[cpu]->lp, END_OF_TIME);
	}
	for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++)
		count_shared(warp, &warp->processes[cpu]->lp);
	warp_window__clear(warp->running);
}

void time_warp__count(const struct time_warp *warp, unsigned int cpu, struct cpu_counts *sum)
{
	if (cpu < warp->cpu_cnt)
		cpu_counts__add(sum, &warp->processes[cpu]->lp.counts, 1);
}

void time_warp__add_stats(const struct time_warp *warp, uint64_t stats[WARP_STAT_CNT])
{
	for (int stat = 0; stat < WARP_STAT_CNT; stat++) {
		stats[stat] += warp->stats[stat];
		for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++)
			stats[stat] += warp->processes[cpu]->lp.stats[stat];
	}
}
