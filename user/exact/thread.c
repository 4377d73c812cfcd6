// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <linux/futex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "code/recipe.h"
#include "thread.h"
#include "user/base/base.h"

#define SYSCALL_BYTES 0x050f
#define SHORT_LOG_REFS 1024

struct thread *thread__new(struct address_space *mm, pid_t pid, pid_t tid)
{
	struct thread *thread = calloc(1, sizeof(*thread));

	if (!thread)
		return NULL;
	thread->tid = tid;
	thread->pid = pid;
	thread->mm = mm;
	LIST_INSERT_HEAD(&mm->threads, thread, link);
	return thread;
}

static uint64_t offset_of_slot(const struct thread *thread)
{
	return (uint8_t *)thread->slot - thread->mm->shared.view;
}

void thread__free(struct thread *thread)
{
	thread__lose(thread);
	if (thread->slot && thread->mm->shared.view)
		thread->mm->is_slot_taken[(offset_of_slot(thread) - REGION_SLOTS) / SLOT_SIZE] =
			false;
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

static void empty_log(struct thread *thread)
{
	thread->sent_cnt = thread->mm->opts->keeps_order ? LOG_REFS - SHORT_LOG_REFS : 0;
	thread->slot->cursor =
		EMPTY_CURSOR + (int64_t)(thread->sent_cnt * sizeof(struct sample_ref));
	thread->slot->has_recipes = false;
}

void thread__send_log(struct thread *thread)
{
	const struct sample_header header = { .pid = thread->pid, .tid = thread->tid };
	struct slot *slot = thread->slot;
	struct sample_ref *refs;
	uint64_t end, cnt;

	if (!thread->is_inside)
		return;
	end = ((uint64_t)__atomic_load_n(&slot->cursor, __ATOMIC_ACQUIRE) - EMPTY_CURSOR) /
	      sizeof(*refs);
	if (end <= thread->sent_cnt || end > ARRAY_SIZE(slot->log))
		return;
	refs = &slot->log[thread->sent_cnt];
	cnt = end - thread->sent_cnt;
	if (slot->has_recipes)
		cnt = recipes__expand(refs, cnt);
	sender__send(thread->mm->sender, &header, refs, cnt);
	thread->sent_cnt = end;
	thread->ref_cnt += cnt;
}

void thread__end_chunk(struct thread *thread, enum sample_end end, uint64_t cost_ns)
{
	const struct sample_header header = {
		.pid = thread->pid,
		.tid = thread->tid,
		.probe_ns = cost_ns < UINT32_MAX ? cost_ns : UINT32_MAX,
		.end = end,
	};

	sender__send(thread->mm->sender, &header, NULL, 0);
}

int thread__note_call(struct thread *thread, const struct call_effect *effect)
{
	int err = 0;

	thread->last_call = *effect;
	if (thread->mm->opts->keeps_order) {
		thread__send_log(thread);
		thread__end_chunk(thread, SAMPLE_END_SYSCALL, 0);
	}
	if (effect->unmaps)
		address_space__sync_profiler(thread->mm);
	for (int i = 0; !err && i < CALL_MAX_RANGES; i++)
		err = address_space__distrust(thread->mm, effect->remapped[i]);
	return err;
}

/* One that may has been taken note of. */
static bool may_call_inside(struct thread *thread, const struct call *call)
{
	const struct call_effect effect = call__effect(call, thread->tid);

	return !address_space__must_watch(thread->mm, &effect) &&
	       !thread__note_call(thread, &effect);
}

/* The kernel restarts a call by stepping back over it, so such a thread enters just after ours. */
static int find_entry(struct thread *thread, const struct user_regs_struct *regs, uint64_t pc,
		      uint32_t *entry)
{
	bool restarts = will_restart(regs);
	const struct call call = call__in(regs, restarts ? restarted_call(regs) : (long)regs->rax);
	uint16_t code = 0;

	remote__read(thread->tid, pc, &code, sizeof(code));
	if (code == SYSCALL_BYTES ? !may_call_inside(thread, &call) : restarts)
		return -EBUSY;
	*entry = code_cache__runtime(thread->mm->cache)->after_call;
	return restarts ? 0
			: address_space__translate(thread->mm, thread->tid, REQUEST_BLOCK, pc,
						   entry);
}

int thread__enter(struct thread *thread, struct user_regs_struct *regs)
{
	uint64_t pc = regs->rip - (will_restart(regs) ? SYSCALL_LEN : 0), slot_addr;
	struct address_space *mm = thread->mm;
	struct slot *slot;
	uint32_t entry;
	int err = find_entry(thread, regs, pc, &entry);

	if (err)
		return err;
	if (!thread->slot && !take_slot(thread))
		return -ENOEXEC;

	slot = thread->slot;
	slot_addr = mm->shared.addr + offset_of_slot(thread);
	empty_log(thread);
	slot->regs[GPR_CX] = regs->rcx;
	slot->regs[GPR_R11] = regs->r11;
	slot->pc = pc;
	slot->fs_base = regs->fs_base;
	slot->request_addr = slot_addr + offsetof(struct slot, request);
	slot->request = REQUEST_NONE;
	slot->may_continue = true;
	slot->is_in_call = will_restart(regs);
	slot->tid = thread->tid;

	regs->rip = mm->shared.addr + entry;
	regs->gs_base = slot_addr + SLOT_GS_OFFSET;
	thread->is_inside = mm->was_entered = true;
	remote__set_regs(thread->tid, regs);
	return 0;
}

void thread__leave(struct thread *thread, struct user_regs_struct *regs)
{
	struct address_space *mm = thread->mm;
	uint64_t offset = regs->rip - mm->shared.addr;
	const struct rseq_section *section;

	if (!thread->is_inside)
		return;
	if (offset < REGION_DATA && code_cache__recover(mm->cache, offset, thread->slot, regs))
		thread->left_at = offset;

	/* While it was inside, the kernel may have taken its section to be over. */
	section = rseq_sections__find(&mm->code.rseq, (struct range){ regs->rip, regs->rip + 1 });
	if (section)
		regs->rip = section->abort_pc;
	regs->gs_base = 0;
	remote__set_regs(thread->tid, regs);
	thread__lose(thread);
}

void thread__lose(struct thread *thread)
{
	if (!thread->is_inside)
		return;
	/* First, since an area whose tracer has died is unmapped only if it shows no thread. */
	thread->slot->tid = 0;
	thread__send_log(thread);
	thread->is_inside = false;
}

bool thread__hold(struct thread *thread)
{
	struct slot *slot = thread->slot;

	__atomic_store_n(&slot->may_continue, false, __ATOMIC_SEQ_CST);
	return __atomic_load_n(&slot->is_in_call, __ATOMIC_SEQ_CST) ||
	       __atomic_load_n(&slot->request, __ATOMIC_SEQ_CST);
}

static int handle_request(struct thread *thread, enum request request, uint32_t *entry)
{
	const struct slot *slot = thread->slot;
	const uint64_t *regs = slot->regs;

	thread->last_call = (struct call_effect){ 0 };
	if (request == REQUEST_CALL) {
		const struct call call = {
			(long)regs[GPR_AX],
			{ regs[GPR_DI], regs[GPR_SI], regs[GPR_DX], regs[GPR_R10], regs[GPR_R8] },
		};

		*entry = code_cache__runtime(thread->mm->cache)->allowed_call;
		return may_call_inside(thread, &call) ? 0 : -EBUSY;
	}
	if (request == REQUEST_CONTINUE) {
		thread__send_log(thread);
		empty_log(thread);
	}
	return address_space__translate(thread->mm, thread->tid, request, slot->pc, entry);
}

int thread__serve(struct thread *thread)
{
	struct slot *slot = thread->slot;
	uint32_t request, entry;
	int err;

	if (!thread->is_inside || thread->is_done || thread->mm->is_leaving)
		return 0;
	request = __atomic_load_n(&slot->request, __ATOMIC_ACQUIRE);
	if (!request)
		return 0;
	err = handle_request(thread, request, &entry);
	if (err) {
		thread->must_run_natively = err == -ENOEXEC;
		remote__interrupt(thread->tid);
		return err == -ETIMEDOUT ? err : 0;
	}
	slot->resume = thread->mm->shared.addr + entry;
	slot->may_continue = true;
	__atomic_store_n(&slot->request, REQUEST_NONE, __ATOMIC_RELEASE);
	syscall(SYS_futex, &slot->request, FUTEX_WAKE, 1);
	return 0;
}
