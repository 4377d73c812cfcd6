// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdlib.h>

#include "user/base/base.h"
#include "daemon_target.h"

struct daemon_target *daemon_target__new(const struct identity *identity,
					 const struct cache_list *list)
{
	struct daemon_target *watched = calloc(1, sizeof(*watched));

	if (watched)
		watched->window = window__new(list);
	if (!watched || !watched->window) {
		free(watched);
		return NULL;
	}
	watched->sheet.identity = *identity;
	watched->start_ns = watched->engine_start_ns = now_ns();
	return watched;
}

void daemon_target__free(struct daemon_target *watched)
{
	free(watched->window);
	free(watched);
}

void daemon_target__note_new_engines(struct daemon_target *watched)
{
	watched->engine_start_ns = now_ns();
	watched->engine_runs = watched->engine_bytes = 0;
}

void daemon_target__start_over(struct daemon_target *watched)
{
	watched->sheet = (struct window_summary){ .identity = watched->sheet.identity };
	for (int slice = 0; slice < WINDOW_SLICES; slice++)
		window__slide(watched->window);
	daemon_target__note_new_engines(watched);
	watched->start_ns = watched->engine_start_ns;
	watched->unstored_runs = 0;
	watched->has_new_image = true;
}

/* A tally counts references in a nanosecond, and each trusted run stands for so many of those. */
static void add_to_totals(struct window_summary *sheet, const struct snapshot *interval,
			  const struct collection *window)
{
	double user_ns =
		share(window->ticks.user_ticks, window->ticks.ticks) * (double)window->ticks.cpu_ns;
	double refs = window->trusted_runs > 0
			      ? interval->collection.rate_sum * user_ns / window->trusted_runs
			      : 0;

	if (refs <= 0)
		return;
	sheet->refs_total += refs;
	for (size_t i = 0; i < interval->list->cnt; i++)
		sheet->misses_totals[i] += refs * fmax(interval->results[i].estimate.ratio, 0);
}

void daemon_target__add(struct daemon_target *watched, const struct snapshot *interval)
{
	struct collection window;

	window__add(watched->window, interval);
	window = window__collection(watched->window);
	add_to_totals(&watched->sheet, interval, &window);
	watched->unstored_runs += interval->collection.runs;
	watched->engine_runs += interval->collection.runs;
	watched->engine_bytes = interval->engine_bytes;
	watched->is_stale = true;
}

void daemon_target__update(struct daemon_target *watched, uint64_t window_start_ns,
			   struct snapshot *scratch)
{
	uint64_t span_ns = now_ns() - (watched->start_ns > window_start_ns ? watched->start_ns
									   : window_start_ns);
	struct window_summary *sheet = &watched->sheet;

	if (watched->is_stale) {
		window__snapshot(watched->window, scratch);
		scratch->collection.wall_ns = span_ns;
		window_summary__fill(sheet, scratch);
	} else {
		sheet->refs_per_second *= sheet->seconds / to_seconds(span_ns);
	}
	sheet->time = to_seconds(clock_ns(CLOCK_REALTIME));
	sheet->seconds = to_seconds(span_ns);
	watched->is_stale = false;
}
