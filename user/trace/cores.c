// SPDX-License-Identifier: GPL-2.0
/* Merges the traces of several cores in the order of their clocks. */
#include <errno.h>
#include <stdlib.h>

#include "cores.h"
#include "user/base/message.h"

struct core {
	struct reader *reader;
	struct event event; /* EVENT_END once its file has ended */
	size_t next;
	uint64_t clock; /* of its next reference */
};

struct cores {
	size_t cnt;
	struct core all[MAX_CPUS];
	struct ref refs[MAX_EVENT_REFS];
};

/* Moves to the core's next reference, and adds the cycles before it to the core's clock. */
static int advance(struct core *core)
{
	int err = 0;

	while (!err && core->event.kind != EVENT_END && core->next >= core->event.ref_cnt) {
		core->next = 0;
		err = reader__next(core->reader, &core->event);
	}
	if (err || core->event.kind == EVENT_END)
		return err;
	if (__builtin_add_overflow(core->clock,
				   core->event.delays ? core->event.delays[core->next] : 0,
				   &core->clock) ||
	    core->clock == UINT64_MAX)
		return fail(-EINVAL, "%s: its cycles add up to more than 64 bits hold",
			    reader__input(core->reader)->name);
	return 0;
}

static int start_core(struct core *core)
{
	const struct trace_info *info = reader__info(core->reader);
	int err;

	if (info->mode != MODE_TRACE || info->has_threads || info->reduction.method ||
	    info->names_objects)
		return fail(-EINVAL, "%s is not the plain trace of one core, as the first file is",
			    reader__input(core->reader)->name);
	core->event.kind = EVENT_REFS;
	err = advance(core);
	if (!err && core->event.kind == EVENT_END)
		message("warning: %s has no reference, so its core is idle",
			reader__input(core->reader)->name);
	return err;
}

int cores__open(struct reader *first, char *const *paths, size_t cnt, const struct read_opts *opts,
		struct cores **out)
{
	struct cores *cores;
	int err;

	if (cnt > MAX_CPUS) {
		reader__free(first);
		return fail(-E2BIG, "that is %zu cores, and --protocol takes up to %d", cnt,
			    MAX_CPUS);
	}
	cores = calloc(1, sizeof(*cores));
	if (!cores) {
		reader__free(first);
		return fail(-ENOMEM, "out of memory");
	}
	cores->cnt = cnt;
	cores->all[0].reader = first;
	for (size_t i = 0; i < cnt; i++) {
		err = i ? reader__open(paths[i], opts, &cores->all[i].reader) : 0;
		if (err)
			goto cleanup;
		err = start_core(&cores->all[i]);
		if (err)
			goto cleanup;
	}
	*out = cores;
	return 0;

cleanup:
	cores__free(cores);
	return err;
}

void cores__free(struct cores *cores)
{
	for (size_t i = 0; cores && i < cores->cnt; i++)
		reader__free(cores->all[i].reader);
	free(cores);
}

static struct core *earliest(struct cores *cores)
{
	struct core *found = NULL;

	for (struct core *core = cores->all; core < cores->all + cores->cnt; core++) {
		if (core->event.kind != EVENT_END && (!found || core->clock < found->clock))
			found = core;
	}
	return found;
}

int cores__next(struct cores *cores, struct event *event)
{
	struct core *core;
	size_t cnt = 0;
	int err = 0;

	while (!err && cnt < MAX_EVENT_REFS && (core = earliest(cores))) {
		cores->refs[cnt] = core->event.refs[core->next++];
		cores->refs[cnt++].thread = core - cores->all;
		core->clock++;
		err = advance(core);
	}
	*event = (struct event){ .kind = cnt ? EVENT_REFS : EVENT_END,
				 .refs = cores->refs,
				 .ref_cnt = cnt };
	return err;
}
