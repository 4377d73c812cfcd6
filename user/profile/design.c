// SPDX-License-Identifier: GPL-2.0
/* Chooses among the caches of a result by their size, their misses and their traffic. */
#include <math.h>

#include "design.h"

/* A miss ratio is nearly the best if it exceeds that by no more than this factor, or this much. */
#define NEAR_FACTOR 1.1
#define NEAR_RATIO 0.001

uint64_t result__traffic(const struct result *result)
{
	return result->ledger[LEDGER_BYTES_FROM_MEMORY] + result->ledger[LEDGER_BYTES_TO_MEMORY];
}

static bool is_simpler(const struct result *a, const struct result *b)
{
	if (a->cache.size != b->cache.size)
		return a->cache.size < b->cache.size;
	if (cache__ways(&a->cache) != cache__ways(&b->cache))
		return cache__ways(&a->cache) < cache__ways(&b->cache);
	return a->estimate.ratio < b->estimate.ratio;
}

static bool has_less_traffic(const struct result *a, const struct result *b)
{
	if (result__traffic(a) != result__traffic(b))
		return result__traffic(a) < result__traffic(b);
	return is_simpler(a, b);
}

void design__answer(struct design *design, const struct result *results, size_t cnt)
{
	design->smallest = design->least_traffic = NULL;
	for (const struct result *result = results; result < results + cnt; result++) {
		if (!result->refs)
			continue;
		if (design->has_target && result->estimate.high <= design->target &&
		    (!design->smallest || is_simpler(result, design->smallest)))
			design->smallest = result;
		if (result->cache.size <= design->size_limit && result->ledger_cnt == LEDGER_CNT &&
		    (!design->least_traffic || has_less_traffic(result, design->least_traffic)))
			design->least_traffic = result;
	}
}

enum reading {
	READ_ESTIMATE,
	READ_LOW,
	READ_HIGH,
};

/*
 * The likely range of a size that has not converged rests on a guess, so its strict bounds serve.
 */
static double read_ratio(const struct result *result, enum reading reading)
{
	if (reading == READ_ESTIMATE)
		return result->estimate.ratio;
	if (result->is_converged)
		return reading == READ_LOW ? result->likely.low : result->likely.high;
	return reading == READ_LOW ? result->estimate.low : result->estimate.high;
}

/* The caches to choose from. A fully associative one counts only if there are no others. */
struct candidates {
	const struct result *results;
	size_t cnt;
	bool needs_sets;
};

static bool is_candidate(const struct candidates *all, const struct result *result)
{
	return result->refs && (result->cache.ways || !all->needs_sets);
}

static double near_best(const struct candidates *all, enum reading reading)
{
	double best = INFINITY;

	for (const struct result *result = all->results; result < all->results + all->cnt;
	     result++) {
		if (is_candidate(all, result))
			best = fmin(best, read_ratio(result, reading));
	}
	return fmax(best * NEAR_FACTOR, best + NEAR_RATIO);
}

static const struct result *simplest_within(const struct candidates *all, enum reading reading,
					    double target)
{
	const struct result *simplest = NULL;

	for (const struct result *result = all->results; result < all->results + all->cnt;
	     result++) {
		if (is_candidate(all, result) && read_ratio(result, reading) <= target &&
		    (!simplest || is_simpler(result, simplest)))
			simplest = result;
	}
	return simplest;
}

struct recommendation design__recommend(const struct result *results, size_t cnt, bool has_gaps)
{
	struct candidates all = { results, cnt, false };
	struct recommendation advice;

	for (size_t i = 0; i < cnt; i++)
		all.needs_sets |= results[i].cache.ways != 0;
	advice.target = near_best(&all, READ_ESTIMATE);
	if (!has_gaps) {
		advice.cache = simplest_within(&all, READ_ESTIMATE, advice.target);
		advice.at_least = advice.at_most = advice.cache;
		return advice;
	}
	/* Each end takes a cache at its one extreme, and the best cache at the other. */
	advice.at_least = simplest_within(&all, READ_LOW, near_best(&all, READ_HIGH));
	advice.at_most = simplest_within(&all, READ_HIGH, near_best(&all, READ_LOW));
	advice.cache = NULL;
	if (advice.at_least && advice.at_most && advice.at_most->is_converged &&
	    advice.at_least->cache.size == advice.at_most->cache.size)
		advice.cache = advice.at_most;
	return advice;
}

bool design__has_failed(const struct design *design)
{
	return (design->has_target && !design->smallest) ||
	       (design->size_limit && !design->least_traffic);
}
