// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "seeded.h"
#include "simulate.h"

static void feed(struct simulator *sim, const struct ref *refs, size_t cnt, size_t max_batch,
		 struct tally *scratch)
{
	uint64_t seed = cnt + 1;

	while (cnt) {
		size_t batch = max_batch ? random_below(&seed, max_batch + 1) : cnt;

		batch = batch < cnt ? batch : cnt;
		if (simulator__feed(sim, refs, batch))
			abort();
		/* A report in mid-run must disturb nothing. */
		if (random_below(&seed, 500) == 0)
			simulator__tally(sim, scratch);
		refs += batch;
		cnt -= batch;
	}
}

struct tally *simulate(const struct cache *caches, size_t cnt, const struct trace *trace,
		       struct feeding feeding)
{
	const struct simulator_opts opts = { .caches = caches,
					     .cache_cnt = cnt,
					     .memory_bytes = feeding.memory_bytes };
	size_t run_len = feeding.run_len ? feeding.run_len : trace->cnt;
	struct tally *tallies = calloc(cnt, sizeof(*tallies));
	struct simulator *sim;

	if (simulator__new(&opts, &sim))
		abort();
	for (size_t at = 0; run_len && at + run_len <= trace->cnt; at += run_len + feeding.skip) {
		if (feeding.run_len)
			simulator__gap(sim);
		feed(sim, &trace->refs[at], run_len, feeding.max_batch, tallies);
	}
	simulator__tally(sim, tallies);
	simulator__free(sim);
	return tallies;
}
