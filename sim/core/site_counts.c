// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "site_counts.h"
#include "sim/coherence/bus.h"
#include "sim/coherence/cpu_numbers.h"
#include "sim/util/grow.h"
#include "sim/engines/lru_stack.h"

#define MAX_FILTER_SETS 256
#define CURVE_CAPACITY (SITE_MIN_LINES << (SITE_CURVE_CNT - 1))

struct account {
	/* By how many of the curve's caches a reference misses, and how many it misses for sure. */
	double by_reach[SITE_CURVE_CNT + 1];
	double by_sure_reach[SITE_CURVE_CNT + 1];
	struct miss_counts counts;
	struct miss_counts in_run;
	struct spread low_spread;
	struct spread high_spread;
	uint32_t next_in_run; /* plus 1; 0 ends the list */
	bool is_in_run;
};

struct site_counts {
	struct site_counts_opts opts;
	unsigned int line_shift;
	double weight;
	bool has_gaps;
	double run_refs;
	uint32_t first_in_run;
	struct account *accounts;
	size_t account_cnt;
	size_t account_room;

	/* The cache's engine takes one access at a time, and its totals tell the outcome. */
	const struct engine_ops *ops;
	struct engine engine;
	struct shape shape;
	struct miss_counts totals;
	struct batch single;
	/* The last line of each group of sets, plus 1. To touch it again changes nothing. */
	uint64_t latest[MAX_FILTER_SETS];
	uint64_t filter_mask;

	struct bus bus;
	struct cpu_numbers cpus;

	struct lru_stack *stack;
	uint64_t fresh; /* lines that this run has touched */
	struct batch batch;
	uint32_t sites[BATCH_SIZE];
};

int site_counts__new(const struct site_counts_opts *opts, struct site_counts **out)
{
	const struct cache *cache = &opts->cache;
	struct site_counts *blame;
	uint64_t sets;
	int err;

	if (cache__flaw(cache))
		return -EINVAL;
	blame = calloc(1, sizeof(*blame));
	if (!blame)
		return -ENOMEM;

	sets = cache__sets(cache) | MAX_FILTER_SETS;
	blame->opts = *opts;
	blame->line_shift = __builtin_ctz(cache->line);
	blame->weight = 1;
	blame->bus = (struct bus){ .geometry = *cache, .protocol = opts->protocol };
	blame->filter_mask = (sets & -sets) - 1;
	blame->single.cnt = 1;
	blame->shape = (struct shape){ cache__sets(cache), cache__ways(cache) };
	blame->ops = cache->policy == POLICY_RANDOM && blame->shape.ways > 1
			     ? &random_engine_ops
			     : &single_cache_engine_ops;
	blame->engine = (struct engine){
		.shapes = &blame->shape, .shape_cnt = 1, .policy = cache->policy, .simd = SIMD_NONE
	};
	err = blame->ops->init(&blame->engine);
	if (!err)
		err = lru_stack__new(CURVE_CAPACITY, &blame->stack);
	if (err) {
		site_counts__free(blame);
		return err;
	}
	*out = blame;
	return 0;
}

void site_counts__free(struct site_counts *blame)
{
	if (!blame)
		return;
	blame->ops->fini(&blame->engine);
	lru_stack__free(blame->stack);
	bus__fini(&blame->bus);
	free(blame->accounts);
	free(blame);
}

static void add_counts(struct miss_counts *counts, const struct miss_counts *other, double weight)
{
	counts->misses += weight * other->misses;
	counts->low += weight * other->low;
	counts->high += weight * other->high;
}

static int touch_cache(struct site_counts *blame, uint64_t line, uint32_t site, double weight)
{
	struct account *account = &blame->accounts[site];
	struct miss_counts before = blame->totals, outcome;
	int err;

	blame->single.lines[0] = line;
	err = blame->ops->feed(&blame->engine, &blame->single);
	blame->ops->count(&blame->engine, &blame->totals);
	outcome = blame->totals;
	add_counts(&outcome, &before, -1);
	add_counts(&account->in_run, &outcome, weight);
	if (!account->is_in_run) {
		account->is_in_run = true;
		account->next_in_run = blame->first_in_run;
		blame->first_in_run = site + 1;
	}
	return err;
}

static unsigned int reach_of(uint64_t depth)
{
	if (depth >= CURVE_CAPACITY)
		return SITE_CURVE_CNT;
	return 63 - __builtin_clzll(depth / SITE_MIN_LINES * 2 + 1);
}

static int send_batch(struct site_counts *blame)
{
	double weight = blame->opts.warmup ? 0 : blame->weight;
	const struct batch *batch = &blame->batch;
	struct lru_find finds[BATCH_SIZE];
	int err = lru_stack__touch(blame->stack, batch, finds);

	for (size_t i = 0; !err && i < batch->cnt; i++) {
		uint64_t line = batch->lines[i],
			 *latest = &blame->latest[line & blame->filter_mask];
		struct account *account = &blame->accounts[blame->sites[i]];
		uint64_t depth = finds[i].depth;

		account->by_reach[reach_of(depth)] += weight;
		if (blame->has_gaps)
			account->by_sure_reach[reach_of(
				depth < blame->fresh ? depth : blame->fresh++)] += weight;
		if (*latest == line + 1 && *latest)
			continue;
		*latest = line + 1;
		err = touch_cache(blame, line, blame->sites[i], weight);
	}
	blame->run_refs += weight * (double)batch->cnt;
	blame->batch.cnt = 0;
	return err;
}

