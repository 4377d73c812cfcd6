// SPDX-License-Identifier: GPL-2.0
/*
 * The drain loop. Each step takes a census of the probe's targets, drains the ring into their
 * profiles, and ends the profiles of those that have exited or called exec.
 */
#include <errno.h>
#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "user/estimate/phases.h"
#include "profiler.h"
#include "live_names.h"
#include "live_results.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "sampler.h"
#include "sim/util/thread_pool.h"
#include "user/exact/tracing.h"

/* The longest sleep between steps: when someone is watching the output, and in the daemon. */
#define STEP_NS (50 * NSEC_PER_MSEC)
#define CONTINUOUS_STEP_NS (250 * NSEC_PER_MSEC)
/* A reuse time beyond all that the estimator tells apart. */
#define NEVER_NS (10 * NSEC_PER_SEC)
/* With the drain loop's own, as many as the default result has engines that take long. */
#define MAX_POOL_THREADS 3

struct profiler {
	struct profiler_opts opts;
	struct sampler *sampler;
	struct tracing *tracing; /* NULL in sampled mode */
	struct live_targets targets;
	size_t followed_cnt; /* in the latest census */
	uint64_t last_step_ns;
	struct live_names names;
	struct live_results results;
	struct phases phases;
	struct thread_pool *pool; /* in exact mode, for the engines */
};

/* The CPU time of this thread, but for that of names, which are charged on their own. */
static uint64_t engine_clock_ns(const struct profiler *profiler)
{
	return clock_ns(CLOCK_THREAD_CPUTIME_ID) - profiler->names.own_ns;
}

static int take_sample(void *ctx, const struct sample_header *header, const struct sample_ref *refs)
{
	struct profiler *profiler = ctx;
	struct effort *effort = &sampler__pacer(profiler->sampler)->effort;
	struct live_target *target = live_targets__find(&profiler->targets, header->target_id);
	uint64_t start_ns, spent_ns;
	int err;

	if (!target)
		target = live_targets__adopt(&profiler->targets, header->target_id,
					     (pid_t)header->pid);
	/* A sample may have been under way when its process was removed. */
	if (!target)
		return 0;
	err = live_results__follow_exec(&profiler->results, target, header->exec_cnt, header->comm);
	if (err)
		return err;

	start_ns = engine_clock_ns(profiler);
	if (live_mappings__examine(&profiler->targets, target, header, refs) ||
	    live_names__examine(&profiler->names, target, header, refs))
		return live_failure(-ENOMEM);
	live_targets__tell(
		&profiler->targets, target,
		(struct event){ .kind = EVENT_SAMPLE, .sample = header, .sample_refs = refs });
	err = profiler->targets.err;
	if (!err)
		err = profile__add_sample(target->profile, header, refs);
	if (err)
		return live_failure(err);
	spent_ns = engine_clock_ns(profiler) - start_ns;

	profile__add_engine_time(target->profile, spent_ns);
	effort->samples++;
	effort->refs += header->ref_cnt;
	effort->probe_ns += header->probe_ns;
	effort->engine_ns += spent_ns;
	return 0;
}

static int on_sample(void *ctx, const struct sample_header *header, const struct sample_ref *refs)
{
	struct profiler *profiler = ctx;

	if (live_names__receive(&profiler->names, header, refs))
		return live_failure(-ENOMEM);
	if (header->end == SAMPLE_STACK) {
		sampler__pacer(profiler->sampler)->effort.probe_ns += header->probe_ns;
		return 0;
	}
	if (profiler->opts.profile.mode == MODE_SAMPLED)
		return phases__add(&profiler->phases, header, refs);
	return take_sample(profiler, header, refs);
}

static void on_wish(void *ctx, const struct burst_wish *wish)
{
	struct profiler *profiler = ctx;

	if (profiler->tracing)
		tracing__begin_burst(profiler->tracing, wish);
}

/*
 * The tracer will not trace @pid. A command is followed to its end all the same, so that what it
 * ran natively is counted.
 */
