// SPDX-License-Identifier: GPL-2.0
/*
 * Feeds the events of a file to one profile for each program image, and takes a snapshot when the
 * image ends. Under time partitioning, a worker packs its profiles into a parcel instead, and
 * replay__join() makes the snapshots from all the parcels.
 */
#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/resource.h>

#include "replay.h"
#include "user/profile/merge.h"
#include "user/base/base.h"
#include "user/base/message.h"

#define EVENTS_PER_MEMORY_CHECK 32
/* Long references can touch far more lines than so many events do. */
#define LINES_PER_MEMORY_CHECK 65536

/* One program image of one target. */
struct replayed {
	uint64_t target_id;
	uint64_t exec_cnt;
	struct profile *profile;
	enum ending ending; /* while joining: how a partition saw it end */
	TAILQ_ENTRY(replayed) link;
};

/* Heads each profile in a parcel. */
struct packed_key {
	uint64_t target_id;
	uint64_t exec_cnt;
	enum ending ending;
};

struct replay {
	const struct replay_opts *opts;
	TAILQ_HEAD(, replayed) profiles;
	struct merge *merge; /* in place of those, if the options ask for that */
	struct snapshot *snapshot;
	size_t result_cnt;
	uint64_t piece_bytes; /* of references, between two checks of the memory */
};

static int out_of_memory(const struct replay *replay)
{
	return fail(
		-ENOMEM,
		"this input needs more memory than --memory %s, or than there is; raise it, ask for smaller caches, or use --sample-lines",
		size_label(replay->opts->memory_bytes).text);
}

/* A worker that meets a maintenance operation says nothing: one thread can still take the trace. */
static int profile_failure(const struct replay *replay, int err)
{
	if (err == -ENOTSUP && replay->opts->parcel)
		return err;
	return profile__explain(err) ? -EINVAL : out_of_memory(replay);
}

static void forget(struct replay *replay, struct replayed *replayed)
{
	TAILQ_REMOVE(&replay->profiles, replayed, link);
	profile__free(replayed->profile);
	free(replayed);
}

static bool is_joining(const struct replay *replay)
{
	return replay->opts->profile.study.simulator.duty == DUTY_SEAM;
}

static struct replayed *profile_for(struct replay *replay, const struct event *event)
{
	const char no_name[COMM_LEN] = "";
	struct replayed *replayed;