static int touch_bus(struct site_counts *blame, const struct ref *ref, uint64_t line,
		     struct account *account)
{
	int cpu = cpu_numbers__of(&blame->cpus, ref->thread), err;
	struct touch touch = { .line = line, .cpu = cpu, .is_write = ref__is_write(ref) };
	const struct bus_cpu *own;
	uint64_t misses_before;

	if (cpu < 0)
		return cpu;
	own = blame->bus.cpus[cpu];
	misses_before = own ? cpu_counts__misses(&own->counts) : 0;
	touch.others = UINT64_MAX >> (MAX_CPUS - blame->cpus.cnt) & ~(1ULL << cpu);
	err = bus__run(&blame->bus, &touch, 1);
	if (!err)
		account->counts.misses +=
			(double)(cpu_counts__misses(&blame->bus.cpus[cpu]->counts) - misses_before);
	account->by_reach[0]++;
	return err;
}

static int add_ref(struct site_counts *blame, const struct ref *ref, uint32_t site)
{
	struct batch *batch = &blame->batch;
	int err = 0;

	if (site >= blame->account_cnt) {
		if (GROW(blame->accounts, blame->account_room, site + 1UL))
			return -ENOMEM;
		blame->account_cnt = site + 1UL;
	}
	for (uint64_t i = 0, cnt = ref__line_cnt(ref, blame->line_shift); !err && i < cnt; i++) {
		if (blame->opts.protocol) {
			err = touch_bus(blame, ref, ref__line(ref, blame->line_shift, i),
					&blame->accounts[site]);
			continue;
		}
		blame->sites[batch->cnt] = site;
		batch->lines[batch->cnt++] = ref__line(ref, blame->line_shift, i);
		if (batch->cnt == BATCH_SIZE)
			err = send_batch(blame);
	}
	if (!err && blame->opts.warmup == 1)
		err = send_batch(blame);
	blame->opts.warmup -= blame->opts.warmup > 0;
	return err;
}

int site_counts__feed(struct site_counts *blame, const struct ref *refs, const uint32_t *sites,
		      size_t cnt)
{
	int err = 0;

	for (size_t i = 0; !err && i < cnt; i++) {
		if (ref__is_order(&refs[i]))
			err = -ENOTSUP;
		else if (ref_choice__takes(blame->opts.refs, &refs[i]))
			err = add_ref(blame, &refs[i], sites[i]);
	}
	return err ? err : send_batch(blame);
}

static void end_run(struct account *account, double run_refs)
{
	add_counts(&account->counts, &account->in_run, 1);
	spread__add_run(&account->low_spread, account->in_run.low, run_refs);
	spread__add_run(&account->high_spread, account->in_run.high, run_refs);
	account->in_run = (struct miss_counts){ 0 };
	account->is_in_run = false;
}

void site_counts__gap(struct site_counts *blame)
{
	while (blame->first_in_run) {
		struct account *account = &blame->accounts[blame->first_in_run - 1];

		blame->first_in_run = account->next_in_run;
		end_run(account, blame->run_refs);
	}
	blame->ops->gap(&blame->engine);
	memset(blame->latest, 0, sizeof(blame->latest));
	blame->has_gaps = true;
	blame->weight = 1;
	blame->run_refs = 0;
	blame->fresh = 0;
}

void site_counts__set_weight(struct site_counts *blame, double weight)
{
	blame->weight = weight;
}

size_t site_counts__site_cnt(const struct site_counts *blame)
{
	return blame->account_cnt;
}

struct site_sums site_counts__sums(const struct site_counts *blame, uint32_t site)
{
	struct account account = blame->accounts[site];
	struct site_sums sums = { 0 };
	double sure = 0;

	end_run(&account, blame->run_refs);
	sums.counts = account.counts;
	sums.low_spread = account.low_spread;
	sums.high_spread = account.high_spread;
	for (int reach = SITE_CURVE_CNT; reach > 0; reach--) {
		sums.curve[reach - 1] = sums.refs += account.by_reach[reach];
		sums.sure_curve[reach - 1] = sure += account.by_sure_reach[reach];
	}
	sums.refs += account.by_reach[0];
	return sums;
}

void site_sums__add(struct site_sums *sums, const struct site_sums *other, double sign)
{
	sums->refs += sign * other->refs;
	add_counts(&sums->counts, &other->counts, sign);
	spread__add(&sums->low_spread, &other->low_spread, sign);
	spread__add(&sums->high_spread, &other->high_spread, sign);
	for (int i = 0; i < SITE_CURVE_CNT; i++) {
		sums->curve[i] += sign * other->curve[i];
		sums->sure_curve[i] += sign * other->sure_curve[i];
	}
}
