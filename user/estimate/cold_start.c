// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "cold_start.h"
#include "constants.h"

void cold_start__fini(struct cold_start *unseen)
{
	working_set__fini(&unseen->working_set);
	reuse_model__free(unseen->returns);
}

static int add(struct cold_start *unseen, const struct sample_ref *refs, size_t cnt, double weight)
{
	uint64_t *lines = malloc((cnt + 1) * sizeof(*lines));
	int err;

	if (!lines)
		return -ENOMEM;
	for (size_t i = 0; i < cnt; i++)
		lines[i] = refs[i].addr / DEFAULT_LINE;
	err = working_set__add(&unseen->working_set, lines, cnt);
	if (!err && unseen->returns)
		err = reuse_model__add_sample(unseen->returns, lines, cnt, weight);
	free(lines);
	return err;
}

int cold_start__add_sample(struct cold_start *unseen, const struct sample_ref *refs, size_t cnt,
			   double weight)
{
	if (!unseen->returns && reuse_model__new(&unseen->returns))
		return -ENOMEM;
	working_set__begin_sample(&unseen->working_set);
	return add(unseen, refs, cnt, weight);
}

int cold_start__add_chunk(struct cold_start *unseen, const struct sample_ref *refs, size_t cnt)
{
	return add(unseen, refs, cnt, 0);
}

static double share_missing(const struct cold_start *unseen, double capacity, struct line_cnts cnts)
{
	return unseen->returns ? reuse_model__share_missing(unseen->returns, capacity, cnts.all)
			       : 1;
}

/*
 * The misses of the curve's largest cache are the lines that no run had seen. Other sizes of line
 * have more or fewer of those, as they have of first touches.
 */
static double new_lines_in(const struct cache *cache, const struct tally *tally,
			   const struct tally *largest)
{
	if (cache->line == DEFAULT_LINE || largest->counts.high <= 0)
		return largest->counted_refs > 0 ? largest->counts.misses * tally->counted_refs /
							   largest->counted_refs
						 : 0;
	return largest->counts.misses * (tally->counts.high - tally->counts.low) /
	       largest->counts.high;
}

struct line_cnts cold_start__forgive(struct cold_start *unseen, const struct cache_list *list,
				     bool is_interval, struct tally *tallies)
{
	const struct line_cnts cnts = working_set__count(&unseen->working_set);
	double seen_before = is_interval ? fmin(unseen->seen_at_interval, cnts.seen) : 0;
	const struct tally *largest = &tallies[list->cnt + CURVE_CNT - 1];

	for (size_t i = 0; i < list->total_cnt; i++) {
		double capacity = (double)list->caches[i].size / DEFAULT_LINE;
		double unknown = fmax(tallies[i].counts.misses - tallies[i].counts.low, 0);
		double held = fmin(new_lines_in(&list->caches[i], &tallies[i], largest), unknown) *
			      line_cnts__share_held(cnts, seen_before, capacity);

		tallies[i].forgiven =
			unknown - (unknown - held) * share_missing(unseen, capacity, cnts);
	}
	if (is_interval)
		unseen->seen_at_interval = cnts.seen;
	return cnts;
}

double cold_start__memory(const struct cold_start *unseen, double line_cnt)
{
	return line_map__memory((double)unseen->working_set.sample.cnt) +
	       reuse_model__memory(line_cnt);
}

bool cold_start__outlasts_samples(const struct cold_start *unseen, struct line_cnts cnts)
{
	return share_missing(unseen, FIRST_LEVEL_LINES, cnts) < MIN_SHARE_MISSING;
}
