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

static struct study *new_study(struct feeding feeding, enum duty duty)
{
	struct study *study;

	feeding.opts.simulator.duty = duty;
	if (study__new(&feeding.opts, &study) || study__use_pool(study, feeding.pool))
		abort();
	return study;
}

/* Packs @study, and frees it. */
static struct parcel pack(struct study *study)
{
	struct parcel parcel = { 0 };

	if (study__pack(study, &parcel))
		abort();
	study__free(study);
	return parcel;
}

static void join(struct study *repair, struct parcel parcel)
{
	if (study__join(repair, &parcel) || parcel.taken != parcel.len)
		abort();
	free(parcel.bytes);
}

static struct parcel work(const struct feeding *feeding, enum duty duty, const struct ref *refs,
			  size_t cnt)
{
	struct study *worker = new_study(*feeding, duty);

	if (study__feed(worker, refs, cnt))
		abort();
	if (feeding->executed)
		feeding->executed->code_paths |= study__code_paths(worker);
	return pack(worker);
}

/* The partitions grow with their index. One more simulator takes the whole trace, for the rest. */
static void feed_partitions(struct study *repair, const struct trace *trace, struct feeding feeding)
{
	size_t cnt = feeding.partition_cnt, step = 1;
	struct parcel *parcels = calloc(cnt, sizeof(*parcels));

	for (size_t i = 0; i < cnt; i++) {
		size_t start = trace->cnt * i * i / cnt / cnt;
		size_t end = trace->cnt * (i + 1) * (i + 1) / cnt / cnt;

		parcels[i] = work(&feeding, i ? DUTY_LATER_PIECE : DUTY_FIRST_PIECE,
				  &trace->refs[start], end - start);
	}
	for (; feeding.joins_in_pairs && step < cnt; step *= 2) {
		for (size_t i = 0; i + step < cnt; i += 2 * step) {
			struct study *pair = new_study(feeding, DUTY_SEAM);

			join(pair, parcels[i]);
			join(pair, parcels[i + step]);
			parcels[i] = pack(pair);
		}
	}
	for (size_t i = 0; i < cnt; i += step)
		join(repair, parcels[i]);
	join(repair, work(&feeding, DUTY_REST, trace->refs, trace->cnt));
	free(parcels);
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
