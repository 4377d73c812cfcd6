// SPDX-License-Identifier: GPL-2.0
/*
 * The threads of the optimistic engine. Each has some of the logical processes, and goes round a
 * loop: exchange messages and learn the global virtual time under the one lock, collect fossils,
 * deliver the messages, and run the process that is furthest behind for a while.
 */
#include <pthread.h>
#include <sched.h>

#include "logical_process.h"
#include "sim/util/grow.h"
#include "time_warp.h"

/* A process that is further ahead than this would mostly be rolled back. */
#define MAX_LOG_ROOM 4096
#define MIN_LOG_ROOM 4

/* The messages that wait for one process. */
struct mailbox {
	struct message_queue queue;
	uint32_t earliest_queued;
	uint32_t floor; /* its process sends nothing earlier before it next looks here */
};

struct time_warp {
	struct time_warp_opts opts;
	const struct touch *window;
	size_t window_cnt;
	uint8_t *supplied;
	unsigned int cpu_cnt;
	struct logical_process *lps[MAX_CPUS];

	pthread_mutex_t lock; /* for the rest */
	struct mailbox boxes[MAX_CPUS];
	uint32_t global_time;
	uint64_t news; /* counts changes; an idle thread polls it without the lock */
	int err;
};

/* One thread's state. It has process `first`, and every thread_cnt-th after it. */
struct worker {
	struct time_warp *warp;
	unsigned int first;
	struct message_queue outbox;
	struct message_queue inbox;
	uint32_t global_time;
	unsigned int slowest;
	uint64_t news;
	int err;
};

/* Declares `cpu`. */
#define FOR_OWN_CPUS(worker)                                                    \
	for (unsigned int cpu = (worker)->first; cpu < (worker)->warp->cpu_cnt; \
	     cpu += (worker)->warp->opts.thread_cnt)

int time_warp__new(const struct time_warp_opts *opts, struct time_warp **out)
{
	struct time_warp *warp = calloc(1, sizeof(*warp));

	if (warp)
		warp->supplied = calloc(opts->window_room, sizeof(*warp->supplied));
	if (!warp || !warp->supplied) {
		free(warp);
		return -ENOMEM;
	}
	warp->opts = *opts;
	pthread_mutex_init(&warp->lock, NULL);
	*out = warp;
	return 0;
}

void time_warp__free(struct time_warp *warp)
{
	if (!warp)
		return;
	for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++) {
		struct logical_process *lp = warp->lps[cpu];

		private_cache__fini(&lp->cache);
		free(lp->refs);
		free(lp->incoming.all);
		free(lp->log);
		free(lp);
		free(warp->boxes[cpu].queue.all);
	}
	free(warp->supplied);
	free(warp);
}

static int add_process(struct time_warp *warp)
{
	struct logical_process *lp = calloc(1, sizeof(*lp));

	if (!lp)
		return -ENOMEM;
	lp->protocol = warp->opts.protocol;
	lp->cpu = warp->cpu_cnt;
	lp->supplied = warp->supplied;
	lp->quantum = 1;
	lp->log = calloc(MAX_LOG_ROOM, sizeof(*lp->log));
	lp->refs = calloc(warp->opts.window_room, sizeof(*lp->refs));
	warp->lps[warp->cpu_cnt++] = lp;
	return lp->log && lp->refs ? private_cache__init(&lp->cache, &warp->opts.geometry)
				   : -ENOMEM;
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

int time_warp__begin(struct time_warp *warp, const struct touch *window, size_t cnt,
		     unsigned int cpu_cnt)
{
	int err = 0;

	while (!err && warp->cpu_cnt < cpu_cnt)
		err = add_process(warp);
	warp->window = window;
	warp->window_cnt = cnt;
	warp->global_time = 0;
	for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++) {
		struct logical_process *lp = warp->lps[cpu];

		lp->window = window;
		lp->log_room = log_room_for(warp);
		lp->ref_cnt = lp->next_ref = lp->now = lp->stalled_at = lp->waiters = 0;
		warp->boxes[cpu].queue.cnt = warp->boxes[cpu].floor = 0;
		warp->boxes[cpu].earliest_queued = END_OF_TIME;
	}
	return err;
}

/*
 * Gives each of the thread's processes its references. Whose a touch is cannot be predicted, so
 * there is no branch: those of other threads are written to a place that is never read.
 */
static void take_own_refs(struct worker *worker)
{
	const struct time_warp *warp = worker->warp;
	struct own_ref *ends[MAX_CPUS], unused;
	uint8_t is_own[MAX_CPUS] = { 0 };

	for (unsigned int cpu = 0; cpu < MAX_CPUS; cpu++)
		ends[cpu] = &unused;
	FOR_OWN_CPUS(worker) {
		ends[cpu] = warp->lps[cpu]->refs;
		is_own[cpu] = true;
		warp->lps[cpu]->outbox = &worker->outbox;
	}
	for (uint32_t time = 0, cnt = warp->window_cnt; time < cnt; time++) {
		const struct touch touch = warp->window[time];

		*ends[touch.cpu] =
			(struct own_ref){ .line = touch.line, time, touch.is_write, !touch.others };
		ends[touch.cpu] += is_own[touch.cpu];
	}
	FOR_OWN_CPUS(worker)
		warp->lps[cpu]->ref_cnt = ends[cpu] - warp->lps[cpu]->refs;
}

