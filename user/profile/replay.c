// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/resource.h>

#include "replay.h"
#include "user/base/base.h"
#include "user/base/message.h"

#define EVENTS_PER_MEMORY_CHECK 32

struct replayed {
	uint64_t target_id;
	uint64_t exec_cnt;
	struct profile *profile;
	TAILQ_ENTRY(replayed) link;
};

struct replay {
	const struct replay_opts *opts;
	TAILQ_HEAD(, replayed) profiles;
	struct snapshot *snapshot;
	size_t result_cnt;
};

static int out_of_memory(const struct replay *replay)
{
	return fail(
		-ENOMEM,
		"this input needs more memory than --memory %s, or than there is; raise it, ask for smaller caches, or use --sample-lines",
		size_label(replay->opts->memory_bytes).text);
}

static void forget(struct replay *replay, struct replayed *replayed)
{
	TAILQ_REMOVE(&replay->profiles, replayed, link);
	profile__free(replayed->profile);
	free(replayed);
}

static struct replayed *profile_for(struct replay *replay, const struct event *event)
{
	const char no_name[COMM_LEN] = "";
	struct replayed *replayed;

	TAILQ_FOREACH(replayed, &replay->profiles, link) {
		if (replayed->target_id == event->target_id &&
		    replayed->exec_cnt == event->exec_cnt)
			return replayed;
		/* An earlier image that was not worth a report. */
		if (replayed->target_id == event->target_id) {
			forget(replay, replayed);
			break;
		}
	}
	replayed = calloc(1, sizeof(*replayed));
	if (!replayed || profile__new(&replay->opts->profile, 0, no_name, &replayed->profile)) {
		free(replayed);
		return NULL;
	}
	replayed->target_id = event->target_id;
	replayed->exec_cnt = event->exec_cnt;
	TAILQ_INSERT_TAIL(&replay->profiles, replayed, link);
	return replayed;
}

static int end_profile(struct replay *replay, struct replayed *replayed, enum ending ending)
{
	int err;

	if (profile__is_warming_up(replayed->profile))
		message("warning: the input ended during the warm-up, so nothing was counted");
	replay->snapshot->design = replay->opts->design;
	err = profile__snapshot(replayed->profile, SPAN_WHOLE, replay->snapshot);
	replay->snapshot->ending = ending;
	replay->result_cnt++;
	err = err ? out_of_memory(replay)
		  : replay->opts->on_snapshot(replay->opts->ctx, replay->snapshot);
	forget(replay, replayed);
	return err;
}

static int take(struct replay *replay, const struct event *event)
{
	struct replayed *replayed;
	int err = 0;

	if (event->kind == EVENT_MAPPINGS)
		return 0;
	replayed = profile_for(replay, event);
	if (!replayed)
		return out_of_memory(replay);

	if (event->kind == EVENT_REFS) {
		err = profile__add_refs(replayed->profile, event->refs, event->ref_cnt);
	} else if (event->kind == EVENT_RUN) {
		err = profile__add_run(replayed->profile, event->run, event->run_refs);
	} else if (event->kind == EVENT_NAMING) {
		err = profile__add_naming(replayed->profile, event->naming);
	} else if (event->kind == EVENT_DROPPED) {
		profile__add_dropped(replayed->profile, event->dropped);
	} else if (event->kind == EVENT_STATUS) {
		profile__set_status(replayed->profile, event->status);
		if (event->status->ending)
			return end_profile(replay, replayed, event->status->ending);
	}
	return err ? out_of_memory(replay) : 0;
}

static int check_memory(const struct replay *replay)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_maxrss * KIB > replay->opts->memory_bytes ? out_of_memory(replay) : 0;
}

int replay(struct source *source, const struct replay_opts *opts)
{
	struct replay replay = { .opts = opts, .snapshot = snapshot__new(opts->profile.list) };
	bool is_trace = opts->profile.mode == MODE_TRACE;
	struct event event = { .kind = EVENT_REFS };
	int err = replay.snapshot ? 0 : out_of_memory(&replay);

	TAILQ_INIT(&replay.profiles);
	/* Even an empty trace has a result. */
	if (!err && is_trace)
		err = take(&replay, &event);
	for (uint64_t cnt = 1; !err && event.kind != EVENT_END; cnt++) {
		err = source__next(source, &event);
		if (!err && event.kind != EVENT_END)
			err = take(&replay, &event);
		if (!err && cnt % EVENTS_PER_MEMORY_CHECK == 0)
			err = check_memory(&replay);
	}

	for (struct replayed *left = TAILQ_FIRST(&replay.profiles), *next; left; left = next) {
		next = TAILQ_NEXT(left, link);
		if (!err && (is_trace || profile__has_runs(left->profile)))
			err = end_profile(&replay, left, ENDING_DETACH);
		else
			forget(&replay, left);
	}
	free(replay.snapshot);
	return err || replay.result_cnt ? err : fail(-ENODATA, "the recording holds no profile");
}
