// SPDX-License-Identifier: GPL-2.0
/* Adds a target's intervals to its window, and keeps its summary and its counters up to date. */
#include <math.h>
#include <stdlib.h>

#include "user/base/base.h"
#include "daemon_target.h"

struct daemon_target *daemon_targets__find(const struct daemon_targets *targets, pid_t pid)
{
	struct daemon_target *target;

	TAILQ_FOREACH(target, targets, link) {
		if (target->summary.identity.pid == pid)
			break;
	}
	return target;
}

struct daemon_target *daemon_target__new(const struct identity *identity,
					 const struct cache_list *list)
{
	struct daemon_target *target = calloc(1, sizeof(*target));

	if (target)
		target->window = window__new(list);
	if (!target || !target->window) {
		free(target);
		return NULL;
	}
	target->summary.identity = *identity;
	target->start_ns = target->engine_start_ns = now_ns();
	return target;
}

void daemon_target__free(struct daemon_target *target)
{
	if (target->pool)
		merge__free(target->pool->merge);
	free(target->pool);
	free(target->sites);
	free(target->window);
	free(target);
}

void daemon_target__slide(struct daemon_target *target)
{
	window__slide(target->window);
	if (target->sites)
		window_sites__slide(target->sites);
	target->is_stale = true;
}

void daemon_target__note_new_engines(struct daemon_target *target)
{
	target->engine_start_ns = now_ns();
	target->engine_samples = target->engine_bytes = 0;
}

void daemon_target__start_over(struct daemon_target *target)
{
	target->summary = (struct window_summary){ .identity = target->summary.identity };
	for (int slice = 0; slice < WINDOW_SLICES; slice++)
		daemon_target__slide(target);
	daemon_target__note_new_engines(target);
	target->start_ns = target->engine_start_ns;
	target->unstored_samples = 0;
	target->has_new_image = true;
}

/*
 * Advances the counters of all references and misses, sampled or not. A sample's weight is the
 * thread's rate of references, and each trusted sample stands for an equal share of the window's
 * time in user mode. The product of the two is the references that it stands for.
 */
static void add_to_totals(struct window_summary *summary, const struct snapshot *interval,
			  const struct collection *window)
{
	double user_ns =
		share(window->ticks.user_ticks, window->ticks.ticks) * (double)window->ticks.cpu_ns;
	double refs;

	if (window->trusted_samples <= 0)
		return;
	refs = rate_correction__apply(interval->evidence.rate, interval->collection.rate_sum) *
	       user_ns / window->trusted_samples;
	if (refs <= 0)
		return;
	summary->refs_total += refs;
	for (size_t i = 0; i < interval->list->cnt; i++)
		summary->misses_totals[i] += refs * fmax(interval->results[i].estimate.ratio, 0);
}

void daemon_target__add(struct daemon_target *target, const struct snapshot *interval)
{
	struct collection window;

	window__add(target->window, interval);
	if (interval->site_cnt && !target->sites)
		target->sites = window_sites__new();
	if (target->sites)
		window_sites__add_interval(target->sites, interval);
	window = window__collection(target->window);
	add_to_totals(&target->summary, interval, &window);
	target->unstored_samples += interval->collection.samples;
	target->engine_samples += interval->collection.samples;
	target->engine_bytes = interval->engine_bytes;
	target->is_stale = true;
}

/*
 * Engines start empty, and at first take every line for new. A window in which they started is
 * warming up, unless they have already seen enough for the whole curve and the working set.
 */
static bool is_warming_up(const struct daemon_target *target, uint64_t window_start_ns)
{
	const struct window_summary *summary = &target->summary;

	if (target->engine_start_ns < window_start_ns)
		return false;
	return !summary->knows_working_set ||
	       summary->basis.converged_bytes < curve_size(CURVE_CNT - 1);
}

void daemon_target__update(struct daemon_target *target, uint64_t window_start_ns,
			   struct snapshot *scratch)
{
	uint64_t span_ns = now_ns() - greater(target->start_ns, window_start_ns);
	struct window_summary *summary = &target->summary;

	if (target->is_stale) {
		window__snapshot(target->window, scratch);
		scratch->collection.wall_ns = span_ns;
		window_summary__fill(summary, scratch);
		if (target->sites)
			window_sites__top(target->sites, &summary->sites);
	} else {
		/* It has been idle, so the same references are spread over a longer time. */
		summary->refs_per_second *= summary->seconds / to_seconds(span_ns);
	}
	summary->is_warming_up = is_warming_up(target, window_start_ns);
	summary->time = to_seconds(clock_ns(CLOCK_REALTIME));
	summary->seconds = to_seconds(span_ns);
	target->is_stale = false;
}
