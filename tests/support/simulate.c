// SPDX-License-Identifier: GPL-2.0
/* Feeds a study in each of the ways that struct feeding describes. */
#include <stdlib.h>
#include <string.h>

#include "seeded.h"
#include "sim/core/private.h"
#include "simulate.h"

static void feed(struct study *study, const struct ref *refs, size_t cnt, size_t max_batch,
		 struct tally *scratch)
{
	uint64_t seed = cnt + 1;

	while (cnt) {
		size_t batch = max_batch ? random_below(&seed, max_batch + 1) : cnt;

		batch = batch < cnt ? batch : cnt;
		/* A tally along the way must disturb nothing. */
		if (study__feed(study, refs, batch) ||
		    (random_below(&seed, 2000) == 0 && study__tally(study, true, scratch)))
			abort();
		refs += batch;
		cnt -= batch;
	}
}

static void feed_reduced(struct study *study, const struct trace *trace,
			 const struct feeding *feeding)
{
	struct ref *refs = calloc(trace->cnt, sizeof(*refs));
	struct dropped dropped = { 0 };
	struct reducer *reducer;
	size_t cnt;

	memcpy(refs, trace->refs, trace->cnt * sizeof(*refs));
	if (reducer__new(&feeding->reduction, &reducer))
		abort();
	cnt = reducer__filter(reducer, refs, trace->cnt, &dropped);
	if (cnt == trace->cnt || study__feed(study, refs, cnt))
		abort();
	dropped__add_to(&dropped, &feeding->opts, study);
	reducer__free(reducer);
	free(refs);
}

/* The partitions grow with their index. One more simulator takes the whole trace, for the rest. */
static void feed_partitions(struct study *repair, const struct trace *trace, struct feeding feeding)
{
	for (size_t i = 0, cnt = feeding.partition_cnt; i <= cnt; i++) {
		size_t start = i < cnt ? trace->cnt * i * i / cnt / cnt : 0;
		size_t end = i < cnt ? trace->cnt * (i + 1) * (i + 1) / cnt / cnt : trace->cnt;
		struct parcel parcel = { 0 };
		struct study *worker;

		feeding.opts.simulator.duty = i ? DUTY_LATER_PIECE : DUTY_FIRST_PIECE;
		if (i == cnt)
			feeding.opts.simulator.duty = DUTY_REST;
		if (study__new(&feeding.opts, &worker) || study__use_pool(worker, feeding.pool) ||
		    study__feed(worker, &trace->refs[start], end - start) ||
		    study__pack(worker, &parcel) || study__join(repair, &parcel) ||
		    parcel.taken != parcel.len)
			abort();
		if (feeding.executed)
			feeding.executed->code_paths |= study__code_paths(worker);
		study__free(worker);
		free(parcel.bytes);
	}
}

static void note_executed(const struct study *study, const struct feeding *feeding)
{
	const struct simulator_opts *opts = &feeding->opts.simulator;

	feeding->executed->code_paths |= study__code_paths(study);
	for (size_t i = 0; opts->engine && i < opts->cache_cnt; i++)
		feeding->executed->on_named_engine +=
			strcmp(opts->engine, study__engine(study, i)) == 0;
}

struct tally *simulate(const struct cache *caches, size_t cnt, const struct trace *trace,
		       struct feeding feeding)
{
	size_t sample_len = feeding.sample_len ? feeding.sample_len : trace->cnt;
	struct tally *tallies = calloc(cnt, sizeof(*tallies));
	struct study *study;

	feeding.opts.simulator.caches = caches;
	feeding.opts.simulator.cache_cnt = cnt;
	feeding.opts.has_gaps = feeding.sample_len;
	feeding.opts.simulator.duty = feeding.partition_cnt ? DUTY_SEAM : DUTY_WHOLE;
	reduction__adapt(&feeding.reduction, &feeding.opts);
	/* A trace shorter than a sample would feed nothing, and any comparison would pass. */
	if (!trace->cnt || sample_len > trace->cnt || study__new(&feeding.opts, &study) ||
	    study__use_pool(study, feeding.pool))
		abort();
	for (size_t at = 0; sample_len && at + sample_len <= trace->cnt;
	     at += sample_len + feeding.skip) {
		if (feeding.sample_len)
			study__gap(study);
		if (feeding.partition_cnt)
			feed_partitions(study, trace, feeding);
		else if (feeding.reduction.method)
			feed_reduced(study, trace, &feeding);
		else
			feed(study, &trace->refs[at], sample_len, feeding.max_batch, tallies);
	}
	if (study__tally(study, true, tallies))
		abort();
	if (feeding.executed)
		note_executed(study, &feeding);
	study__free(study);
	return tallies;
}