static uint32_t earliest(uint32_t a, uint32_t b)
{
	return a < b ? a : b;
}

static void post(struct worker *worker)
{
	for (size_t i = 0; i < worker->outbox.cnt; i++) {
		const struct message *message = &worker->outbox.all[i];
		struct mailbox *box = &worker->warp->boxes[message->to];

		if (message_queue__add(&box->queue, *message))
			worker->err = -ENOMEM;
		if (message->kind < MESSAGE_WAITING)
			box->earliest_queued = earliest(box->earliest_queued, message->time);
	}
	worker->outbox.cnt = 0;
}

static void collect(struct worker *worker, unsigned int cpu)
{
	const struct logical_process *lp = worker->warp->lps[cpu];
	struct mailbox *box = &worker->warp->boxes[cpu];

	worker->err = worker->err ? worker->err : lp->err;
	for (size_t i = 0; i < box->queue.cnt; i++) {
		if (message_queue__add(&worker->inbox, box->queue.all[i]))
			worker->err = -ENOMEM;
	}
	box->floor = earliest(logical_process__next_time(lp), box->earliest_queued);
	box->queue.cnt = 0;
	box->earliest_queued = END_OF_TIME;
}

/* Under the one lock no message is in transit, so the global virtual time is exact. */
static void exchange(struct worker *worker)
{
	struct time_warp *warp = worker->warp;
	bool has_posted = worker->outbox.cnt;
	uint32_t global_time = END_OF_TIME;

	pthread_mutex_lock(&warp->lock);
	post(worker);
	FOR_OWN_CPUS(worker)
		collect(worker, cpu);
	for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++) {
		uint32_t time = earliest(warp->boxes[cpu].floor, warp->boxes[cpu].earliest_queued);

		worker->slowest = time < global_time ? cpu : worker->slowest;
		global_time = earliest(global_time, time);
	}
	if (has_posted || worker->err ||
	    (global_time == END_OF_TIME && warp->global_time != global_time))
		__atomic_fetch_add(&warp->news, 1, __ATOMIC_RELAXED);
	if (!warp->err)
		warp->err = worker->err;
	worker->err = warp->err;
	worker->global_time = warp->global_time = global_time;
	worker->news = __atomic_load_n(&warp->news, __ATOMIC_RELAXED);
	pthread_mutex_unlock(&warp->lock);
}

/* Runs the process that is furthest behind, of those that can run. Returns false if none can. */
static bool take_turn(struct worker *worker)
{
	struct logical_process *chosen = NULL;
	uint32_t chosen_time = END_OF_TIME;

	FOR_OWN_CPUS(worker) {
		struct logical_process *lp = worker->warp->lps[cpu];
		uint32_t time = logical_process__next_time(lp);

		if (time < chosen_time && !lp->is_blocked && !lp->stalled_at) {
			chosen = lp;
			chosen_time = time;
		}
	}
	if (chosen)
		logical_process__run(chosen, worker->slowest);
	FOR_OWN_CPUS(worker)
		logical_process__wake_waiters(worker->warp->lps[cpu]);
	return chosen;
}

int time_warp__work(struct time_warp *warp, unsigned int thread)
{
	struct worker worker = { .warp = warp, .first = thread };

	if (thread >= warp->cpu_cnt)
		return 0;
	for (take_own_refs(&worker);; worker.inbox.cnt = 0) {
		exchange(&worker);
		FOR_OWN_CPUS(&worker)
			logical_process__commit(warp->lps[cpu], worker.global_time);
		if (worker.err || worker.global_time == END_OF_TIME)
			break;
		for (size_t i = 0; i < worker.inbox.cnt && !warp->lps[worker.inbox.all[i].to]->err;
		     i++)
			logical_process__receive(warp->lps[worker.inbox.all[i].to],
						 &worker.inbox.all[i]);
		if (take_turn(&worker) || worker.inbox.cnt || worker.outbox.cnt)
			continue;
		while (__atomic_load_n(&warp->news, __ATOMIC_RELAXED) == worker.news)
			sched_yield();
	}
	free(worker.outbox.all);
	free(worker.inbox.all);
	return worker.err;
}

void time_warp__end(struct time_warp *warp)
{
	uint8_t *end = warp->supplied + warp->window_cnt;

	for (uint8_t *at = warp->supplied; (at = memchr(at, true, end - at)); *at = false)
		warp->lps[warp->window[at - warp->supplied].cpu]->counts.of[CPU_TRANSFERS]++;
	warp->window_cnt = 0;
}

void time_warp__count(const struct time_warp *warp, unsigned int cpu, struct cpu_counts *sum)
{
	if (cpu < warp->cpu_cnt)
		cpu_counts__add(sum, &warp->lps[cpu]->counts, 1);
}

void time_warp__add_stats(const struct time_warp *warp, uint64_t stats[WARP_STAT_CNT])
{
	for (unsigned int cpu = 0; cpu < warp->cpu_cnt; cpu++) {
		for (int stat = 0; stat < WARP_STAT_CNT; stat++)
			stats[stat] += warp->lps[cpu]->stats[stat];
	}
}
