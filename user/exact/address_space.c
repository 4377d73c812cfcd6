// SPDX-License-Identifier: GPL-2.0
/* Prepares an address space for tracing, and takes out of it again what that put in. */
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "address_space.h"
#include "blocking.h"
#include "calls.h"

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
	prefilter__init(&mm->filter, false);
	return mm;
}

void address_space__free(struct address_space *mm)
{
	shared_region__abandon(&mm->shared);
	code_cache__free(mm->cache);
	code_regions__fini(&mm->code);
	map_reader__fini(&mm->maps);
	process__close(&mm->process);
	free(mm);
}

static int fill_region(struct address_space *mm, read_code_fn *read_code)
{
	const struct code_cache_opts opts = { .region = mm->shared.view,
					      .logs_fetches = mm->opts->logs_fetches,
					      .read = read_code,
					      .ctx = mm,
					      .shows_registers = mm->opts->copies_stacks,
					      .has_short_logs = mm->opts->filters };
	int err = code_cache__new(&opts, &mm->cache);

	if (err)
		return err;
	calls__mark(&mm->shared.view[REGION_CALLS], mm->opts->keeps_order);
	blocking_calls__mark(&mm->shared.view[REGION_SLOW_CALLS]);
	shared_region__header(&mm->shared)->after_call = code_cache__runtime(mm->cache)->after_call;
	return 0;
}

static const char *objection_for(int err)
{
	switch (-err) {
	case 0:
	case EAGAIN:
	case EBUSY:
	case ESRCH:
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

int address_space__set_up(struct address_space *mm, struct stop stop, read_code_fn *read_code,
			  const char **objection)
{
	struct injection injection;
	int err;

	if (old_regions__have_live_owner(&mm->old_regions, &mm->maps, stop.tid)) {
		*objection = "another misscurve is tracing it";
		return -EAGAIN;
	}
	err = injection__begin(&injection, stop, &mm->maps);
	if (!err) {
		old_regions__unmap(&mm->old_regions, &mm->maps, &injection);
		err = shared_region__map(&mm->shared, &injection);
		injection__end(&injection);
	}
	if (!err)
		err = fill_region(mm, read_code);
	*objection = objection_for(err);
	return err && err != -EBUSY ? -EAGAIN : err;
}

int address_space__tear_down(struct address_space *mm, struct stop stop)
{
	struct injection injection;
	int err;

	map_reader__refresh(&mm->maps, stop.tid);
	err = injection__begin(&injection, stop, &mm->maps);
	if (!err) {
		if (!mm->shared.view || shared_region__is_whole(&mm->shared, &mm->maps, stop.tid))
			shared_region__unmap(&mm->shared, &injection);
		old_regions__unmap(&mm->old_regions, &mm->maps, &injection);
		injection__end(&injection);
		err = injection.err;
	}
	if (err == -EBUSY)
		return err;
	if (err == -EAGAIN || err == -ESRCH)
		return -EAGAIN;
	shared_region__abandon(&mm->shared);
	return 0;
}

bool address_space__has_lost_region(struct address_space *mm, pid_t tid)
{
	struct mapping any;

	map_reader__refresh(&mm->maps, tid);
	/* A thread that is exiting shows no mapping at all. */
	return mm->shared.view && !shared_region__is_whole(&mm->shared, &mm->maps, tid) &&
	       map_reader__next(&mm->maps, tid, 0, &any);
}
