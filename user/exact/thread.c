// SPDX-License-Identifier: GPL-2.0
/* Moves one thread into the shared region and out again, and sends its log to the profiler. */
#include <stdlib.h>
#include <string.h>

#include "code/recipe.h"
#include "thread.h"
#include "user/base/base.h"

/* The room in a log when the order between threads matters. */
#define ORDERED_LOG_WORDS (1024 * WORDS_PER_REF)

struct clock_pair {
	uint64_t tsc;
	uint64_t ns;
};

static struct clock_pair first_reading;

/* In this order, a delay between the two can make a timeout late, but never early. */
static struct clock_pair read_clocks(void)
{
	uint64_t tsc = __builtin_ia32_rdtsc();

	return (struct clock_pair){ tsc, now_ns() };
}

void calibrate_call_times(void)
{
	first_reading = read_clocks();
}

/* Interpolates between the first reading and now. Returns 0 for a time outside of that. */
static uint64_t tsc_to_ns(uint64_t tsc)
{
	const struct clock_pair first = first_reading, now = read_clocks();

	if (tsc < first.tsc || tsc > now.tsc)
		return 0;
	return first.ns + (uint64_t)(share(tsc - first.tsc, now.tsc - first.tsc) *
				     (double)(now.ns - first.ns));
}

struct thread *thread__new(struct address_space *mm, pid_t pid, pid_t tid)
{
	struct thread *thread = calloc(1, sizeof(*thread));

	if (!thread)
		return NULL;
	thread->tid = thread->cut.tid = tid;
	thread->pid = thread->cut.pid = pid;
	thread->mm = mm;
	prefilter__init(&thread->filter, false);
	LIST_INSERT_HEAD(&mm->threads, thread, link);
	return thread;
}

static uint64_t offset_of_slot(const struct thread *thread)
{
	return (uint8_t *)thread->slot - thread->mm->shared.view;
}

void thread__free(struct thread *thread)
{
	struct address_space *mm = thread->mm;

	thread__mark_outside(thread);
	if (thread->slot && mm->shared.view)
		mm->is_slot_taken[(offset_of_slot(thread) - REGION_SLOTS) / SLOT_SIZE] = false;
	LIST_REMOVE(thread, link);
	free(thread);
}

static bool take_slot(struct thread *thread)
{
	struct address_space *mm = thread->mm;
	struct region_header *header = shared_region__header(&mm->shared);
	const bool *free_slot = memchr(mm->is_slot_taken, false, REGION_SLOT_CNT);
	size_t index;

	if (!free_slot)
		return false;
	index = free_slot - mm->is_slot_taken;
	mm->is_slot_taken[index] = true;
	if (header->slot_cnt <= index)
		header->slot_cnt = index + 1;
	thread->slot = (struct slot *)&mm->shared.view[slot_offset(index)];
	return true;
}

/* A short log could hold twice as many, but threads are to take the same turns with either kind. */
static size_t room_in_log(const struct thread *thread)
{
	const struct address_space *mm = thread->mm;

	if (mm->opts->keeps_order)
		return ORDERED_LOG_WORDS;
	return mm->opts->filters && LIST_NEXT(LIST_FIRST(&mm->threads), link) ? LOG_REFS
									      : LOG_WORDS;
}

void thread__empty_log(struct thread *thread)
{
	thread->sent_cnt = LOG_WORDS - room_in_log(thread);
	thread->slot->cursor = EMPTY_CURSOR + (int64_t)(thread->sent_cnt * LOG_WORD);
	thread->slot->has_recipes = false;
}

/* Returns how many references the @cnt words at @log were. */
static size_t send_words(struct thread *thread, uint64_t *log, size_t cnt)
{
	const struct sample_header header = { .pid = thread->pid, .tid = thread->tid };
	struct address_space *mm = thread->mm;
	struct sample_ref *refs = (void *)log;

	if (!mm->opts->filters) {
		cnt /= WORDS_PER_REF;
		if (thread->slot->has_recipes)
			cnt = recipes__expand(refs, cnt);
		sender__send(mm->sender, &header, refs, cnt);
		return cnt;
	}
	if (thread->slot->has_recipes)
		cnt = recipes__expand_short(log, cnt);
	/* A child of vfork() has a profile of its own, and so needs its own windows. */
	sender__send_filtered(mm->sender, &header,
			      thread->pid == mm->process.pid ? &mm->filter : &thread->filter, log,
			      cnt);
	return cnt;
}

void thread__send_log(struct thread *thread)
{
	struct slot *slot = thread->slot;
	uint64_t end;

	if (thread->place != PLACE_INSIDE)
		return;
	end = ((uint64_t)__atomic_load_n(&slot->cursor, __ATOMIC_ACQUIRE) - EMPTY_CURSOR) /
	      LOG_WORD;
	if (end <= thread->sent_cnt || end > ARRAY_SIZE(slot->log))
		return;
	thread->ref_cnt += send_words(thread, &slot->log[thread->sent_cnt], end - thread->sent_cnt);
	thread->sent_cnt = end;
}

static void send_end(struct thread *thread, enum sample_end end, uint64_t cost_ns)
{
	const struct sample_header header = {
		.pid = thread->pid,
		.tid = thread->tid,
		.probe_ns = lesser(cost_ns, UINT32_MAX),
		.end = end,
	};

	sender__send(thread->mm->sender, &header, NULL, 0);
}

