// SPDX-License-Identifier: GPL-2.0
/* The life of a watch: it is armed, ended, checked, and queued for the profiler's main thread. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "user/base/base.h"
#include "watch_slots.h"
#include "watchpoints.h"

/* A thread keeps its registers for this long after its latest watch was armed. */
#define IDLE_LIMIT_NS (1500 * NSEC_PER_MSEC)
/* The predicted traps must be over within three times their cost, and that of so many more. */
#define START_ALLOWANCE_TRAPS 40
#define TRIAL_TRAPS 16

struct slot {
	pthread_mutex_t lock;
	struct watch_slot *shared;
	struct watchpoints points;
	struct watch_plan plan;
	bool is_metering; /* the plan's watch has its times, and waits for its meter */
	uint64_t armed_ns; /* by the wall clock */
	uint64_t running_ns; /* the watchpoints' reading when they were armed */
};

struct watch_slots {
	int program_fd;
	uint64_t trap_ns;
	int outcomes[2]; /* a pipe */
	/* The first event on any thread makes the kernel patch itself, slowly. These stay open. */
	struct watchpoints trial;
	struct slot slots[WATCH_SLOT_CNT];
};

static void queue(struct watch_slots *slots, const struct watch_outcome *outcome)
{
	/* If the pipe is full, the main thread has stalled, and samples are being lost too. */
	if (write(slots->outcomes[1], outcome, sizeof(*outcome)) < 0)
		return;
}

bool watch_slots__next_outcome(struct watch_slots *slots, struct watch_outcome *out)
{
	return read(slots->outcomes[0], out, sizeof(*out)) == sizeof(*out);
}

static void close_slot(struct slot *slot)
{
	watchpoints__close(&slot->points);
	*slot->shared = (struct watch_slot){ 0 };
	slot->running_ns = 0;
	slot->is_metering = false;
}

/* If the predicted traps did not come at once, the thread had gone on, or the sample was wrong. */
static bool has_started_in_time(const struct watch_slots *slots, const struct slot *slot,
				const struct watch_clock *clock)
{
	uint64_t trap_cnt = 3 * slot->plan.clock.known_traps + START_ALLOWANCE_TRAPS;

	return clock->stage != WATCH_STARTING &&
	       clock->start_ns <= slot->running_ns + trap_cnt * slots->trap_ns;
}

static void leave_out_traps(struct reuse_time *time, uint64_t traps_ns)
{
	time->ns -= lesser(time->ns, traps_ns);
}

static void read_watch(const struct watch_slots *slots, const struct watch_clock *clock,
		       uint64_t end_ns, struct watch *watch)
{
	watch__read_clock(watch, clock, end_ns);
	leave_out_traps(&watch->of_line, slots->trap_ns);
	leave_out_traps(&watch->of_likely_words,
			(clock->later_traps + clock->is_likely_word_reused) * slots->trap_ns);
}

static int arm(struct watch_slots *slots, struct slot *slot, const uint64_t *words,
	       unsigned int word_cnt, struct watch_clock clock)
{
	struct watch_slot *shared = slot->shared;
	uint32_t tid = slot->plan.watch.sample.tid;
	int err = watchpoints__open(&slot->points, (pid_t)tid, slots->program_fd);

	if (err)
		return err;
	memcpy(shared->words, words, sizeof(shared->words));
	shared->clock = clock;
	shared->kernel_traps = 0;
	shared->tid = tid;
	slot->armed_ns = now_ns();
	return watchpoints__arm(&slot->points, words, word_cnt);
}

/* The registers would otherwise be idle until the next tick. Returns true if the meter runs. */
static bool begin_meter(struct watch_slots *slots, struct slot *slot)
{
	const struct watch_clock clock = { .stage = WATCH_METERING,
					   .start_ns = slot->running_ns,
					   .trap_ns = slots->trap_ns };

	slot->is_metering = true;
	if (arm(slots, slot, slot->plan.metered_words, WATCH_REGISTERS, clock))
		close_slot(slot);
	return slot->is_metering;
}

/* With @may_meter, the thread has not gone on since the trap that ended its watch. */
static void end_watch(struct watch_slots *slots, struct slot *slot, bool may_meter)
{
	struct watch_outcome outcome = { .state = WATCHES_ON };
	struct watch *watch = &slot->plan.watch;
	struct watchpoints_reading reading;
	struct watch_clock clock;

	if (slot->shared->clock.stage == WATCH_IDLE)
		return;
	if (watchpoints__disarm(&slot->points, &reading) || reading.is_dead) {
		close_slot(slot);
		return;
	}
	clock = slot->shared->clock;
	slot->shared->clock.stage = WATCH_IDLE;
	outcome.has_thread_ended = reading.has_thread_ended;

	if (slot->is_metering)
		meter_reading__read_clock(&watch->meter, &clock, reading.running_ns);
	else if (has_started_in_time(slots, slot, &clock))
		read_watch(slots, &clock, reading.running_ns, watch);
	else
		outcome.state = WATCHES_LATE;
	may_meter &= slot->plan.has_meter && !slot->is_metering && clock.stage == WATCH_OVER &&
		     outcome.state == WATCHES_ON && !slot->shared->must_close;
	slot->is_metering = false;
	slot->running_ns = reading.running_ns;
	if (reading.is_worn || outcome.state != WATCHES_ON)
		close_slot(slot);
	if (may_meter && begin_meter(slots, slot))
		return;
	outcome.watch = *watch;
	queue(slots, &outcome);
}