	TAILQ_FOREACH(replayed, &replay->profiles, link) {
		if (replayed->target_id == event->target_id &&
		    replayed->exec_cnt == event->exec_cnt)
			return replayed;
		/* The target has called exec, and its earlier image ended without a result. */
		if (replayed->target_id == event->target_id && !is_joining(replay)) {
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

static int pack_profile(struct replay *replay, struct replayed *replayed, enum ending ending)
{
	const struct packed_key key = { replayed->target_id, replayed->exec_cnt, ending };
	int err;

	parcel__put(replay->opts->parcel, &key, sizeof(key));
	err = profile__pack(replayed->profile, replay->opts->parcel);
	forget(replay, replayed);
	return err ? out_of_memory(replay) : 0;
}

static int end_profile(struct replay *replay, struct replayed *replayed, enum ending ending)
{
	int err;

	if (replay->opts->parcel)
		return pack_profile(replay, replayed, ending);
	if (profile__is_warming_up(replayed->profile))
		message("warning: the input ended during the warm-up, so nothing was counted");
	replay->snapshot->design = replay->opts->design;
	err = profile__finish(replayed->profile);
	if (!err)
		err = profile__snapshot(replayed->profile, SPAN_WHOLE, replay->snapshot);
	replay->snapshot->ending = ending;
	replay->result_cnt++;
	err = err ? profile_failure(replay, err)
		  : replay->opts->on_snapshot(replay->opts->ctx, replay->snapshot);
	forget(replay, replayed);
	return err;
}

static int take(struct replay *replay, const struct event *event)
{
	struct replayed *replayed;
	int err = 0;

	if (replay->merge) {
		err = merge__take(replay->merge, event);
		return err ? profile_failure(replay, err) : 0;
	}
	if (event->kind == EVENT_MAPPINGS)
		return 0;
	replayed = profile_for(replay, event);
	if (!replayed)
		return out_of_memory(replay);

	if (event->kind == EVENT_REFS) {
		err = profile__add_refs(replayed->profile, event->refs, event->ref_cnt);
	} else if (event->kind == EVENT_SAMPLE) {
		err = profile__add_sample(replayed->profile, event->sample, event->sample_refs);
	} else if (event->kind == EVENT_WATCH) {
		profile__add_watch(replayed->profile, event->watch);
	} else if (event->kind == EVENT_SYMBOL) {
		err = profile__add_symbol(replayed->profile, event->symbol);
	} else if (event->kind == EVENT_STACKS) {
		err = profile__add_stacks(replayed->profile, event->stacks, event->stack_cnt);
	} else if (event->kind == EVENT_DROPPED) {
		err = profile__add_dropped(replayed->profile, event->dropped);
	} else if (event->kind == EVENT_STATUS) {
		profile__set_status(replayed->profile, event->status);
		if (event->status->ending)
			return end_profile(replay, replayed, event->status->ending);
	}
	return err ? profile_failure(replay, err) : 0;
}

/* Fails if another worker has failed, or the program has outgrown --memory. */
static int check_limits(const struct replay *replay)
{
	const bool *is_cancelled = replay->opts->is_cancelled;
	struct rusage usage;

	if (is_cancelled && __atomic_load_n(is_cancelled, __ATOMIC_RELAXED))
		return -ECANCELED;
	getrusage(RUSAGE_SELF, &usage);
	return usage.ru_maxrss * KIB > replay->opts->memory_bytes ? out_of_memory(replay) : 0;
}

static int begin(struct replay *replay, const struct replay_opts *opts)
{
	*replay = (struct replay){ .opts = opts, .snapshot = snapshot__new(opts->profile.list) };
	TAILQ_INIT(&replay->profiles);
	if (!replay->snapshot)
		return out_of_memory(replay);
	replay->snapshot->reading = opts->reading;
	replay->snapshot->rules = &opts->profile.study;
	if (profile_opts__merges(&opts->profile)) {
		int err = merge__new(&opts->profile, &replay->merge);

		return err ? profile_failure(replay, err) : 0;
	}
	/* Even an empty trace has a result. */
	if (opts->profile.mode == MODE_TRACE && !profile_for(replay, &(struct event){ 0 }))
		return out_of_memory(replay);
	return 0;
}

static int end_leftover(struct replay *replay, struct replayed *replayed)
{
	if (replay->opts->parcel)
		return pack_profile(replay, replayed, ENDING_NONE);
	if (replay->opts->profile.mode == MODE_TRACE || profile__has_samples(replayed->profile))
		return end_profile(replay, replayed, ENDING_DETACH);
	forget(replay, replayed);
	return 0;
}

static int end_merge(struct replay *replay)
{
	int err;

	replay->snapshot->design = replay->opts->design;
	err = merge__finish(replay->merge, replay->snapshot);
	if (err)
		return profile_failure(replay, err);
	if (!replay->snapshot->pid)
		return 0;
	replay->result_cnt++;
	return replay->opts->on_snapshot(replay->opts->ctx, replay->snapshot);
}

/* Ends the profiles that are left, unless there is an error already. */
static int end(struct replay *replay, int err)
{
	const struct replay_opts *opts = replay->opts;

	for (struct replayed *left = TAILQ_FIRST(&replay->profiles), *next; left; left = next) {
		next = TAILQ_NEXT(left, link);
		if (err)
			forget(replay, left);
		else
			err = end_leftover(replay, left);
	}
	if (!err && replay->merge)
		err = end_merge(replay);
	merge__free(replay->merge);
	free(replay->snapshot);
	if (!err && !replay->result_cnt && !opts->parcel)
		return fail(-ENODATA, "the recording holds no profile");
	return err;
}

/* It is a power of two, and no line is larger, so a reference that is cut there counts the same. */
static uint64_t piece_bytes_for(const struct cache_list *list)
{
	uint64_t smallest = list->total_cnt ? CACHE_MAX_LINE : DEFAULT_LINE, largest = 1;

	if (list->weighs_objects)
		return UINT64_MAX;
	for (size_t i = 0; i < list->total_cnt; i++) {
		smallest = lesser(smallest, list->caches[i].line);
		largest = greater(largest, list->caches[i].line);
	}
	return greater(smallest * LINES_PER_MEMORY_CHECK, largest);
}

static int take_piece(struct replay *replay, struct ref *refs, size_t cnt)
{
	int err = take(replay, &(struct event){ .kind = EVENT_REFS, .refs = refs, .ref_cnt = cnt });

	return err ? err : check_limits(replay);
}

static int take_long_ref(struct replay *replay, struct ref ref)
{
	int err = 0;

	for (uint64_t left = ref.size; !err && left; ref.addr += ref.size) {
		ref.size = lesser(left, replay->piece_bytes - ref.addr % replay->piece_bytes);
		left -= ref.size;
		err = take_piece(replay, &ref, 1);
	}
	return err;
}

static uint64_t bytes_of(const struct event *event)
{
	uint64_t bytes = 0;

#pragma GCC unroll 8
	for (size_t i = 0; i < event->ref_cnt; i++)
		bytes += event->refs[i].size;
	return bytes;
}

/* Takes references in pieces that each touch a bounded number of lines. */
static int take_refs(struct replay *replay, const struct event *event)
{
	struct ref *start = event->refs, *end = start + event->ref_cnt;
	uint64_t bytes = 0;

	if (bytes_of(event) <= replay->piece_bytes)
		return take_piece(replay, start, event->ref_cnt);
	for (struct ref *ref = start; ref < end; ref++) {
		bool is_long = ref->size > replay->piece_bytes;
		int err;

		bytes += ref->size;
		if (bytes <= replay->piece_bytes)
			continue;
		err = take_piece(replay, start, ref - start + !is_long);
		if (!err && is_long)
			err = take_long_ref(replay, *ref);
		if (err)
			return err;
		start = ref + 1;
		bytes = 0;
	}
	return take_piece(replay, start, end - start);
}

int replay(struct source *source, const struct replay_opts *opts)
{
	struct event event;
	struct replay replay;
	int err = begin(&replay, opts);

	replay.piece_bytes = piece_bytes_for(opts->profile.list);
	for (uint64_t cnt = 1; !err; cnt++) {
		err = source__next(source, &event);
		if (err || event.kind == EVENT_END)
			break;
		err = event.kind == EVENT_REFS ? take_refs(&replay, &event) : take(&replay, &event);
		if (!err && cnt % EVENTS_PER_MEMORY_CHECK == 0)
			err = check_limits(&replay);
	}
	return end(&replay, err);
}

/* A profile that ends moves to the tail, so that the results come in the order of their ends. */
static int join_parcel(struct replay *replay, struct parcel *parcel)
{
	int err = 0;

	while (!err && parcel->taken < parcel->len) {
		struct replayed *replayed;
		struct packed_key key;

		parcel__take(parcel, &key, sizeof(key));
		replayed = profile_for(replay, &(struct event){ .target_id = key.target_id,
								.exec_cnt = key.exec_cnt });
		err = replayed ? profile__join(replayed->profile, parcel) : -ENOMEM;
		if (err || !key.ending || replayed->ending)
			continue;
		replayed->ending = key.ending;
		TAILQ_REMOVE(&replay->profiles, replayed, link);
		TAILQ_INSERT_TAIL(&replay->profiles, replayed, link);
	}
	if (err == -EINVAL)
		return fail(err,
			    "the partitions do not fit together; are all from this misscurve?");
	return err ? out_of_memory(replay) : 0;
}

/* As profile_for() does within a partition, forgets images that exec has replaced with no result.
 */
static void forget_replaced(struct replay *replay)
{
	for (struct replayed *old = TAILQ_FIRST(&replay->profiles), *next; old; old = next) {
		const struct replayed *other = old->ending ? NULL : TAILQ_NEXT(old, link);

		next = TAILQ_NEXT(old, link);
		while (other && other->target_id != old->target_id)
			other = TAILQ_NEXT(other, link);
		if (other && other->exec_cnt > old->exec_cnt)
			forget(replay, old);
	}
}

int replay__join(const struct replay_opts *opts, size_t cnt, parcel_source *next, void *ctx)
{
	struct replay_opts repair_opts = *opts;
	struct replay replay;
	int err;

	repair_opts.profile.study.simulator.duty = DUTY_SEAM;
	err = begin(&replay, &repair_opts);
	for (size_t i = 0; !err && i < cnt; i++) {
		struct parcel parcel = { 0 };

		err = next(ctx, i, &parcel);
		if (!err)
			err = join_parcel(&replay, &parcel);
		free(parcel.bytes);
	}
	forget_replaced(&replay);
	for (struct replayed *replayed = TAILQ_FIRST(&replay.profiles), *after; !err && replayed;
	     replayed = after) {
		after = TAILQ_NEXT(replayed, link);
		if (replayed->ending)
			err = end_profile(&replay, replayed, replayed->ending);
	}
	return end(&replay, err);
}