void thread__end_chunk(struct thread *thread, enum sample_end end)
{
	send_end(thread, end, 0);
}

void thread__end_burst(struct thread *thread)
{
	if (!thread->burst.end_ns)
		return;
	thread__send_log(thread);
	if (thread->burst.start_ns && thread->mm->was_entered)
		send_end(thread,
			 thread->must_run_natively ? SAMPLE_END_UNSUPPORTED : SAMPLE_END_PAUSE,
			 burst__cost_ns(&thread->burst, thread->pid));
	thread->burst = (struct burst){ 0 };
	thread->is_done = true;
}

bool thread__enter_at(struct thread *thread, struct user_regs_struct *regs, uint64_t pc,
		      uint32_t entry)
{
	struct address_space *mm = thread->mm;
	uint64_t slot_addr;
	struct slot *slot;

	if (!thread->slot && !take_slot(thread))
		return false;
	slot = thread->slot;
	slot_addr = mm->shared.addr + offset_of_slot(thread);
	thread__empty_log(thread);
	slot->regs[GPR_CX] = regs->rcx;
	slot->regs[GPR_R11] = regs->r11;
	slot->pc = pc;
	slot->fs_base = regs->fs_base;
	slot->request_addr = slot_addr + offsetof(struct slot, request);
	slot->request = REQUEST_NONE;
	slot->may_continue = true;
	slot->tid = thread->tid;
	/* A call that the kernel restarts skips the part of the runtime that sets these. */
	slot->is_in_call = will_restart(regs);
	slot->call_nr = (int32_t)restarted_call(regs);
	slot->call_tsc = __builtin_ia32_rdtsc();
	slot->has_unchecked_result = false;

	regs->rip = mm->shared.addr + entry;
	regs->gs_base = slot_addr + SLOT_GS_OFFSET;
	thread->place = PLACE_INSIDE;
	mm->was_entered = true;
	remote__set_regs(thread->tid, regs);
	return true;
}

void thread__leave(struct thread *thread, struct user_regs_struct *regs)
{
	struct address_space *mm = thread->mm;
	uint64_t offset = regs->rip - mm->shared.addr;
	const struct rseq_section *section;

	if (thread->place != PLACE_INSIDE)
		return;
	if (offset < REGION_DATA && code_cache__recover(mm->cache, offset, thread->slot, regs))
		thread->left_at = offset;
	thread->cut.start_ns = tsc_to_ns(thread->slot->call_tsc);

	/*
	 * While the thread was inside, the kernel may have found it outside its restartable
	 * sequence and cleared that. So a thread that comes out into one has to abort it.
	 */
	section = rseq_sections__find(&mm->code.rseq, (struct range){ regs->rip, regs->rip + 1 });
	if (section)
		regs->rip = section->abort_pc;
	regs->gs_base = 0;
	remote__set_regs(thread->tid, regs);
	thread__mark_outside(thread);
}

void thread__mark_outside(struct thread *thread)
{
	if (thread->place != PLACE_INSIDE)
		return;
	/*
	 * This comes first: if the tracer dies, the next unmaps the region only if no slot is in
	 * use.
	 */
	thread->slot->tid = 0;
	thread__send_log(thread);
	thread->place = PLACE_OWN_CODE;
}

bool thread__hold(struct thread *thread)
{
	struct slot *slot = thread->slot;

	__atomic_store_n(&slot->may_continue, false, __ATOMIC_SEQ_CST);
	return __atomic_load_n(&slot->is_in_call, __ATOMIC_SEQ_CST) ||
	       __atomic_load_n(&slot->request, __ATOMIC_SEQ_CST);
}

void thread__interrupt(struct thread *thread)
{
	thread->cut.was_woken = true;
	remote__interrupt(thread->tid);
}

bool thread__may_have_lost_signal(const struct thread *thread)
{
	uint64_t start_ns = thread->place == PLACE_INSIDE ? tsc_to_ns(thread->slot->call_tsc)
							  : thread->cut.start_ns;
	const struct thread *other;

	if (start_ns && thread->mm->signal_ns > greater(start_ns, thread->cut.resumed_ns))
		return true;
	/* The thread that took it may be in a stop that has not been dealt with yet. */
	if (remote__peek(0).kind == STOP_NONE)
		return false;
	LIST_FOREACH(other, &thread->mm->threads, link) {
		if (remote__peek(other->tid).kind == STOP_SIGNAL)
			return true;
	}
	return false;
}

static bool is_in_translated_call(const struct thread *thread)
{
	return thread->place == PLACE_INSIDE &&
	       __atomic_load_n(&thread->slot->is_in_call, __ATOMIC_SEQ_CST);
}

bool thread__suspect_call(struct thread *thread)
{
	const struct slot *slot = thread->slot;

	if (!is_in_translated_call(thread) || !may_restart_silently(slot->call_nr) ||
	    thread->suspect_tsc == slot->call_tsc)
		return false;
	thread->suspect_tsc = slot->call_tsc;
	return true;
}

uint64_t thread__suspect_call_start_ns(const struct thread *thread)
{
	if (!is_in_translated_call(thread) || thread->suspect_tsc != thread->slot->call_tsc)
		return 0;
	return tsc_to_ns(thread->suspect_tsc);
}
