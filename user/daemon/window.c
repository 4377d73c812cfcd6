// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "window.h"

/* What an estimate needs of a tally, in a sixth of the room. */
struct sums {
	float counted_refs, misses, forgiven, low, high, refs_squares;
	float low_squares, low_times_refs, high_squares, high_times_refs;
};

struct line_sample {
	uint32_t weight;
	uint32_t kept_lines;
};

struct slice {
	struct collection collection;
	uint64_t refs;
	uint64_t counted_run_cnt;
};

struct window {
	const struct cache_list *list;
	size_t newest;
	struct slice slices[WINDOW_SLICES];
	/* As of the last interval: */
	struct sample_evidence evidence;
	struct {
		struct line_sample sample;
		struct sums sums[WINDOW_SLICES];
	} caches[];
};

struct window *window__new(const struct cache_list *list)
{
	struct window *window =
		calloc(1, sizeof(*window) + list->total_cnt * sizeof(window->caches[0]));

	if (window)
		window->list = list;
	return window;
}

static void add_to_sums(struct sums *sums, const struct tally *tally)
{
	sums->counted_refs += (float)tally->counted_refs;
	sums->misses += (float)tally->counts.misses;
	sums->forgiven += (float)tally->forgiven;
	sums->low += (float)tally->counts.low;
	sums->high += (float)tally->counts.high;
	sums->refs_squares += (float)tally->refs_squares;
	sums->low_squares += (float)tally->low_spread.squares;
	sums->low_times_refs += (float)tally->low_spread.times_refs;
	sums->high_squares += (float)tally->high_spread.squares;
	sums->high_times_refs += (float)tally->high_spread.times_refs;
}

static struct tally tally_from(const struct sums *sums, const struct slice *slice)
{
	return (struct tally){
		.refs = slice->refs,
		.counted_refs = sums->counted_refs,
		.counts = { sums->misses, sums->low, sums->high },
		.refs_squares = sums->refs_squares,
		.low_spread = { sums->low_squares, sums->low_times_refs },
		.high_spread = { sums->high_squares, sums->high_times_refs },
	};
}

void window__add(struct window *window, const struct snapshot *interval)
{
	struct slice *slice = &window->slices[window->newest];

	collection__add(&slice->collection, &interval->collection, 1);
	slice->refs += interval->refs;
	slice->counted_run_cnt += interval->tallies[0].runs;
	window->evidence = interval->evidence;
	for (size_t i = 0; i < window->list->total_cnt; i++) {
		const struct tally *tally = &interval->tallies[i];

		window->caches[i].sample = (struct line_sample){ tally->weight, tally->kept_lines };
		add_to_sums(&window->caches[i].sums[window->newest], tally);
	}
}

void window__slide(struct window *window)
{
	window->newest = (window->newest + 1) % WINDOW_SLICES;
	memset(&window->slices[window->newest], 0, sizeof(window->slices[0]));
	for (size_t i = 0; i < window->list->total_cnt; i++)
		window->caches[i].sums[window->newest] = (struct sums){ 0 };
}

struct collection window__collection(const struct window *window)
{
	struct collection sum = { 0 };

	for (size_t at = 0; at < WINDOW_SLICES; at++)
		collection__add(&sum, &window->slices[at].collection, 1);
	return sum;
}

void window__snapshot(const struct window *window, struct snapshot *out)
{
	struct tally *tallies = memset(out->tallies, 0, window->list->total_cnt * sizeof(*tallies));

	out->mode = MODE_SAMPLED;
	out->evidence = window->evidence;
	out->collection = window__collection(window);
	for (size_t at = 0; at < WINDOW_SLICES; at++) {
		const struct slice *slice = &window->slices[at];

		for (size_t i = 0; i < window->list->total_cnt; i++) {
			const struct tally part = tally_from(&window->caches[i].sums[at], slice);

			tally__add(&tallies[i], &part);
			tallies[i].runs += slice->counted_run_cnt;
			tallies[i].forgiven += window->caches[i].sums[at].forgiven;
			tallies[i].weight = window->caches[i].sample.weight;
			tallies[i].kept_lines = window->caches[i].sample.kept_lines;
		}
	}
	snapshot__complete(out);
}
