// SPDX-License-Identifier: GPL-2.0
/*
 * Reads a target's mappings once a second, and when a sample strays outside them. A forked child
 * that has gone before its first sample is drained gets those of its parent.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/user.h>

#include "live_targets.h"
#include "user/base/base.h"
#include "user/profile/shared_memory.h"

#define REREAD_NS NSEC_PER_SEC
/* A reading holds up a target that maps memory, so the pause after it is so many times as long. */
#define REST_FACTOR 100
/* A traced target is slow anyway, so there a reading of up to this length needs no pause. */
#define TRACED_ALLOWANCE_NS NSEC_PER_MSEC

void live_mappings__clear(struct live_mappings *mappings)
{
	regions__clear(&mappings->mapped);
	free(mappings->text);
	*mappings = (struct live_mappings){ 0 };
}

/* Takes over @text, which is NULL if memory was short. */
static int keep(struct live_mappings *mappings, char *text)
{
	struct maps maps = maps__parse(text ? strdup(text) : NULL);
	int err = maps.text && maps.all ? 0 : -ENOMEM;

	free(mappings->text);
	mappings->text = text;
	mappings->is_told = false;
	regions__clear(&mappings->mapped);
	for (size_t i = 0; !err && i < maps.cnt; i++)
		err = regions__append(&mappings->mapped, maps.all[i].range,
				      mapping__is_shared(&maps, &maps.all[i]) ? MAPPED_SHARED
									      : MAPPED_PRIVATE);
	maps__fini(&maps);
	return err;
}

/* If the process has gone or has called exec, its last mappings stay. */
static int reread(const struct live_targets *targets, struct live_target *target)
{
	struct live_mappings *mappings = &target->mappings;
	uint64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID), spent_ns;
	char *text = process__read_mappings(target->process.pid);

	spent_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns;
	if (targets->opts->mode == MODE_EXACT)
		spent_ns -= lesser(spent_ns, TRACED_ALLOWANCE_NS);
	mappings->rested_ns = now_ns() + spent_ns * REST_FACTOR;
	mappings->stale_ns = mappings->rested_ns + REREAD_NS;

	if (text && live_targets__is_current(targets, target) &&
	    (!mappings->text || strcmp(text, mappings->text) != 0))
		return keep(mappings, text);
	free(text);
	return 0;
}

static int inherit(struct live_targets *targets, struct live_target *target)
{
	struct live_target *parent = live_targets__parent(targets, target);

	if (parent && now_ns() >= parent->mappings.stale_ns && reread(targets, parent))
		return -ENOMEM;
	if (!parent || !parent->mappings.text)
		return 0;
	return keep(&target->mappings, strdup(parent->mappings.text));
}

static bool are_due(struct live_mappings *mappings, const struct sample_ref *refs, size_t cnt)
{
	uint64_t now = now_ns();

	if (now < mappings->rested_ns)
		return false;
	if (now >= mappings->stale_ns)
		return true;
	for (size_t i = 0; i < cnt; i++) {
		if (!regions__find(&mappings->mapped, refs[i].addr, refs[i].addr / PAGE_SIZE))
			return true;
	}
	return false;
}

static void tell(struct live_targets *targets, struct live_target *target)
{
	struct event event = { .kind = EVENT_MAPPINGS, .time_ns = now_ns() };

	for (event.mappings = target->mappings.text; *event.mappings;
	     event.mappings += event.mappings_len) {
		event.mappings_len = strnlen(event.mappings, MAX_MAPPINGS_LEN);
		live_targets__tell(targets, target, event);
	}
	target->mappings.is_told = true;
}

int live_mappings__examine(struct live_targets *targets, struct live_target *target,
			   const struct sample_header *header, const struct sample_ref *refs)
{
	struct live_mappings *mappings = &target->mappings;

	if ((!target->merge && !targets->on_event) || !header->ref_cnt)
		return 0;
	if (are_due(mappings, refs, header->ref_cnt) && reread(targets, target))
		return -ENOMEM;
	if (!mappings->text && inherit(targets, target))
		return -ENOMEM;
	if (mappings->text && !mappings->is_told)
		tell(targets, target);
	return 0;
}
