// SPDX-License-Identifier: GPL-2.0
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "live_targets.h"
#include "user/base/base.h"

/* Reading them holds up a target that maps memory, so it is done less and less often. */
#define MAX_MAPPINGS_PERIOD_NS (10 * NSEC_PER_SEC)

struct subject *subjects__find(const struct subjects *subjects, uint64_t id)
{
	struct subject **found = tfind(&id, &subjects->by_id, compare_u64);

	return found ? *found : NULL;
}

struct subject *subjects__add(struct subjects *subjects, uint64_t id, const struct process *process)
{
	struct subject *subject = calloc(1, sizeof(*subject));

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

void subjects__remove(struct subjects *subjects, struct subject *subject)
{
	tdelete(subject, &subjects->by_id, compare_u64);
	TAILQ_REMOVE(&subjects->list, subject, link);
	subjects->cnt--;
	process__close(&subject->process);
	profile__free(subject->profile);
	namer__free(subject->namer);
	free(subject);
}

void subjects__tell(const struct subjects *subjects, const struct subject *subject,
		    struct event event)
{
	event.target_id = subject->id;
	event.exec_cnt = subject->exec_cnt;
	if (subjects->on_event)
		subjects->on_event(subjects->ctx, &event);
}

void subjects__tell_end(const struct subjects *subjects, const struct subject *subject,
			const struct snapshot *last)
{
	struct status status = profile__status(subject->profile);

	status.ending = last->ending;
	status.wall_ns = last->elapsed_ns;
	subjects__tell(subjects, subject,
		       (struct event){ .kind = EVENT_STATUS, .status = &status });
}

static void tell_mappings(const struct subjects *subjects, struct subject *subject)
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
		subjects__tell(subjects, subject, event);
	}
	free(mappings);
}

void subjects__tell_progress(const struct subjects *subjects, struct subject *subject)
{
	struct status status = profile__status(subject->profile);

	subjects__tell(subjects, subject,
		       (struct event){ .kind = EVENT_STATUS, .status = &status });
	tell_mappings(subjects, subject);
}

void subject__count_ticks(struct subject *subject, const struct tick_counts *counts,
			  uint64_t exec_cnt)
{
	if (exec_cnt == subject->exec_cnt)
		profile__add_ticks(subject->profile, counts, &subject->counted);
	subject->counted = *counts;
	subject->counted_exec_cnt = exec_cnt;
}