static void on_refusal(void *ctx, pid_t pid)
{
	struct profiler *profiler = ctx;
	struct live_target *target;

	TAILQ_FOREACH(target, &profiler->targets.list, link)
		target->is_refused |= target->process.pid == pid;
	if (!profiler->opts.is_command)
		sampler__remove(profiler->sampler, pid);
}

/*
 * The target waits for the engines, so they may have its cores. No thread starts before there is
 * work for it, so the tracer is still forked from a process that has only one.
 */
static int start_pool(struct profiler *profiler)
{
	cpu_set_t cpus;

	if (profiler->opts.profile.mode != MODE_EXACT || profiler->opts.profile.protocol ||
	    sched_getaffinity(0, sizeof(cpus), &cpus) || CPU_COUNT(&cpus) < 2)
		return 0;
	if (thread_pool__new(lesser(CPU_COUNT(&cpus) - 1, MAX_POOL_THREADS), &profiler->pool))
		return live_failure(-ENOMEM);
	profiler->opts.profile.pool = profiler->pool;
	return 0;
}

int profiler__new(const struct profiler_opts *opts, struct profiler **out)
{
	struct profiler *profiler = calloc(1, sizeof(*profiler));
	const struct sampler_opts sampler_opts = {
		.budget = opts->budget,
		.selector = opts->selector,
		.notes_sightings = opts->on_sighting,
		.copies_stacks = opts->profile.by == BY_STACK,
		.on_sample = on_sample,
		.ctx = profiler,
		.mode = opts->profile.mode,
		.on_wish = on_wish,
	};
	int err;

	if (!profiler)
		return live_failure(-ENOMEM);
	profiler->opts = *opts;
	profiler->phases.on_sample = take_sample;
	profiler->phases.ctx = profiler;
	profiler->targets = (struct live_targets){ .opts = &profiler->opts.profile,
						   .member_opts = { .list = opts->profile.list,
								    .has_no_engines = true },
						   .on_event = opts->on_event,
						   .merge_for = opts->merge_for,
						   .ctx = opts->ctx };
	TAILQ_INIT(&profiler->targets.list);
	err = start_pool(profiler);
	if (!err)
		err = live_results__init(&profiler->results, &profiler->opts, &profiler->targets);
	if (!err)
		err = sampler__new(&sampler_opts, &profiler->sampler);
	if (err) {
		profiler__free(profiler);
		return err;
	}
	profiler->targets.sampler = profiler->sampler;
	live_names__init(&profiler->names, opts, &profiler->targets, profiler->sampler);
	profiler->last_step_ns = now_ns();
	*out = profiler;
	return 0;
}

void profiler__free(struct profiler *profiler)
{
	if (!profiler)
		return;
	tracing__free(profiler->tracing);
	sampler__free(profiler->sampler);
	for (struct live_target *target = TAILQ_FIRST(&profiler->targets.list), *next; target;
	     target = next) {
		next = TAILQ_NEXT(target, link);
		live_targets__remove(&profiler->targets, target);
	}
	live_names__fini(&profiler->names);
	live_results__fini(&profiler->results);
	thread_pool__free(profiler->pool);
	free(profiler);
}

int profiler__add(struct profiler *profiler, struct process *process, unsigned int ties)
{
	struct live_target *target;
	uint64_t id;
	int err = sampler__add(profiler->sampler, process, ties, &id);

	if (err == -EEXIST)
		return 0;
	if (err)
		return fail(err, "cannot follow process %d: %s", process->pid, strerror(-err));
	/* If it has gone already, the PID may be another's by now. */
	if (process__has_exited(process))
		sampler__remove(profiler->sampler, process->pid);

	target = live_targets__add(&profiler->targets, id, process);
	if (!target)
		return live_failure(-ENOMEM);
	target->is_named = ties & TIE_NAMED;
	target->awaits_exec = profiler->opts.is_command;
	process->pidfd = -1;
	return 0;
}

void profiler__remove(struct profiler *profiler, pid_t pid)
{
	sampler__remove(profiler->sampler, pid);
}

void profiler__untie(struct profiler *profiler, pid_t pid)
{
	struct target probed;

	if (sampler__look_up(profiler->sampler, pid, &probed) &&
	    !(probed.ties & (TIE_NAMED | TIE_FAMILY)))
		sampler__remove(profiler->sampler, pid);
}

