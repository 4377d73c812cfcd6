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
	struct address_space *space = pidfd < 0 ? NULL : calloc(1, sizeof(*space));

	if (!space) {
		if (pidfd >= 0)
			close(pidfd);
		return NULL;
	}
	space->process = (struct process){ .pid = pid, .pidfd = pidfd };
	space->sender = sender;
	space->opts = opts;
	return space;
}

void address_space__free(struct address_space *space)
{
	shared_region__abandon(&space->area);
	code_cache__free(space->cache);
	code_regions__fini(&space->regions);
	process__close(&space->process);
	free(space);
}

/* A call that has been let through may take effect at any moment. */
static bool is_being_remapped(const struct address_space *space, struct range range)
{
	const struct thread *thread;

	LIST_FOREACH(thread, &space->threads, link) {
		for (int i = 0; i < CALL_MAX_RANGES; i++) {
			if (range__overlaps(thread->last_call.remapped[i], range))
				return true;
		}
	}
	return false;
}

static bool read_code(void *ctx, struct source_code *source)
{
	struct address_space *space = ctx;
	struct region *region = code_regions__find(&space->regions, space->reader, source->pc);

	if (!region)
		return false;
	if (!region->is_in_use)
		region->may_change |= is_being_remapped(space, region->range);
	region->is_in_use = true;
	return code_regions__read(&space->regions, region, space->reader, source);
}

static int fill_area(struct address_space *space)
{
	const struct code_cache_opts opts = { space->area.view, space->opts->logs_fetches,
					      read_code, space };
	int err = code_cache__new(&opts, &space->cache);

	if (err)
		return err;
	calls__mark(&space->area.view[AREA_CALLS], space->opts->keeps_order);
	shared_region__header(&space->area)->after_call =
		code_cache__runtime(space->cache)->after_call;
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

int address_space__set_up(struct address_space *space, struct stop stop, const char **objection)
{
	struct maps maps = maps__read(stop.tid);
	struct injection injection;
	int err = -EAGAIN;

	if (has_foreign_area(stop.tid, &maps, &space->area)) {
		*objection = "another misscurve is tracing it";
		goto cleanup;
	}
	err = injection__begin(&injection, stop, &maps);
	if (!err) {
		recovery__unmap(&injection, &maps);
		err = shared_region__map(&space->area, &injection);
		injection__end(&injection);
	}
	if (!err)
		err = fill_area(space);
	*objection = objection_for(err == -ESRCH ? 0 : err);

cleanup:
	maps__fini(&maps);
	return err && err != -EBUSY ? -EAGAIN : err;
}

int address_space__tear_down(struct address_space *space, struct stop stop)
{
	struct maps maps = maps__read(stop.tid);
	struct injection injection;
	int err = injection__begin(&injection, stop, &maps);

	if (!err) {
		if (!space->area.view || shared_region__is_whole(&space->area, &maps))
			shared_region__unmap(&space->area, &injection);
		recovery__unmap(&injection, &maps);
		injection__end(&injection);
		err = injection.err;
	}
	maps__fini(&maps);
	if (err == -EAGAIN || err == -EBUSY || err == -ESRCH)
		return err == -EBUSY ? err : -EAGAIN;
	shared_region__abandon(&space->area);
	return 0;
}

static int flush(struct address_space *space)
{
	int err = address_space__evict(space, false);

	if (!err && space->cache)
		code_cache__clear(space->cache);
	return err;
}

int address_space__translate(struct address_space *space, pid_t tid, enum request request,
			     uint64_t pc, uint32_t *entry)
{
	int err;

	space->reader = tid;
	err = code_cache__serve(space->cache, request, pc, entry);
	if (err == -ENOSPC) {
		err = flush(space);
		if (!err)
			err = code_cache__serve(space->cache, request, pc, entry);
	}
	return err && err != -ETIMEDOUT ? -ENOEXEC : err;
}

int address_space__evict(struct address_space *space, bool wholly)
{
	struct thread *thread;
	int err = 0;

	LIST_FOREACH(thread, &space->threads, link) {
		thread->is_being_evicted = thread->is_inside && (wholly || !thread__hold(thread));
		if (thread->is_being_evicted)
			remote__interrupt(thread->tid);
	}
	LIST_FOREACH(thread, &space->threads, link) {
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

int address_space__distrust(struct address_space *space, struct range range)
{
	int err = code_regions__trust_any_of(&space->regions, range) ? flush(space) : 0;

	code_regions__distrust(&space->regions, range);
	return err;
}

int address_space__learn_rseq(struct address_space *space, pid_t tid)
{
	if (!rseq_sections__learn_signature(&space->regions.rseq, tid) || !space->regions.cnt)
		return 0;
	space->regions.cnt = 0;
	return flush(space);
}

void address_space__settle(struct address_space *space)
{
	struct thread *thread;

	if (!space->opts->waits_for_names || !space->process.pid)
		return;
	LIST_FOREACH(thread, &space->threads, link)
		thread__harvest(thread);
	sender__settle(space->sender, space->process.pid);
}

bool address_space__must_watch(const struct address_space *space, const struct call_effect *effect)
{
	for (int i = 0; i < CALL_MAX_RANGES; i++) {
		if (range__overlaps(effect->remapped[i], shared_region__range(&space->area)) ||
		    code_regions__trust_any_of(&space->regions, effect->remapped[i]))
			return true;
	}
	return effect->needs_own_code || effect->objection;
}

bool address_space__is_inhabited(const struct address_space *space)
{
	const struct thread *thread;

	LIST_FOREACH(thread, &space->threads, link) {
		if (thread->is_inside)
			return true;
	}
	return false;
}
