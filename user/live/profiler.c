// SPDX-License-Identifier: GPL-2.0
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

#define STEP_NS (50 * NSEC_PER_MSEC)
#define CONTINUOUS_STEP_NS (250 * NSEC_PER_MSEC)
#define HELPER_PATIENCE_NS (30 * NSEC_PER_SEC)
/* The tracer lets go of a process that it has attached to, if it has to wait two seconds. */
#define HELD_HELPER_PATIENCE_NS NSEC_PER_SEC

struct profiler {
	struct profiler_opts opts;
	struct sampler *sampler;
	struct tracing *tracing; /* NULL in sampled mode */
	bool has_refusal;
	struct live_targets subjects;
	uint64_t last_step_ns;
	struct snapshot *whole;
	struct snapshot *interval;
	struct symbolizer symbolizer;
	struct resolver_opts naming;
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

static int tell_interval(struct profiler *profiler, struct live_target *subject, enum ending ending)
{
	if (!ending && !profile__has_news(subject->profile))
		return 0;
	if (profile__snapshot(subject->profile, SPAN_INTERVAL, profiler->interval))
		return out_of_memory();
	profiler->interval->ending = ending;
	return profiler->opts.on_interval(profiler->opts.ctx, profiler->interval);
}

/* A profile with no runs is worth a report only as the answer about a process that was added. */
static int end_profile(struct profiler *profiler, struct live_target *subject, enum ending ending)
{
	int err;

	if (profiler->opts.on_interval)
		return tell_interval(profiler, subject, ending);
	profiler->has_refusal |=
		subject->was_added && subject->is_refused && ending != ENDING_EXEC &&
		(!profiler->opts.is_command || !profile__has_samples(subject->profile));
	if (subject->awaits_exec ||
	    (!profile__has_samples(subject->profile) &&
	     (!subject->was_added || subject->is_refused || ending == ENDING_EXEC)))
		return 0;
	err = profile__finish(subject->profile);
	if (!err)
		err = profile__snapshot(subject->profile, SPAN_WHOLE, profiler->whole);
	if (err)
		return profile_failure(err);
	profiler->whole->ending = ending;
	live_targets__tell_end(&profiler->subjects, subject, profiler->whole);
	return profiler->opts.on_snapshot(profiler->opts.ctx, profiler->whole, NULL);
}

/* After an exec the same addresses mean other things, so the profile starts afresh. */
static int follow_exec(struct profiler *profiler, struct live_target *subject, uint64_t exec_cnt,
		       const char *comm)
{
	struct profile *fresh;
	int err;

	if (exec_cnt <= subject->exec_cnt)
		return 0;
	if (profile__new(&profiler->opts.profile, subject->process.pid, comm, &fresh))
		return out_of_memory();
	err = end_profile(profiler, subject, ENDING_EXEC);
	profile__free(subject->profile);
	subject->profile = fresh;
	resolver__free(subject->namer);
	subject->namer = NULL;
	subject->exec_cnt = exec_cnt;
	subject->awaits_exec = false;
	subject->next_mappings_ns = 0;
	return err;
}

static bool is_current(void *ctx, const struct sample_header *run)
{
	return sampler__is_current(((const struct profiler *)ctx)->sampler, run);
}

static int on_symbol(void *ctx, const struct sample_header *run, const struct symbol *naming)
{
	const struct profiler *profiler = ctx;
	const struct live_target *subject = live_targets__find(&profiler->subjects, run->target_id);

	live_targets__tell(&profiler->subjects, subject,
			   (struct event){ .kind = EVENT_SYMBOL, .symbol = naming });
	return profile__add_symbol(subject->profile, naming);
}

/* A recording may later be asked for any breakdown. */
static void prepare_naming(struct profiler *profiler)
{
	const struct profiler_opts *opts = &profiler->opts;
	bool is_exact = opts->profile.mode == MODE_EXACT;

	profiler->symbolizer.with_lines =
		opts->on_event || opts->profile.by == BY_LINE || opts->profile.protocol;
	profiler->symbolizer.patience_ns =
		is_exact && !opts->is_command ? HELD_HELPER_PATIENCE_NS : HELPER_PATIENCE_NS;
	profiler->naming = (struct resolver_opts){
		.symbolizer = &profiler->symbolizer,
		.kinds = opts->on_event ? (1U << SYMBOL_KIND_CNT) - 1
					: profile_opts__symbol_kinds(&opts->profile),
		.spares_target = !is_exact,
		.is_current = is_current,
		.on_symbol = on_symbol,
		.ctx = profiler,
	};
}

static int name_run(struct profiler *profiler, struct live_target *subject,
		    const struct sample_header *header, const struct sample_ref *refs)
{
	if (!profiler->naming.kinds || !header->ref_cnt)
		return 0;
	if (!subject->namer)
		subject->namer = resolver__new(&profiler->naming, subject->process.pid);
	return subject->namer ? resolver__examine(subject->namer, header, refs) : -ENOMEM;
}

static int take_run(void *ctx, const struct sample_header *header, const struct sample_ref *refs)
{
	struct profiler *profiler = ctx;
	struct effort *effort = &sampler__pacer(profiler->sampler)->effort;
	struct live_target *subject = live_targets__find(&profiler->subjects, header->target_id);
	const struct process child = { .pid = (pid_t)header->pid, .pidfd = -1 };
	uint64_t start_ns, spent_ns;
	int err;

	/* A run may have been under way when its process was removed. */
	if (!subject && !profiler->opts.is_command)
		return 0;
	if (!subject)
		subject = live_targets__add(&profiler->subjects, header->target_id, &child);
	if (!subject)
		return out_of_memory();
	err = follow_exec(profiler, subject, header->exec_cnt, header->comm);
	if (err)
		return err;

	start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
	if (name_run(profiler, subject, header, refs))
		return out_of_memory();
	live_targets__tell(
		&profiler->subjects, subject,
		(struct event){ .kind = EVENT_SAMPLE, .sample = header, .sample_refs = refs });
	err = profile__add_sample(subject->profile, header, refs);
	if (err)
		return profile_failure(err);
	spent_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns;

	profile__add_engine_time(subject->profile, spent_ns);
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
	return take_run(profiler, header, refs);
}

static void on_wish(void *ctx, const struct burst_wish *wish)
{
	struct profiler *profiler = ctx;

	if (profiler->tracing)
		tracing__begin_burst(profiler->tracing, wish);
}

/* A command is followed to its end all the same, so that what it ran natively is counted. */
static void on_refusal(void *ctx, pid_t pid)
{
	struct profiler *profiler = ctx;
	struct live_target *subject;

	TAILQ_FOREACH(subject, &profiler->subjects.list, link)
		subject->is_refused |= subject->process.pid == pid;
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
	profiler->phases.on_sample = take_run;
	profiler->phases.ctx = profiler;
	prepare_naming(profiler);
	profiler->subjects = (struct live_targets){ .opts = &profiler->opts.profile,
						    .on_event = opts->on_event,
						    .ctx = opts->ctx };
	TAILQ_INIT(&profiler->subjects.list);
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
	for (struct live_target *subject = TAILQ_FIRST(&profiler->subjects.list), *next; subject;
	     subject = next) {
		next = TAILQ_NEXT(subject, link);
		live_targets__remove(&profiler->subjects, subject);
	}
	symbolizer__fini(&profiler->symbolizer);
	free(profiler->whole);
	free(profiler->interval);
	free(profiler);
}

int profiler__add(struct profiler *profiler, struct process *process)
{
	struct live_target *subject;
	uint64_t id;
	int err = sampler__add(profiler->sampler, process, &id);

	if (err == -EEXIST)
		return 0;
	if (err)
		return fail(err, "cannot follow process %d: %s", process->pid, strerror(-err));
	/* If it has gone already, the PID may be another's by now. */
	if (process__has_exited(process))
		sampler__remove(profiler->sampler, process->pid);

	subject = live_targets__add(&profiler->subjects, id, process);
	if (!subject)
		return out_of_memory();
	subject->was_added = true;
	subject->awaits_exec = profiler->opts.is_command;
	process->pidfd = -1;
	return 0;
}

void profiler__remove(struct profiler *profiler, pid_t pid)
{
	sampler__remove(profiler->sampler, pid);
}

int profiler__forget(struct profiler *profiler, pid_t pid)
{
	struct live_target *subject;

	TAILQ_FOREACH(subject, &profiler->subjects.list, link) {
		if (subject->process.pid == pid && profile__forget(subject->profile))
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
		.waits_for_names = profiler->naming.kinds && !profiler->naming.spares_target,
		.keeps_order = profiler->opts.profile.protocol,
		.on_refusal = on_refusal,
		.ctx = profiler,
	};
	const struct live_target *subject;
	pid_t *pids;
	int err;

	if (!mode__has_tracer(profiler->opts.profile.mode))
		return 0;
	opts.program_fd = sampler__log_program_fd(profiler->sampler);
	opts.pids = pids = calloc(profiler->subjects.cnt, sizeof(*pids));
	if (!pids)
		return out_of_memory();
	TAILQ_FOREACH(subject, &profiler->subjects.list, link)
		pids[opts.pid_cnt++] = subject->process.pid;
	err = tracing__start(&opts, &profiler->tracing);
	free(pids);
	return err;
}

/* A watch may outlast its process, or its program. */
static void take_watches(struct profiler *profiler)
{
	struct watch_outcome outcome;

	while (sampler__next_watch(profiler->sampler, &outcome)) {
		const struct sample_header *sample = &outcome.watch.sample;
		struct live_target *subject =
			live_targets__find(&profiler->subjects, sample->target_id);

		if (!subject || subject->exec_cnt != sample->exec_cnt ||
		    !watch_account__settle(&subject->watch_account, &outcome))
			continue;
		live_targets__tell(&profiler->subjects, subject,
				   (struct event){ .kind = EVENT_WATCH, .watch = &outcome.watch });
		profile__add_watch(subject->profile, &outcome.watch);
	}
}

static enum watch_state watch_state_of(const struct profiler *profiler,
				       const struct live_target *subject,
				       const struct target *target)
{
	if (sampler__watch_state(profiler->sampler) != WATCHES_ON)
		return sampler__watch_state(profiler->sampler);
	if (target->watch_obstacle == WATCH_OBSTACLE_TRACED)
		return WATCHES_IN_USE;
	if (target->watch_obstacle == WATCH_OBSTACLE_REAL_TIME)
		return WATCHES_REAL_TIME;
	return watch_account__state(&subject->watch_account);
}

static int take_note_of(struct profiler *profiler, pid_t pid, const struct target *target)
{
	struct effort *effort = &sampler__pacer(profiler->sampler)->effort;
	struct live_target *subject = live_targets__find(&profiler->subjects, target->id);
	bool has_exited = target->exited || (subject && process__has_exited(&subject->process));
	uint64_t ticks;
	int err;

	if (has_exited)
		sampler__remove(profiler->sampler, pid);
	if (!subject)
		return 0;

	ticks = target->counts.ticks - subject->counted.ticks;
	effort->ticks += ticks;
	effort->user_ticks += target->counts.user_ticks - subject->counted.user_ticks;
	if (target->exec_cnt > subject->counted_exec_cnt)
		live_target__count_ticks(subject, &target->counts_at_exec, target->exec_cnt - 1);
	err = follow_exec(profiler, subject, target->exec_cnt, target->comm);
	live_target__count_ticks(subject, &target->counts, target->exec_cnt);
	profile__set_watch_state(subject->profile, watch_state_of(profiler, subject, target));
	if (ticks && !subject->awaits_exec)
		live_targets__tell_progress(&profiler->subjects, subject);
	/* An exit that only the pidfd knows of may have left runs in the ring. They get a step. */
	subject->is_present = !target->exited;
	return err;
}

/* Runs can be held back only while no profile begins or ends. */
static bool is_settled(const struct profiler *profiler, const struct census *census)
{
	for (const struct target *target = census->targets; target < census->targets + census->cnt;
	     target++) {
		const struct live_target *subject =
			live_targets__find(&profiler->subjects, target->id);

		if (!subject || target->exited || target->exec_cnt != subject->exec_cnt)
			return false;
	}
	return census->cnt == profiler->subjects.cnt;
}

/* Its mappings are about to change. */
static void release_held(struct profiler *profiler)
{
	pid_t pid = tracing__held_pid(profiler->tracing);

	for (struct live_target *subject = TAILQ_FIRST(&profiler->subjects.list); pid && subject;
	     subject = TAILQ_NEXT(subject, link)) {
		if (subject->process.pid == pid && subject->namer)
			resolver__doubt(subject->namer);
	}
	tracing__go_on(profiler->tracing);
}

/* The census comes before the drain, so that all runs from before an exit or exec are in. */
static int catch_up(struct profiler *profiler, bool is_last)
{
	struct live_target *subject, *next;
	struct census census;
	int err = profiler->tracing ? tracing__check(profiler->tracing) : 0;

	if (err < 0)
		return err;
	err = sampler__census(profiler->sampler, &census);
	if (err)
		return fail(err, "cannot read the probe's targets: %s", strerror(-err));
	TAILQ_FOREACH(subject, &profiler->subjects.list, link)
		subject->is_present = false;

	err = sampler__drain(profiler->sampler);
	if (profiler->tracing)
		release_held(profiler);
	if (!err && (is_last || !is_settled(profiler, &census)))
		err = phases__flush(&profiler->phases);
	take_watches(profiler);
	for (size_t i = 0; !err && i < census.cnt; i++)
		err = take_note_of(profiler, (pid_t)census.pids[i], &census.targets[i]);

	for (subject = TAILQ_FIRST(&profiler->subjects.list); !err && subject; subject = next) {
		next = TAILQ_NEXT(subject, link);
		if (subject->is_present)
			continue;
		err = end_profile(profiler, subject,
				  subject->is_refused && !profiler->opts.is_command ? ENDING_DETACH
										    : ENDING_EXIT);
		live_targets__remove(&profiler->subjects, subject);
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

static int report(struct profiler *profiler, struct live_target *subject)
{
	if (profiler->opts.on_interval)
		return tell_interval(profiler, subject, ENDING_NONE);
	if (subject->awaits_exec)
		return 0;
	if (profile__snapshot(subject->profile, SPAN_WHOLE, profiler->whole) ||
	    profile__snapshot(subject->profile, SPAN_INTERVAL, profiler->interval))
		return out_of_memory();
	return profiler->opts.on_snapshot(profiler->opts.ctx, profiler->whole, profiler->interval);
}

int profiler__report(struct profiler *profiler)
{
	int err = phases__flush(&profiler->phases);

	for (struct live_target *subject = TAILQ_FIRST(&profiler->subjects.list); !err && subject;
	     subject = TAILQ_NEXT(subject, link))
		err = report(profiler, subject);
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
	struct live_target *subject;
	int err;

	sampler__stop(profiler->sampler);
	err = profiler->tracing ? stop_tracing(profiler) : 0;
	if (!err)
		err = catch_up(profiler, true);
	for (subject = TAILQ_FIRST(&profiler->subjects.list); !err && subject;
	     subject = TAILQ_NEXT(subject, link))
		err = end_profile(profiler, subject, ENDING_DETACH);
	if (unfollowed)
		message("%" PRIu64
			" children were not profiled: only %d processes can be followed at once",
			unfollowed, MAX_TARGETS);
	return !err && profiler->has_refusal ? -EPERM : err;
}

size_t profiler__process_cnt(const struct profiler *profiler)
{
	return profiler->subjects.cnt;
}