int profiler__forget(struct profiler *profiler, pid_t pid)
{
	struct live_target *target;

	TAILQ_FOREACH(target, &profiler->targets.list, link) {
		if (target->process.pid != pid || target->merge)
			continue;
		live_target__forget_names(target);
		if (profile__forget(target->profile))
			return live_failure(-ENOMEM);
	}
	return 0;
}

int profiler__forget_merge(struct profiler *profiler, struct live_merge *merge)
{
	struct live_target *target;

	TAILQ_FOREACH(target, &profiler->targets.list, link) {
		if (target->merge == merge)
			live_target__forget_names(target);
	}
	return merge__forget(merge->merge) ? live_failure(-ENOMEM) : 0;
}

struct symbolizer *profiler__symbolizer(struct profiler *profiler)
{
	return &profiler->names.symbolizer;
}

static bool follows_children(const struct profiler *profiler)
{
	return profiler->opts.selector && profiler->opts.selector->takes_children;
}

int profiler__start(struct profiler *profiler)
{
	struct tracing_opts opts = {
		.is_command = profiler->opts.is_command,
		.follows_children = follows_children(profiler),
		.has_bursts = profiler->opts.profile.mode == MODE_BURST,
		.logs_fetches = profiler->opts.logs_fetches,
		.waits_for_names =
			live_names__hold_targets(&profiler->names) ||
			(profiler->opts.profile.mode == MODE_EXACT && profiler->targets.merge),
		.copies_stacks = profiler->opts.profile.by == BY_STACK,
		.keeps_order = profiler->opts.profile.protocol,
		.filters = profile_opts__takes_pieces(&profiler->opts.profile) &&
			   !profiler->opts.logs_fetches && !profiler->opts.on_event,
		.on_refusal = on_refusal,
		.ctx = profiler,
	};
	struct live_target *target;
	pid_t *pids;
	int err;

	if (!mode__has_tracer(profiler->opts.profile.mode))
		return 0;
	opts.program_fd = sampler__log_program_fd(profiler->sampler);
	opts.pids = pids = calloc(profiler->targets.cnt + 1, sizeof(*pids));
	if (!pids)
		return live_failure(-ENOMEM);
	TAILQ_FOREACH(target, &profiler->targets.list, link) {
		pids[opts.pid_cnt++] = target->process.pid;
		target->is_known_to_tracer = true;
	}
	err = tracing__start(&opts, &profiler->tracing);
	free(pids);
	return err;
}

/*
 * A line that was still away when its process ended is never used again, unless others in a merge
 * share it. To take that for a watch that was merely cut short would make brief processes seem to
 * reuse all that they touch.
 */
static void apply_exit(const struct live_target *target, struct watch *watch)
{
	if (watch->sample.tid != watch->sample.pid ||
	    (target->merge &&
	     regions__around(&target->mappings.mapped, watch->first_ref.addr).value ==
		     MAPPED_SHARED))
		return;
	if (!watch->of_line.has_happened)
		watch->of_line.ns = NEVER_NS;
	if (!watch->of_likely_words.has_happened)
		watch->of_likely_words.ns = NEVER_NS;
}

/* A watch that comes only after the end of its profile is dropped. */
static void take_watches(struct profiler *profiler, const struct census *census)
{
	struct watch_outcome outcome;

	for (size_t i = 0; i < census->cnt; i++) {
		if (census->targets[i].exited)
			sampler__end_watch(profiler->sampler, (pid_t)census->pids[i]);
	}
	while (sampler__next_watch(profiler->sampler, &outcome)) {
		const struct sample_header *sample = &outcome.watch.sample;
		struct live_target *target =
			live_targets__find(&profiler->targets, sample->target_id);

		if (!target || target->exec_cnt != sample->exec_cnt ||
		    !watch_account__settle(live_target__watch_account(target), &outcome))
			continue;
		if (outcome.has_thread_ended)
			apply_exit(target, &outcome.watch);
		live_targets__tell(&profiler->targets, target,
				   (struct event){ .kind = EVENT_WATCH, .watch = &outcome.watch });
		if (!target->merge)
			profile__add_watch(target->profile, &outcome.watch);
	}
}