static void arm_locked(struct watch_slots *slots, struct slot *slot, struct watch_planner *planner,
		       const struct sample_header *header, const struct sample_ref *refs)
{
	const struct sample_header *earlier = &slot->plan.watch.sample;
	bool is_same_thread = slot->shared->tid == header->tid &&
			      earlier->target_id == header->target_id &&
			      earlier->exec_cnt == header->exec_cnt;
	bool replaces = is_same_thread && watch_clock__is_running(&slot->shared->clock) &&
			!slot->shared->must_close;
	int err;

	end_watch(slots, slot, false);
	if (!is_same_thread || slot->shared->must_close)
		close_slot(slot);
	if (!watch_planner__plan(planner, header, refs, replaces ? WATCH_REPLACE_ODDS : 1,
				 &slot->plan))
		return;
	if (!slot->plan.word_cnt) {
		queue(slots,
		      &(struct watch_outcome){ .watch = slot->plan.watch, .state = WATCHES_ON });
		return;
	}
	err = arm(slots, slot, slot->plan.words, slot->plan.word_cnt, slot->plan.clock);
	if (!err)
		return;
	close_slot(slot);
	if (err != -ESRCH)
		queue(slots, &(struct watch_outcome){ .watch = slot->plan.watch,
						      .state = err == -ENOSPC ? WATCHES_IN_USE
									      : WATCHES_DEAD });
}

void watch_slots__arm(struct watch_slots *slots, struct watch_planner *planner,
		      const struct sample_header *header, const struct sample_ref *refs)
{
	struct slot *slot = &slots->slots[header->tid % WATCH_SLOT_CNT];

	pthread_mutex_lock(&slot->lock);
	arm_locked(slots, slot, planner, header, refs);
	pthread_mutex_unlock(&slot->lock);
}

void watch_slots__disarm(struct watch_slots *slots, uint32_t tid, bool may_meter)
{
	struct slot *slot = &slots->slots[tid % WATCH_SLOT_CNT];

	pthread_mutex_lock(&slot->lock);
	if (slot->shared->tid == tid)
		end_watch(slots, slot, may_meter);
	if (slot->shared->must_close)
		close_slot(slot);
	pthread_mutex_unlock(&slot->lock);
}

void watch_slots__sweep(struct watch_slots *slots, bool takes_all)
{
	for (struct slot *slot = slots->slots; slot < slots->slots + WATCH_SLOT_CNT; slot++) {
		const struct watch_slot *shared = slot->shared;

		pthread_mutex_lock(&slot->lock);
		/* A watch is still over if the thread has moved to a CPU with no arming thread. */
		if (shared->clock.stage == WATCH_OVER)
			end_watch(slots, slot, false);
		if (shared->tid && (takes_all || shared->must_close ||
				    now_ns() > slot->armed_ns + IDLE_LIMIT_NS)) {
			end_watch(slots, slot, false);
			close_slot(slot);
		}
		pthread_mutex_unlock(&slot->lock);
	}
}

/* On some virtual machines, watchpoints open without an error and then never fire. */
static int try_watch(struct watch_slots *slots)
{
	static volatile uint64_t word;
	uint32_t tid = gettid();
	struct watch_slot *shared = slots->slots[tid % WATCH_SLOT_CNT].shared;
	uint64_t addr = (uintptr_t)&word, costs_ns[TRIAL_TRAPS];
	struct watchpoints_reading reading;
	struct watch_clock clock;
	int err = watchpoints__open(&slots->trial, 0, slots->program_fd);

	if (err)
		return err;
	*shared = (struct watch_slot){ .tid = tid, .words = { addr } };
	shared->clock = (struct watch_clock){ .stage = WATCH_STARTING, .known_traps = TRIAL_TRAPS };
	err = watchpoints__arm(&slots->trial, &addr, 1);
	for (int i = 0; !err && i < TRIAL_TRAPS; i++) {
		uint64_t start_ns = now_ns();

		word = i;
		costs_ns[i] = now_ns() - start_ns;
	}
	if (!err)
		err = watchpoints__disarm(&slots->trial, &reading);
	clock = shared->clock;
	*shared = (struct watch_slot){ 0 };
	if (err)
		return err;

	qsort(costs_ns, TRIAL_TRAPS, sizeof(*costs_ns), compare_u64);
	slots->trap_ns = costs_ns[TRIAL_TRAPS / 2];
	return clock.stage == WATCH_WAITING && clock.start_ns ? 0 : -ENODEV;
}

int watch_slots__new(const struct watch_slots_opts *opts, struct watch_slots **out,
		     uint64_t *trap_ns)
{
	struct watch_slots *slots = calloc(1, sizeof(*slots));
	pthread_mutexattr_t attr;
	int err;

	if (!slots || pipe2(slots->outcomes, O_CLOEXEC | O_NONBLOCK)) {
		free(slots);
		return -ENOMEM;
	}
	/* The main thread may hold a lock that a real-time thread wants. */
	pthread_mutexattr_init(&attr);
	pthread_mutexattr_setprotocol(&attr, PTHREAD_PRIO_INHERIT);
	for (int i = 0; i < WATCH_SLOT_CNT; i++) {
		pthread_mutex_init(&slots->slots[i].lock, &attr);
		slots->slots[i].shared = &opts->shared[i];
	}
	slots->program_fd = opts->program_fd;

	err = try_watch(slots);
	if (err) {
		watch_slots__free(slots);
		return err;
	}
	*trap_ns = slots->trap_ns;
	*out = slots;
	return 0;
}

void watch_slots__free(struct watch_slots *slots)
{
	if (!slots)
		return;
	for (struct slot *slot = slots->slots; slot < slots->slots + WATCH_SLOT_CNT; slot++) {
		close_slot(slot);
		pthread_mutex_destroy(&slot->lock);
	}
	watchpoints__close(&slots->trial);
	close(slots->outcomes[0]);
	close(slots->outcomes[1]);
	free(slots);
}
