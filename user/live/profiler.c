// SPDX-License-Identifier: GPL-2.0
/*
 * The drain loop. Each step takes a census of the probe's targets, drains the ring into their
 * profiles, and ends the profiles of those that have exited or called exec.
 */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "user/estimate/phases.h"
#include "profiler.h"
#include "live_targets.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "sampler.h"
#include "user/exact/tracing.h"

/* The longest sleep between steps: when someone is watching the output, and in the daemon. */
#define STEP_NS (50 * NSEC_PER_MSEC)
#define CONTINUOUS_STEP_NS (250 * NSEC_PER_MSEC)
/* How long to wait for the process that reads the symbols of a file. */
#define HELPER_PATIENCE_NS (30 * NSEC_PER_SEC)
/* The tracer lets go of a process that it has attached to, if it has to wait two seconds. */
#define HELD_HELPER_PATIENCE_NS NSEC_PER_SEC

struct profiler {
	struct profiler_opts opts;
	struct sampler *sampler;
	struct tracing *tracing; /* NULL in sampled mode */
	bool has_refusal; /* the tracer refused a process that was asked for */
	struct live_targets targets;
	uint64_t last_step_ns;
	struct snapshot *whole;
	struct snapshot *interval;
	struct symbolizer symbolizer;
	struct resolver_opts resolver_opts;
	struct phases phases;
};

static int out_of_memory(void)
{
	return fail(-ENOMEM, "out of memory; ask for fewer caches or fewer processes");
}

static int profile_failure(int err)
{
	return profile__explain(err) ? err : out_of_memory();
}

/* For the daemon. An interval in which nothing happened is left out, unless it is the last. */
static int tell_interval(struct profiler *profiler, struct live_target *target, enum ending ending)
{
	if (!ending && !profile__has_news(target->profile))
		return 0;
	if (profile__snapshot(target->profile, SPAN_INTERVAL, profiler->interval))
		return out_of_memory();
	profiler->interval->ending = ending;
	return profiler->opts.on_interval(profiler->opts.ctx, profiler->interval);
}

/* A profile with no samples is worth a report only as the answer about a process that was added. */
static int end_profile(struct profiler *profiler, struct live_target *target, enum ending ending)
{
	int err;

	if (profiler->opts.on_interval)
		return tell_interval(profiler, target, ending);
	profiler->has_refusal |=
		target->was_added && target->is_refused && ending != ENDING_EXEC &&
		(!profiler->opts.is_command || !profile__has_samples(target->profile));
	if (target->awaits_exec ||
	    (!profile__has_samples(target->profile) &&
	     (!target->was_added || target->is_refused || ending == ENDING_EXEC)))
		return 0;
	err = profile__finish(target->profile);
	if (!err)
		err = profile__snapshot(target->profile, SPAN_WHOLE, profiler->whole);
	if (err)
		return profile_failure(err);
	profiler->whole->ending = ending;
	live_targets__tell_end(&profiler->targets, target, profiler->whole);
	return profiler->opts.on_snapshot(profiler->opts.ctx, profiler->whole, NULL);
}

/* After an exec the same addresses mean other things, so the profile starts afresh. */
static int follow_exec(struct profiler *profiler, struct live_target *target, uint64_t exec_cnt,
		       const char *comm)
{
	struct profile *fresh;
	int err;

	if (exec_cnt <= target->exec_cnt)
		return 0;
	if (profile__new(&profiler->opts.profile, target->process.pid, comm, &fresh))
		return out_of_memory();
	err = end_profile(profiler, target, ENDING_EXEC);
	profile__free(target->profile);
	target->profile = fresh;
	resolver__free(target->resolver);
	target->resolver = NULL;
	target->exec_cnt = exec_cnt;
	target->awaits_exec = false;
	target->next_mappings_ns = 0;
	return err;
}

static bool is_current(void *ctx, const struct sample_header *sample)
{
	return sampler__is_current(((const struct profiler *)ctx)->sampler, sample);
}

static int on_symbol(void *ctx, const struct sample_header *sample, const struct symbol *symbol)
{
	const struct profiler *profiler = ctx;
	const struct live_target *target =
		live_targets__find(&profiler->targets, sample->target_id);

	live_targets__tell(&profiler->targets, target,
			   (struct event){ .kind = EVENT_SYMBOL, .symbol = symbol });
	return profile__add_symbol(target->profile, symbol);
}