static enum watch_state watch_state_of(const struct profiler *profiler, struct live_target *target,
				       const struct target *probed)
{
	if (sampler__watch_state(profiler->sampler) != WATCHES_ON)
		return sampler__watch_state(profiler->sampler);
	if (probed->watch_obstacle == WATCH_OBSTACLE_TRACED)
		return WATCHES_IN_USE;
	if (probed->watch_obstacle == WATCH_OBSTACLE_REAL_TIME)
		return WATCHES_REAL_TIME;
	return watch_account__state(live_target__watch_account(target));
}

/* The tracer sees only the forks of threads that it has, and none that sleeps is among those. */
static bool must_tell_tracer(const struct profiler *profiler)
{
	return profiler->opts.profile.mode == MODE_EXACT && !profiler->opts.is_command;
}

/* A process that the probe took on gets a live target with its first sample, or else from here. */
static struct live_target *target_for(struct profiler *profiler, pid_t pid,
				      const struct target *probed)
{
	struct live_target *target = live_targets__find(&profiler->targets, probed->id);
	bool has_ticks_to_merge =
		(profiler->targets.merge || profiler->opts.merge_for) && probed->counts.ticks;

	if (!target && (has_ticks_to_merge || (must_tell_tracer(profiler) && !probed->exited)))
		return live_targets__adopt(&profiler->targets, probed->id, pid);
	return target;
}

/* Brings a target up to date with what the census says of it. */
static int take_note_of(struct profiler *profiler, pid_t pid, const struct target *probed)
{
	struct effort *effort = &sampler__pacer(profiler->sampler)->effort;
	struct live_target *target = target_for(profiler, pid, probed);
	bool has_exited = probed->exited || (target && process__has_exited(&target->process));
	uint64_t ticks;
	int err;

	if (has_exited)
		sampler__remove(profiler->sampler, pid);
	else
		profiler->followed_cnt++;
	if (!target)
		return 0;
	if (profiler->opts.merge_for && target->merge &&
	    profile__status(target->profile).wall_ns > BRIEF_NS)
		sampler__remove(profiler->sampler, pid);
	if (must_tell_tracer(profiler) && !has_exited && !target->is_known_to_tracer)
		target->is_known_to_tracer = tracing__add(profiler->tracing, pid);

	ticks = probed->counts.ticks - target->counted.ticks;
	effort->ticks += ticks;
	effort->user_ticks += probed->counts.user_ticks - target->counted.user_ticks;
	if (probed->exec_cnt > target->counted_exec_cnt)
		live_target__count_ticks(target, &probed->counts_at_exec, probed->exec_cnt - 1);
	err = live_results__follow_exec(&profiler->results, target, probed->exec_cnt, probed->comm);
	live_target__count_ticks(target, &probed->counts, probed->exec_cnt);
	profile__set_watch_state(target->profile, watch_state_of(profiler, target, probed));
	if ((ticks || (target->is_named && !target->has_told_status)) && !target->awaits_exec) {
		const struct status status = profile__status(target->profile);

		live_targets__tell_status(&profiler->targets, target, &status);
	}
	/*
	 * An exit that only the pidfd knows of may have left samples in the ring. They get a step.
	 */
	target->is_present = !probed->exited;
	return err;
}

/* Samples can be held back only while no profile ends. */
static bool is_settled(const struct profiler *profiler, const struct census *census)
{
	size_t found_cnt = 0;

	for (const struct target *probed = census->targets; probed < census->targets + census->cnt;
	     probed++) {
		const struct live_target *target =
			live_targets__find(&profiler->targets, probed->id);

		if (probed->exited || (target && probed->exec_cnt != target->exec_cnt))
			return false;
		/* A newcomer's first sample must not wait, or its mappings may be gone. */
		if (!target && probed->counts.user_ticks)
			return false;
		found_cnt += target != NULL;
	}
	return found_cnt == profiler->targets.cnt;
}

