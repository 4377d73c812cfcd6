// SPDX-License-Identifier: GPL-2.0
/* Serves the threads of an address space from its code cache, and keeps that cache valid. */
#include <errno.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "dispatcher.h"
#include "stack_copy.h"

/* A call that has been let through may take effect at any moment. */
static bool is_being_remapped(const struct address_space *mm, struct range range)
{
	const struct thread *thread;

	LIST_FOREACH(thread, &mm->threads, link) {
		if (call_effect__remaps(&thread->last_call, range))
			return true;
	}
	return false;
}

bool dispatcher__read_code(void *ctx, struct source_code *source)
{
	struct address_space *mm = ctx;
	struct code_region *region =
		code_regions__find(&mm->code, &mm->maps, mm->reader, source->pc);

	if (!region)
		return false;
	if (!region->is_in_use)
		region->may_change |= is_being_remapped(mm, region->range);
	region->is_in_use = true;
	return code_regions__read(&mm->code, region, mm->reader, source);
}

/* Unless @evicts_all, threads that are in a system call or wait for an answer are not disturbed. */
static int evict(struct address_space *mm, bool evicts_all)
{
	struct thread *thread;

	LIST_FOREACH(thread, &mm->threads, link) {
		thread->is_being_evicted =
			thread->place == PLACE_INSIDE && (evicts_all || !thread__hold(thread));
		if (thread->is_being_evicted)
			thread__interrupt(thread);
	}
	LIST_FOREACH(thread, &mm->threads, link) {
		struct user_regs_struct regs;

		if (!thread->is_being_evicted)
			continue;
		if (remote__await(thread->tid).kind == STOP_NONE)
			return -ETIMEDOUT;
		if (remote__get_regs(thread->tid, &regs))
			thread__leave(thread, &regs);
		else
			thread__mark_outside(thread);
	}
	return 0;
}

int dispatcher__evict_all(struct address_space *mm)
{
	return evict(mm, true);
}

static int flush(struct address_space *mm)
{
	int err = evict(mm, false);

	if (!err && mm->cache)
		code_cache__clear(mm->cache);
	return err;
}

int dispatcher__distrust(struct address_space *mm, struct range range)
{
	int err = code_regions__trust_any_of(&mm->code, range) ? flush(mm) : 0;

	code_regions__distrust(&mm->code, range);
	map_reader__invalidate(&mm->maps, range);
	return err;
}

int dispatcher__start_afresh(struct address_space *mm)
{
	if (!mm->code.cnt)
		return 0;
	mm->code.cnt = 0;
	map_reader__invalidate(&mm->maps, EVERYWHERE);
	return flush(mm);
}

void dispatcher__sync_profiler(struct address_space *mm)
{
	struct thread *thread;

	if (!mm->opts->waits_for_names || !mm->process.pid)
		return;
	LIST_FOREACH(thread, &mm->threads, link)
		thread__send_log(thread);
	sender__sync(mm->sender, mm->process.pid);
}

int dispatcher__begin_call(struct thread *thread, const struct call_effect *effect)
{
	dispatcher__end_call(thread);
	thread->last_call = *effect;
	if (thread->mm->opts->keeps_order) {
		thread__send_log(thread);
		thread__end_chunk(thread, SAMPLE_END_SYSCALL);
	}
	if (effect->unmaps)
		dispatcher__sync_profiler(thread->mm);
	for (int i = 0; i < CALL_MAX_RANGES; i++) {
		int err = dispatcher__distrust(thread->mm, effect->remapped[i]);

		if (err)
			return err;
	}
	return 0;
}

void dispatcher__end_call(struct thread *thread)
{
	/* The mappings may have been read again while the call was under way. */
	for (int i = 0; i < CALL_MAX_RANGES; i++)
		map_reader__invalidate(&thread->mm->maps, thread->last_call.remapped[i]);
	thread->last_call = (struct call_effect){ 0 };
}

/* Does a call with that effect have to be made in the original code, with the tracer watching? */
static bool must_watch(const struct address_space *mm, const struct call_effect *effect)
{
	for (int i = 0; i < CALL_MAX_RANGES; i++) {
		if (code_regions__trust_any_of(&mm->code, effect->remapped[i]))
			return true;
	}
	return effect->needs_own_code || effect->objection ||
	       call_effect__remaps(effect, shared_region__range(&mm->shared));
}

/* Begins the call if translated code may make it. */
static bool allow_call_inside(struct thread *thread, const struct call *call)
{
	const struct call_effect effect = call__effect(call, thread->tid);

	return !must_watch(thread->mm, &effect) && !dispatcher__begin_call(thread, &effect);
}

