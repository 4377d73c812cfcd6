// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "recovery.h"
#include "thread.h"

struct address_space *address_space__new(pid_t pid, struct sender *sender,
					 const struct tracing_opts *opts)
{
	int pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
	struct address_space *mm = pidfd < 0 ? NULL : calloc(1, sizeof(*mm));

	if (!mm) {
		if (pidfd >= 0)
			close(pidfd);
		return NULL;
	}
	mm->process = (struct process){ .pid = pid, .pidfd = pidfd };
	mm->sender = sender;
	mm->opts = opts;
	return mm;
}

void address_space__free(struct address_space *mm)
{
	shared_region__abandon(&mm->shared);
	code_cache__free(mm->cache);
	code_regions__fini(&mm->code);
	process__close(&mm->process);
	free(mm);
}

/* A call that has been let through may take effect at any moment. */
static bool is_being_remapped(const struct address_space *mm, struct range range)
{
	const struct thread *thread;

	LIST_FOREACH(thread, &mm->threads, link) {
		for (int i = 0; i < CALL_MAX_RANGES; i++) {
			if (range__overlaps(thread->last_call.remapped[i], range))
				return true;
		}
	}
	return false;
}

static bool read_code(void *ctx, struct source_code *source)
{
	struct address_space *mm = ctx;
	struct code_region *region = code_regions__find(&mm->code, mm->reader, source->pc);

	if (!region)
		return false;
	if (!region->is_in_use)
		region->may_change |= is_being_remapped(mm, region->range);
	region->is_in_use = true;
	return code_regions__read(&mm->code, region, mm->reader, source);
}

static int fill_region(struct address_space *mm)
{
	const struct code_cache_opts opts = { mm->shared.view, mm->opts->logs_fetches, read_code,
					      mm };
	int err = code_cache__new(&opts, &mm->cache);

	if (err)
		return err;
	calls__mark(&mm->shared.view[REGION_CALLS], mm->opts->keeps_order);
	shared_region__header(&mm->shared)->after_call = code_cache__runtime(mm->cache)->after_call;
	return 0;
}

static const char *objection_for(int err)
{
	switch (-err) {
	case 0:
	case EAGAIN:
	case EBUSY:
		return NULL;
	case ENOEXEC:
		return "it has no vDSO with room for a system call";
	case EACCES:
	case EPERM:
		return "a policy forbids it to have new executable memory";
	case EMFILE:
		return "too many processes are being traced at once";
	default:
		return "there is no memory for translated code, or it may have no more";
	}
}

int address_space__set_up(struct address_space *mm, struct stop stop, const char **objection)
{
	struct maps maps = maps__read(stop.tid);
	struct injection injection;
	int err = -EAGAIN;

	if (has_foreign_region(stop.tid, &maps, &mm->shared)) {
		*objection = "another misscurve is tracing it";
		goto cleanup;
	}
	err = injection__begin(&injection, stop, &maps);
	if (!err) {
		recovery__unmap(&injection, &maps);
		err = shared_region__map(&mm->shared, &injection);
		injection__end(&injection);
	}
	if (!err)
		err = fill_region(mm);
	*objection = objection_for(err == -ESRCH ? 0 : err);

cleanup:
	maps__fini(&maps);
	return err && err != -EBUSY ? -EAGAIN : err;
}

int address_space__tear_down(struct address_space *mm, struct stop stop)
{
	struct maps maps = maps__read(stop.tid);
	struct injection injection;
	int err = injection__begin(&injection, stop, &maps);

	if (!err) {
		if (!mm->shared.view || shared_region__is_whole(&mm->shared, &maps))
			shared_region__unmap(&mm->shared, &injection);
		recovery__unmap(&injection, &maps);
		injection__end(&injection);
		err = injection.err;
	}
	maps__fini(&maps);
	if (err == -EAGAIN || err == -EBUSY || err == -ESRCH)
		return err == -EBUSY ? err : -EAGAIN;
	shared_region__abandon(&mm->shared);
	return 0;
}

static int flush(struct address_space *mm)
{
	int err = address_space__evict(mm, false);

	if (!err && mm->cache)
		code_cache__clear(mm->cache);
	return err;
}

int address_space__translate(struct address_space *mm, pid_t tid, enum request request, uint64_t pc,
			     uint32_t *entry)
{
	int err;

	mm->reader = tid;
	err = code_cache__serve(mm->cache, request, pc, entry);
	if (err == -ENOSPC) {
		err = flush(mm);
		if (!err)
			err = code_cache__serve(mm->cache, request, pc, entry);
	}
	return err && err != -ETIMEDOUT ? -ENOEXEC : err;
}

int address_space__evict(struct address_space *mm, bool wholly)
{
	struct thread *thread;
	int err = 0;

	LIST_FOREACH(thread, &mm->threads, link) {
		thread->is_being_evicted = thread->is_inside && (wholly || !thread__hold(thread));
		if (thread->is_being_evicted)
			remote__interrupt(thread->tid);
	}
	LIST_FOREACH(thread, &mm->threads, link) {
		struct user_regs_struct regs;

		if (err || !thread->is_being_evicted)
			continue;
		if (remote__await(thread->tid).kind == STOP_NONE)
			err = -ETIMEDOUT;
		else if (remote__get_regs(thread->tid, &regs))
			thread__leave(thread, &regs);
		else
			thread__lose(thread);
	}
	return err;
}

int address_space__distrust(struct address_space *mm, struct range range)
{
	int err = code_regions__trust_any_of(&mm->code, range) ? flush(mm) : 0;

	code_regions__distrust(&mm->code, range);
	return err;
}

int address_space__learn_rseq(struct address_space *mm, pid_t tid)
{
	if (!rseq_sections__learn_signature(&mm->code.rseq, tid) || !mm->code.cnt)
		return 0;
	mm->code.cnt = 0;
	return flush(mm);
}

void address_space__sync_profiler(struct address_space *mm)
{
	struct thread *thread;

	if (!mm->opts->waits_for_names || !mm->process.pid)
		return;
	LIST_FOREACH(thread, &mm->threads, link)
		thread__send_log(thread);
	sender__sync(mm->sender, mm->process.pid);
}

bool address_space__must_watch(const struct address_space *mm, const struct call_effect *effect)
{
	for (int i = 0; i < CALL_MAX_RANGES; i++) {
		if (range__overlaps(effect->remapped[i], shared_region__range(&mm->shared)) ||
		    code_regions__trust_any_of(&mm->code, effect->remapped[i]))
			return true;
	}
	return effect->needs_own_code || effect->objection;
}

bool address_space__has_thread_inside(const struct address_space *mm)
{
	const struct thread *thread;

	LIST_FOREACH(thread, &mm->threads, link) {
		if (thread->is_inside)
			return true;
	}
	return false;
}
