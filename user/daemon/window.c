// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps a tally for each cache and slice. Their sum goes through the same estimator as any other
 * snapshot.
 */
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "window.h"

/* A slice keeps each tally without its traffic counts, which no window shows, to save memory. */
#define TRAFFIC_START offsetof(struct tally, ledger_cnt)
#define TRAFFIC_END (offsetof(struct tally, ledger) + LEDGER_CNT * sizeof(uint64_t))
#define KEPT_TALLY_BYTES (sizeof(struct tally) - (TRAFFIC_END - TRAFFIC_START))

struct window {
	const struct cache_list *list;
	size_t newest;
	struct collection collections[WINDOW_SLICES];
	/* These are no sums, so they are those of the last interval. */
	struct sample_evidence evidence;
	enum watch_state watch_state;
	unsigned char tallies[][WINDOW_SLICES][KEPT_TALLY_BYTES]; /* for each cache */
};

size_t window__bytes(const struct cache_list *list)
{
	return sizeof(struct window) + list->total_cnt * WINDOW_SLICES * KEPT_TALLY_BYTES;
}

struct window *window__new(const struct cache_list *list)
{
	struct window *window = calloc(1, window__bytes(list));

	if (window)
		window->list = list;
	return window;
}

static struct tally load_tally(const struct window *window, size_t cache, size_t slice)
{
	const unsigned char *kept = window->tallies[cache][slice];
	struct tally tally = { 0 };

	memcpy(&tally, kept, TRAFFIC_START);
	memcpy((char *)&tally + TRAFFIC_END, kept + TRAFFIC_START,
	       KEPT_TALLY_BYTES - TRAFFIC_START);
	return tally;
}

static void keep_tally(unsigned char *kept, const struct tally *tally)
{
	memcpy(kept, tally, TRAFFIC_START);
	memcpy(kept + TRAFFIC_START, (const char *)tally + TRAFFIC_END,
	       KEPT_TALLY_BYTES - TRAFFIC_START);
}

void window__add(struct window *window, const struct snapshot *interval)
{
	collection__add(&window->collections[window->newest], &interval->collection, 1);
	window->evidence = interval->evidence;
	window->watch_state = interval->watch_state;
	for (size_t i = 0; i < window->list->total_cnt; i++) {
		struct tally tally = load_tally(window, i, window->newest);

		tally__append(&tally, &interval->tallies[i]);
		keep_tally(window->tallies[i][window->newest], &tally);
	}
}

void window__slide(struct window *window)
{
	window->newest = (window->newest + 1) % WINDOW_SLICES;
	window->collections[window->newest] = (struct collection){ 0 };
	for (size_t i = 0; i < window->list->total_cnt; i++)
		memset(window->tallies[i][window->newest], 0, KEPT_TALLY_BYTES);
}

struct collection window__collection(const struct window *window)
{
	struct collection sum = { 0 };

	for (size_t slice = 0; slice < WINDOW_SLICES; slice++)
		collection__add(&sum, &window->collections[slice], 1);
	return sum;
}

void window__snapshot(const struct window *window, struct snapshot *out)
{
	out->mode = MODE_SAMPLED;
	out->evidence = window->evidence;
	out->watch_state = window->watch_state;
	out->collection = window__collection(window);
	for (size_t i = 0; i < window->list->total_cnt; i++) {
		out->tallies[i] = (struct tally){ 0 };
		/* From the oldest slice to the newest. */
		for (size_t step = 1; step <= WINDOW_SLICES; step++) {
			const struct tally slice =
				load_tally(window, i, (window->newest + step) % WINDOW_SLICES);

			tally__append(&out->tallies[i], &slice);
		}
	}
	snapshot__complete(out);
}
