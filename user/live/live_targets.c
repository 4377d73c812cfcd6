// SPDX-License-Identifier: GPL-2.0
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "live_targets.h"
#include "user/base/base.h"

/* Reading them holds up a target that maps memory, so it is done less and less often. */
#define MAX_MAPPINGS_PERIOD_NS (10 * NSEC_PER_SEC)

struct live_target *live_targets__find(const struct live_targets *subjects, uint64_t id)
{
	struct live_target **found = tfind(&id, &subjects->by_id, compare_u64);

	return found ? *found : NULL;
}

struct live_target *live_targets__add(struct live_targets *subjects, uint64_t id,
				      const struct process *process)
{
	struct live_target *subject = calloc(1, sizeof(*subject));

	if (!subject)
		return NULL;
	subject->id = id;
	subject->process = *process;
	subject->is_present = true;
	if (profile__new(subjects->opts, process->pid, process->comm, &subject->profile) ||
	    !tsearch(subject, &subjects->by_id, compare_u64)) {
		profile__free(subject->profile);
		free(subject);
		return NULL;
	}
	TAILQ_INSERT_TAIL(&subjects->list, subject, link);
	subjects->cnt++;
	return subject;
}

void live_targets__remove(struct live_targets *subjects, struct live_target *subject)
{
	tdelete(subject, &subjects->by_id, compare_u64);
	TAILQ_REMOVE(&subjects->list, subject, link);
	subjects->cnt--;
	process__close(&subject->process);
	profile__free(subject->profile);
	resolver__free(subject->namer);
	free(subject);
}

void live_targets__tell(const struct live_targets *subjects, const struct live_target *subject,
			struct event event)
{
	event.target_id = subject->id;
	event.exec_cnt = subject->exec_cnt;
	if (subjects->on_event)
		subjects->on_event(subjects->ctx, &event);
}

void live_targets__tell_end(const struct live_targets *subjects, const struct live_target *subject,
			    const struct snapshot *last)
{
	struct status status = profile__status(subject->profile);

	status.ending = last->ending;
	status.wall_ns = last->elapsed_ns;
	live_targets__tell(subjects, subject,
			   (struct event){ .kind = EVENT_STATUS, .status = &status });
}

static void tell_mappings(const struct live_targets *subjects, struct live_target *subject)
{
	struct event event = { .kind = EVENT_MAPPINGS, .time_ns = now_ns() };
	uint64_t age_ns = profile__status(subject->profile).wall_ns;
	char *mappings;

	if (!subjects->on_event || age_ns < subject->next_mappings_ns)
		return;
	subject->next_mappings_ns =
		age_ns + (age_ns < MAX_MAPPINGS_PERIOD_NS ? age_ns : MAX_MAPPINGS_PERIOD_NS);
	mappings = process__read_mappings(subject->process.pid);
	for (event.mappings = mappings; mappings && *event.mappings;
	     event.mappings += event.mappings_len) {
		event.mappings_len = strnlen(event.mappings, MAX_MAPPINGS_LEN);
		live_targets__tell(subjects, subject, event);
	}
	free(mappings);
}

void live_targets__tell_progress(const struct live_targets *subjects, struct live_target *subject)
{
	struct status status = profile__status(subject->profile);

	live_targets__tell(subjects, subject,
			   (struct event){ .kind = EVENT_STATUS, .status = &status });
	tell_mappings(subjects, subject);
}

void live_target__count_ticks(struct live_target *subject, const struct tick_counts *counts,
			      uint64_t exec_cnt)
{
	if (exec_cnt == subject->exec_cnt)
		profile__add_ticks(subject->profile, counts, &subject->counted);
	watch_account__add_ticks(&subject->watch_account, counts, &subject->counted);
	subject->counted = *counts;
	subject->counted_exec_cnt = exec_cnt;
}