/* A recording may later be asked for any breakdown. */
static void prepare_resolvers(struct profiler *profiler)
{
	const struct profiler_opts *opts = &profiler->opts;
	bool is_exact = opts->profile.mode == MODE_EXACT;

	profiler->symbolizer.with_lines =
		opts->on_event || opts->profile.by == BY_LINE || opts->profile.protocol;
	profiler->symbolizer.patience_ns =
		is_exact && !opts->is_command ? HELD_HELPER_PATIENCE_NS : HELPER_PATIENCE_NS;
	profiler->resolver_opts = (struct resolver_opts){
		.symbolizer = &profiler->symbolizer,
		.kinds = opts->on_event ? (1U << SYMBOL_KIND_CNT) - 1
					: profile_opts__symbol_kinds(&opts->profile),
		.spares_target = !is_exact,
		.is_current = is_current,
		.on_symbol = on_symbol,
		.ctx = profiler,
	};
}

static int name_sample(struct profiler *profiler, struct live_target *target,
		       const struct sample_header *header, const struct sample_ref *refs)
{
	if (!profiler->resolver_opts.kinds || !header->ref_cnt)
		return 0;
	if (!target->resolver)
		target->resolver = resolver__new(&profiler->resolver_opts, target->process.pid);
	return target->resolver ? resolver__examine(target->resolver, header, refs) : -ENOMEM;
}