/* The tracer holds a process whose mappings are about to change, until its samples are named. */
static void release_held(struct profiler *profiler)
{
	pid_t pid = tracing__held_pid(profiler->tracing);

	for (struct live_target *target = TAILQ_FIRST(&profiler->targets.list); pid && target;
	     target = TAILQ_NEXT(target, link)) {
		if (target->process.pid != pid)
			continue;
		live_mappings__doubt(&target->mappings);
		if (target->resolver)
			resolver__doubt(target->resolver);
	}
	tracing__go_on(profiler->tracing);
}

static int drain(struct profiler *profiler)
{
	live_names__begin_drain(&profiler->names);
	return sampler__drain(profiler->sampler);
}

/* The census comes before the drain, so that all samples from before an exit or exec are in. */
static int catch_up(struct profiler *profiler, bool is_last)
{
	struct live_target *target, *next;
	struct census census;
	int err = profiler->tracing ? tracing__check(profiler->tracing) : 0;

	if (err < 0)
		return err;
	err = sampler__census(profiler->sampler, &census);
	if (err)
		return fail(err, "cannot read the probe's targets: %s", strerror(-err));
	TAILQ_FOREACH(target, &profiler->targets.list, link)
		target->is_present = false;

	err = drain(profiler);
	if (profiler->tracing)
		release_held(profiler);
	if (!err && (is_last || profiler->names.are_dear || !is_settled(profiler, &census)))
		err = phases__flush(&profiler->phases);
	take_watches(profiler, &census);
	profiler->followed_cnt = 0;
	for (size_t i = 0; !err && i < census.cnt; i++)
		err = take_note_of(profiler, (pid_t)census.pids[i], &census.targets[i]);

	for (target = TAILQ_FIRST(&profiler->targets.list); !err && target; target = next) {
		next = TAILQ_NEXT(target, link);
		if (target->is_present)
			continue;
		err = live_results__end_profile(&profiler->results, target,
						target->is_refused && !profiler->opts.is_command
							? ENDING_DETACH
							: ENDING_EXIT);
		live_targets__remove(&profiler->targets, target);
	}
	if (!err && profiler->targets.err)
		return live_failure(profiler->targets.err);
	return err;
}

int profiler__step(struct profiler *profiler, uint64_t deadline_ns)
{
	uint64_t now = now_ns(), left_ns = deadline_ns > now ? deadline_ns - now : 0;
	int err;

	sampler__wait(profiler->sampler, profiler->tracing ? tracing__fd(profiler->tracing) : -1,
		      lesser(left_ns, profiler->opts.on_interval ? CONTINUOUS_STEP_NS : STEP_NS));
	err = catch_up(profiler, false);
	if (!err && profiler->opts.on_sighting)
		err = sampler__take_sightings(profiler->sampler, profiler->opts.on_sighting,
					      profiler->opts.ctx);

	now = now_ns();
	sampler__pacer(profiler->sampler)->effort.wall_ns += now - profiler->last_step_ns;
	profiler->last_step_ns = now;
	sampler__adjust(profiler->sampler);
	return err;
}

int profiler__report(struct profiler *profiler)
{
	int err = phases__flush(&profiler->phases);

	return err ? err : live_results__end_interval(&profiler->results);
}

static int stop_tracing(struct profiler *profiler)
{
	int err = 0, is_running = 0;

	tracing__stop(profiler->tracing);
	while (!err && (is_running = tracing__check(profiler->tracing)) > 0) {
		sampler__wait(profiler->sampler, -1, NSEC_PER_MSEC);
		err = drain(profiler);
	}
	return err ? err : is_running;
}

int profiler__finish(struct profiler *profiler)
{
	uint64_t unfollowed = sampler__unfollowed_children(profiler->sampler);
	int err;

	sampler__stop(profiler->sampler);
	err = profiler->tracing ? stop_tracing(profiler) : 0;
	if (!err)
		err = catch_up(profiler, true);
	if (!err)
		err = live_results__finish(&profiler->results);
	if (unfollowed)
		message("%" PRIu64
			" children were not profiled: only %d processes can be followed at once",
			unfollowed, MAX_TARGETS);
	return !err && profiler->results.has_refusal ? -EPERM : err;
}

size_t profiler__process_cnt(const struct profiler *profiler)
{
	return greater(profiler->targets.cnt, profiler->followed_cnt);
}
