// SPDX-License-Identifier: GPL-2.0
/* The list of live targets, with a tree to find one by its ID, and the events that record them. */
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "live_targets.h"
#include "user/base/base.h"

/* Reading them holds up a target that maps memory, so it is done less and less often. */
#define MAX_MAPPINGS_PERIOD_NS (10 * NSEC_PER_SEC)

struct live_target *live_targets__find(const struct live_targets *targets, uint64_t id)
{
	struct live_target **found = tfind(&id, &targets->by_id, compare_u64);

	return found ? *found : NULL;
}

struct live_target *live_targets__add(struct live_targets *targets, uint64_t id,
				      const struct process *process)
{
	struct live_target *target = calloc(1, sizeof(*target));

	if (!target)
		return NULL;
	target->id = id;
	target->process = *process;
	target->is_present = true;
	if (profile__new(targets->opts, process->pid, process->comm, &target->profile) ||
	    !tsearch(target, &targets->by_id, compare_u64)) {
		profile__free(target->profile);
		free(target);
		return NULL;
	}
	TAILQ_INSERT_TAIL(&targets->list, target, link);
	targets->cnt++;
	return target;
}

void live_targets__remove(struct live_targets *targets, struct live_target *target)
{
	tdelete(target, &targets->by_id, compare_u64);
	TAILQ_REMOVE(&targets->list, target, link);
	targets->cnt--;
	process__close(&target->process);
	profile__free(target->profile);
	resolver__free(target->resolver);
	free(target);
}

void live_targets__tell(const struct live_targets *targets, const struct live_target *target,
			struct event event)
{
	event.target_id = target->id;
	event.exec_cnt = target->exec_cnt;
	if (targets->on_event)
		targets->on_event(targets->ctx, &event);
}

void live_targets__tell_end(const struct live_targets *targets, const struct live_target *target,
			    const struct snapshot *last)
{
	struct status status = profile__status(target->profile);

	status.ending = last->ending;
	status.wall_ns = last->elapsed_ns;
	live_targets__tell(targets, target,
			   (struct event){ .kind = EVENT_STATUS, .status = &status });
}

static void tell_mappings(const struct live_targets *targets, struct live_target *target)
{
	struct event event = { .kind = EVENT_MAPPINGS, .time_ns = now_ns() };
	uint64_t age_ns = profile__status(target->profile).wall_ns;
	char *mappings;

	if (!targets->on_event || age_ns < target->next_mappings_ns)
		return;
	target->next_mappings_ns =
		age_ns + (age_ns < MAX_MAPPINGS_PERIOD_NS ? age_ns : MAX_MAPPINGS_PERIOD_NS);
	mappings = process__read_mappings(target->process.pid);
	for (event.mappings = mappings; mappings && *event.mappings;
	     event.mappings += event.mappings_len) {
		event.mappings_len = strnlen(event.mappings, MAX_MAPPINGS_LEN);
		live_targets__tell(targets, target, event);
	}
	free(mappings);
}

void live_targets__tell_progress(const struct live_targets *targets, struct live_target *target)
{
	struct status status = profile__status(target->profile);

	live_targets__tell(targets, target,
			   (struct event){ .kind = EVENT_STATUS, .status = &status });
	tell_mappings(targets, target);
}

void live_target__count_ticks(struct live_target *target, const struct tick_counts *counts,
			      uint64_t exec_cnt)
{
	if (exec_cnt == target->exec_cnt)
		profile__add_ticks(target->profile, counts, &target->counted);
	watch_account__add_ticks(&target->watch_account, counts, &target->counted);
	target->counted = *counts;
	target->counted_exec_cnt = exec_cnt;
}