static int take_sample(void *ctx, const struct sample_header *header, const struct sample_ref *refs)
{
	struct profiler *profiler = ctx;
	struct effort *effort = &sampler__pacer(profiler->sampler)->effort;
	struct live_target *target = live_targets__find(&profiler->targets, header->target_id);
	const struct process child = { .pid = (pid_t)header->pid, .pidfd = -1 };
	uint64_t start_ns, spent_ns;
	int err;

	/* A sample may have been under way when its process was removed. */
	if (!target && !profiler->opts.is_command)
		return 0;
	if (!target)
		target = live_targets__add(&profiler->targets, header->target_id, &child);
	if (!target)
		return out_of_memory();
	err = follow_exec(profiler, target, header->exec_cnt, header->comm);
	if (err)
		return err;

	start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
	if (name_sample(profiler, target, header, refs))
		return out_of_memory();
	live_targets__tell(
		&profiler->targets, target,
		(struct event){ .kind = EVENT_SAMPLE, .sample = header, .sample_refs = refs });
	err = profile__add_sample(target->profile, header, refs);
	if (err)
		return profile_failure(err);
	spent_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns;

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

int profiler__new(const struct profiler_opts *opts, struct profiler **out)
{
	struct profiler *profiler = calloc(1, sizeof(*profiler));
	const struct sampler_opts sampler_opts = {
		.budget = opts->budget,
		.follow_children = opts->is_command,
		.notes_sightings = opts->on_sighting,
		.on_sample = on_sample,
		.ctx = profiler,
		.mode = opts->profile.mode,
		.on_wish = on_wish,
	};
	int err;

	if (!profiler)
		return out_of_memory();
	profiler->opts = *opts;
	profiler->phases.on_sample = take_sample;
	profiler->phases.ctx = profiler;
	prepare_resolvers(profiler);
	profiler->targets = (struct live_targets){ .opts = &profiler->opts.profile,
						   .on_event = opts->on_event,
						   .ctx = opts->ctx };
	TAILQ_INIT(&profiler->targets.list);
	profiler->whole = snapshot__new(opts->profile.list);
	profiler->interval = snapshot__new(opts->profile.list);
	if (profiler->whole && profiler->interval)
		err = sampler__new(&sampler_opts, &profiler->sampler);
	else
		err = out_of_memory();
	if (err) {
		profiler__free(profiler);
		return err;
	}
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
	symbolizer__fini(&profiler->symbolizer);
	free(profiler->whole);
	free(profiler->interval);
	free(profiler);
}

int profiler__add(struct profiler *profiler, struct process *process)
{
	struct live_target *target;
	uint64_t id;
	int err = sampler__add(profiler->sampler, process, &id);

	if (err == -EEXIST)
		return 0;
	if (err)
		return fail(err, "cannot follow process %d: %s", process->pid, strerror(-err));
	/* If it has gone already, the PID may be another's by now. */
	if (process__has_exited(process))
		sampler__remove(profiler->sampler, process->pid);

	target = live_targets__add(&profiler->targets, id, process);
	if (!target)
		return out_of_memory();
	target->was_added = true;
	target->awaits_exec = profiler->opts.is_command;
	process->pidfd = -1;
	return 0;
}

void profiler__remove(struct profiler *profiler, pid_t pid)
{
	sampler__remove(profiler->sampler, pid);
}

int profiler__forget(struct profiler *profiler, pid_t pid)
{
	struct live_target *target;

	TAILQ_FOREACH(target, &profiler->targets.list, link) {
		if (target->process.pid == pid && profile__forget(target->profile))
			return out_of_memory();
	}
	return 0;
}

int profiler__start(struct profiler *profiler)
{
	struct tracing_opts opts = {
		.is_command = profiler->opts.is_command,
		.has_bursts = profiler->opts.profile.mode == MODE_BURST,
		.logs_fetches = profiler->opts.logs_fetches,
		.waits_for_names =
			profiler->resolver_opts.kinds && !profiler->resolver_opts.spares_target,
		.keeps_order = profiler->opts.profile.protocol,
		.on_refusal = on_refusal,
		.ctx = profiler,
	};
	const struct live_target *target;
	pid_t *pids;
	int err;

	if (!mode__has_tracer(profiler->opts.profile.mode))
		return 0;
	opts.program_fd = sampler__log_program_fd(profiler->sampler);
	opts.pids = pids = calloc(profiler->targets.cnt, sizeof(*pids));
	if (!pids)
		return out_of_memory();
	TAILQ_FOREACH(target, &profiler->targets.list, link)
		pids[opts.pid_cnt++] = target->process.pid;
	err = tracing__start(&opts, &profiler->tracing);
	free(pids);
	return err;
}

/* A watch that has outlasted its process, or an exec, is dropped. */
static void take_watches(struct profiler *profiler)
{
	struct watch_outcome outcome;

	while (sampler__next_watch(profiler->sampler, &outcome)) {
		const struct sample_header *sample = &outcome.watch.sample;
		struct live_target *target =
			live_targets__find(&profiler->targets, sample->target_id);

		if (!target || target->exec_cnt != sample->exec_cnt ||
		    !watch_account__settle(&target->watch_account, &outcome))
			continue;
		live_targets__tell(&profiler->targets, target,
				   (struct event){ .kind = EVENT_WATCH, .watch = &outcome.watch });
		profile__add_watch(target->profile, &outcome.watch);
	}
}

static enum watch_state watch_state_of(const struct profiler *profiler,
				       const struct live_target *target,
				       const struct target *probed)
{
	if (sampler__watch_state(profiler->sampler) != WATCHES_ON)
		return sampler__watch_state(profiler->sampler);
	if (probed->watch_obstacle == WATCH_OBSTACLE_TRACED)
		return WATCHES_IN_USE;
	if (probed->watch_obstacle == WATCH_OBSTACLE_REAL_TIME)
		return WATCHES_REAL_TIME;
	return watch_account__state(&target->watch_account);
}

/* Brings a target up to date with what the census says of it. */
static int take_note_of(struct profiler *profiler, pid_t pid, const struct target *probed)
{
	struct effort *effort = &sampler__pacer(profiler->sampler)->effort;
	struct live_target *target = live_targets__find(&profiler->targets, probed->id);
	bool has_exited = probed->exited || (target && process__has_exited(&target->process));
	uint64_t ticks;
	int err;

	if (has_exited)
		sampler__remove(profiler->sampler, pid);
	if (!target)
		return 0;

	ticks = probed->counts.ticks - target->counted.ticks;
	effort->ticks += ticks;
	effort->user_ticks += probed->counts.user_ticks - target->counted.user_ticks;
	if (probed->exec_cnt > target->counted_exec_cnt)
		live_target__count_ticks(target, &probed->counts_at_exec, probed->exec_cnt - 1);
	err = follow_exec(profiler, target, probed->exec_cnt, probed->comm);
	live_target__count_ticks(target, &probed->counts, probed->exec_cnt);
	profile__set_watch_state(target->profile, watch_state_of(profiler, target, probed));
	if (ticks && !target->awaits_exec)
		live_targets__tell_progress(&profiler->targets, target);
	/*
	 * An exit that only the pidfd knows of may have left samples in the ring. They get a step.
	 */
	target->is_present = !probed->exited;
	return err;
}

/* Samples can be held back only while no profile begins or ends. */
static bool is_settled(const struct profiler *profiler, const struct census *census)
{
	for (const struct target *probed = census->targets; probed < census->targets + census->cnt;
	     probed++) {
		const struct live_target *target =
			live_targets__find(&profiler->targets, probed->id);

		if (!target || probed->exited || probed->exec_cnt != target->exec_cnt)
			return false;
	}
	return census->cnt == profiler->targets.cnt;
}

/* The tracer holds a process whose mappings are about to change, until its samples are named. */
static void release_held(struct profiler *profiler)
{
	pid_t pid = tracing__held_pid(profiler->tracing);

	for (struct live_target *target = TAILQ_FIRST(&profiler->targets.list); pid && target;
	     target = TAILQ_NEXT(target, link)) {
		if (target->process.pid == pid && target->resolver)
			resolver__doubt(target->resolver);
	}
	tracing__go_on(profiler->tracing);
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

	err = sampler__drain(profiler->sampler);
	if (profiler->tracing)
		release_held(profiler);
	if (!err && (is_last || !is_settled(profiler, &census)))
		err = phases__flush(&profiler->phases);
	take_watches(profiler);
	for (size_t i = 0; !err && i < census.cnt; i++)
		err = take_note_of(profiler, (pid_t)census.pids[i], &census.targets[i]);

	for (target = TAILQ_FIRST(&profiler->targets.list); !err && target; target = next) {
		next = TAILQ_NEXT(target, link);
		if (target->is_present)
			continue;
		err = end_profile(profiler, target,
				  target->is_refused && !profiler->opts.is_command ? ENDING_DETACH
										   : ENDING_EXIT);
		live_targets__remove(&profiler->targets, target);
	}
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

static int report(struct profiler *profiler, struct live_target *target)
{
	if (profiler->opts.on_interval)
		return tell_interval(profiler, target, ENDING_NONE);
	if (target->awaits_exec)
		return 0;
	if (profile__snapshot(target->profile, SPAN_WHOLE, profiler->whole) ||
	    profile__snapshot(target->profile, SPAN_INTERVAL, profiler->interval))
		return out_of_memory();
	return profiler->opts.on_snapshot(profiler->opts.ctx, profiler->whole, profiler->interval);
}

int profiler__report(struct profiler *profiler)
{
	int err = phases__flush(&profiler->phases);

	for (struct live_target *target = TAILQ_FIRST(&profiler->targets.list); !err && target;
	     target = TAILQ_NEXT(target, link))
		err = report(profiler, target);
	return err;
}

static int stop_tracing(struct profiler *profiler)
{
	int err = 0, is_running = 0;

	tracing__stop(profiler->tracing);
	while (!err && (is_running = tracing__check(profiler->tracing)) > 0) {
		sampler__wait(profiler->sampler, -1, NSEC_PER_MSEC);
		err = sampler__drain(profiler->sampler);
	}
	return err ? err : is_running;
}

int profiler__finish(struct profiler *profiler)
{
	uint64_t unfollowed = sampler__unfollowed_children(profiler->sampler);
	struct live_target *target;
	int err;

	sampler__stop(profiler->sampler);
	err = profiler->tracing ? stop_tracing(profiler) : 0;
	if (!err)
		err = catch_up(profiler, true);
	for (target = TAILQ_FIRST(&profiler->targets.list); !err && target;
	     target = TAILQ_NEXT(target, link))
		err = end_profile(profiler, target, ENDING_DETACH);
	if (unfollowed)
		message("%" PRIu64
			" children were not profiled: only %d processes can be followed at once",
			unfollowed, MAX_TARGETS);
	return !err && profiler->has_refusal ? -EPERM : err;
}

size_t profiler__process_cnt(const struct profiler *profiler)
{
	return profiler->targets.cnt;
}