static int translate(struct thread *thread, enum request request, uint64_t pc, uint32_t *entry)
{
	struct address_space *mm = thread->mm;
	int err;

	mm->reader = thread->tid;
	code_regions__begin_reading(&mm->code);
	err = code_cache__serve(mm->cache, request, pc, entry);
	if (err == -ENOSPC) {
		err = flush(mm);
		if (err)
			return err;
		code_regions__begin_reading(&mm->code);
		err = code_cache__serve(mm->cache, request, pc, entry);
	}
	return err ? -ENOEXEC : 0;
}

static int find_entry(struct thread *thread, const struct user_regs_struct *regs, uint64_t pc,
		      uint32_t *entry)
{
	bool restarts = will_restart(regs), is_at_call;
	const struct call call = call__in(regs, restarts ? restarted_call(regs) : (long)regs->rax);
	char code[SYSCALL_LEN] = { 0 };

	remote__read(thread->tid, pc, code, sizeof(code));
	is_at_call = memcmp(code, INSN_SYSCALL, SYSCALL_LEN) == 0;
	if (is_at_call && !allow_call_inside(thread, &call))
		return -EBUSY;
	if (!restarts)
		return translate(thread, REQUEST_BLOCK, pc, entry);

	/*
	 * The kernel restarts a call by stepping back over it, so enter just after the runtime's.
	 */
	*entry = code_cache__runtime(thread->mm->cache)->after_call;
	return is_at_call ? 0 : -EBUSY;
}

int dispatcher__enter(struct thread *thread, struct user_regs_struct *regs)
{
	struct address_space *mm = thread->mm;
	uint32_t entry;
	uint64_t pc;
	int err;

	/* Restartable sequences can be recognised only once their signature is known. */
	if (rseq_sections__learn_signature(&mm->code.rseq, thread->tid)) {
		err = dispatcher__start_afresh(mm);
		if (err)
			return err;
	}
	rseq__abort_section(thread->tid, regs);
	pc = regs->rip - (will_restart(regs) ? SYSCALL_LEN : 0);
	err = find_entry(thread, regs, pc, &entry);
	if (err)
		return err;
	if (!thread__enter_at(thread, regs, pc, entry))
		return -ENOEXEC;
	thread__send_stack(thread, regs, pc);
	return 0;
}

/* Of a thread that waits for an answer. R9 is not saved, and nothing here needs it. */
static struct call call_in_slot(const struct slot *slot, long nr)
{
	const uint64_t *regs = slot->regs;

	return (struct call){
		nr, { regs[GPR_DI], regs[GPR_SI], regs[GPR_DX], regs[GPR_R10], regs[GPR_R8] }
	};
}

static bool was_call_cut(struct thread *thread)
{
	const struct slot *slot = thread->slot;
	const struct call call = call_in_slot(slot, slot->call_nr);
	enum cut_verdict verdict = cut_call__judge(&thread->cut, &call, (long)slot->regs[GPR_AX]);

	if (verdict == CUT_NEVER)
		return false;
	thread->cut.was_woken = thread__may_have_lost_signal(thread);
	return verdict == CUT_LIKELY || thread->cut.was_woken;
}

/* Returns 0 and where the thread goes on, or fails as dispatcher__enter() does. */
static int handle_request(struct thread *thread, enum request request, uint32_t *entry)
{
	struct slot *slot = thread->slot;
	struct call call;

	dispatcher__end_call(thread);
	switch (request) {
	case REQUEST_CALL:
		call = call_in_slot(slot, (long)slot->regs[GPR_AX]);
		*entry = code_cache__runtime(thread->mm->cache)->allowed_call;
		return allow_call_inside(thread, &call) ? 0 : -EBUSY;
	case REQUEST_CHECK_RESULT:
		if (was_call_cut(thread))
			return -EBUSY;
		slot->has_unchecked_result = slot->is_in_call = false;
		break;
	case REQUEST_CONTINUE:
		thread__send_log(thread);
		thread__empty_log(thread);
		thread__send_waiting_stack(thread);
		break;
	default:
		break;
	}
	return translate(thread, request, slot->pc, entry);
}

int dispatcher__serve(struct thread *thread)
{
	struct slot *slot = thread->slot;
	uint32_t request, entry;
	int err = -EBUSY;

	if (thread->place != PLACE_INSIDE)
		return 0;
	request = __atomic_load_n(&slot->request, __ATOMIC_ACQUIRE);
	if (!request)
		return 0;
	if (!thread__must_detach(thread))
		err = handle_request(thread, request, &entry);
	if (err) {
		thread->must_run_natively = err == -ENOEXEC;
		/* This wakes it from the runtime's own wait, and from no call of the target's. */
		remote__interrupt(thread->tid);
		return err == -ETIMEDOUT ? err : 0;
	}
	slot->resume = thread->mm->shared.addr + entry;
	slot->may_continue = true;
	__atomic_store_n(&slot->request, REQUEST_NONE, __ATOMIC_RELEASE);
	syscall(SYS_futex, &slot->request, FUTEX_WAKE, 1);
	return 0;
}
