// SPDX-License-Identifier: GPL-2.0
#include "design.h"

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

bool design__has_failed(const struct design *design)
{
	return (design->has_target && !design->smallest) ||
	       (design->size_limit && !design->least_traffic);
}
