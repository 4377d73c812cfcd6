// SPDX-License-Identifier: GPL-2.0
/*
 * Charges hits and misses to sites.
 *
 * The engines count whole batches, and do not say which reference missed. So the one cache is
 * simulated a reference at a time, and the change in its totals is the outcome. A filter of the
 * last line in each set keeps most references away from that slow path. The curves need no engine:
 * each site has a histogram of its stack distances, in powers of two.
 *
 * An exact log is first summed up as visits, which gives the same counts; see site_visits.h.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "site_counts.h"
#include "sim/coherence/bus.h"
#include "sim/coherence/cpu_numbers.h"
#include "sim/hierarchy/core_map.h"
#include "sim/util/grow.h"
#include "sim/engines/lru_stack.h"
#include "sim/reduce/repeat_filter.h"
#include "visit_queue.h"

#define MAX_FILTER_SETS 256
#define CURVE_CAPACITY (SITE_MIN_LINES << (SITE_CURVE_CNT - 1))
/* For visits, an LRU cache of up to so many ways is quicker to simulate here than by an engine. */
#define MAX_PLAIN_WAYS 16
#define USUAL_WAYS 8

_Static_assert(SITE_MIN_LINES == VISITS_PER_EPOCH && SITE_CURVE_CNT == VISIT_CURVE_DOUBLINGS + 1,
	       "both stacks must give the same curve");

/* What has been charged to one site so far. */
struct account {
	/* References by distance_bucket(); then by that of the least distance they can have had. */
	double by_distance[SITE_CURVE_CNT + 1];
	double by_least_distance[SITE_CURVE_CNT + 1];
	struct miss_counts counts; /* of the samples that have ended */
	struct miss_counts in_sample;
	struct spread low_spread;
	struct spread high_spread;
	struct site_pattern pattern;
	uint32_t next_in_sample; /* 1 + the next site that this sample has charged, or 0 */
	bool is_in_sample;
};

/* One copy of the cache. Its engine takes one access at a time, and its totals tell the outcome. */
struct copy {
	struct engine engine;
	struct miss_counts totals;
	uint64_t *tags; /* in place of the engine: 1 + the lines of each set, the latest first */
	/* 1 + the last line of each group of sets. Touching it again hits, and changes nothing. */
	uint64_t latest[MAX_FILTER_SETS];
};

struct site_counts {
	struct site_counts_opts opts;
	unsigned int line_shift;
	double weight;
	bool has_gaps;
	double sample_refs;
	uint32_t first_in_sample;
	struct account *accounts;
	size_t account_cnt;
	size_t account_room;

	const struct engine_ops *ops;
	struct shape shape;
	struct core_map map;
	struct copy *copies[MAX_CORES];
	unsigned int copy_cnt;
	struct batch single;
	uint64_t filter_mask;

	struct bus bus;
	struct cpu_numbers cpus;

	/* If there is one, the feeding thread touches only it and `map` until it has drained it. */
	struct visit_queue *visits;
	uint64_t
		visit_cnts[VISIT_CURVE_CNT + 1]; /* by how many of their curve's caches they miss */
	struct lru_stack *stack;
	uint64_t touched_cnt; /* different lines in this sample */
	struct batch batch;
	uint32_t sites[BATCH_SIZE];
	uint8_t copy_indexes[BATCH_SIZE];
	struct line_use uses[BATCH_SIZE];
	struct pattern_finder finder;
};

/* A reference to one line, or a visit. */
struct charge {
	uint64_t line;
	const struct line_use *use;
	uint32_t site;
	double weight;
};

static int add_copy(struct site_counts *sc)
{
	struct copy *copy = sc->copies[sc->copy_cnt] = calloc(1, sizeof(*copy));
	int err;

	if (!copy)
		return -ENOMEM;
	sc->copy_cnt++;
	if (sc->visits && sc->opts.cache.policy == POLICY_LRU && sc->shape.ways <= MAX_PLAIN_WAYS) {
		copy->tags = calloc(sc->shape.sets * sc->shape.ways, sizeof(*copy->tags));
		return copy->tags ? 0 : -ENOMEM;
	}
	copy->engine = (struct engine){
		.shapes = &sc->shape,
		.shape_cnt = 1,
		.policy = sc->opts.cache.policy,
		.seed = sc->opts.seed,
		.epsilon = sc->opts.epsilon,
		.simd = SIMD_NONE,
	};
	err = sc->ops->init(&copy->engine);
	if (!err && sc->has_gaps)
		sc->ops->gap(&copy->engine);
	return err;
}

static bool allows_visits(const struct site_counts_opts *opts)
{
	const struct cache *cache = &opts->cache;

	return opts->is_exact_log && opts->refs == REFS_ALL && !opts->warmup && !opts->protocol &&
	       cache->line == FILTER_LINE && cache__sets(cache) % FILTER_SETS == 0 &&
	       cache__ignores_repeats(cache);
}

static bundle_taker charge_visits;

int site_counts__new(const struct site_counts_opts *opts, struct site_counts **out)
{
	const struct cache *cache = &opts->cache;
	struct site_counts *sc;
	uint64_t sets;
	int err;

	if (cache__flaw(cache))
		return -EINVAL;
	sc = calloc(1, sizeof(*sc));
	if (!sc)
		return -ENOMEM;

	sets = cache__sets(cache) | MAX_FILTER_SETS;
	sc->opts = *opts;
	sc->line_shift = __builtin_ctz(cache->line);
	sc->weight = 1;
	sc->bus = (struct bus){ .geometry = *cache, .protocol = opts->protocol };
	/* The largest power of two that divides the set count, up to MAX_FILTER_SETS. */
	sc->filter_mask = (sets & -sets) - 1;
	sc->single.cnt = 1;
	sc->shape = (struct shape){ cache__sets(cache), cache__ways(cache) };
	sc->ops = engine_of_policy(sc->shape.ways > 1 ? cache->policy : POLICY_LRU);
	sc->map.core_cnt = opts->core_cnt;
	err = allows_visits(opts) ? visit_queue__new(opts->pool, charge_visits, sc, &sc->visits)
				  : lru_stack__new(CURVE_CAPACITY, &sc->stack);
	if (!err)
		err = add_copy(sc);
	if (!err)
		err = pattern_finder__init(&sc->finder, cache);
	if (err) {
		site_counts__free(sc);
		return err;
	}
	*out = sc;
	return 0;
}

void site_counts__free(struct site_counts *sc)
{
	if (!sc)
		return;
	visit_queue__free(sc->visits);
	for (unsigned int i = 0; i < sc->copy_cnt; i++) {
		if (sc->copies[i]->engine.shapes)
			sc->ops->fini(&sc->copies[i]->engine);
		free(sc->copies[i]->tags);
		free(sc->copies[i]);
	}
	pattern_finder__fini(&sc->finder);
	lru_stack__free(sc->stack);
	bus__fini(&sc->bus);
	free(sc->accounts);
	free(sc);
}

static void add_counts(struct miss_counts *counts, const struct miss_counts *other, double weight)
{
	counts->misses += weight * other->misses;
	counts->low += weight * other->low;
	counts->high += weight * other->high;
}

static void collect_use(struct site_counts *sc, struct followed_line *place)
{
	sc->accounts[place->site].pattern.used += pattern_finder__collect(&sc->finder, place);
}

ALWAYS_INLINE void charge_outcome(struct site_counts *sc, const struct charge *charge,
				  const struct miss_counts *outcome)
{
	struct account *account = &sc->accounts[charge->site];

	add_counts(&account->in_sample, outcome, charge->weight);
	/* Under random replacement, the outcome is a chance. */
	if (outcome->misses > 0.5) {
		collect_use(sc, pattern_finder__place(&sc->finder, charge->line));
		pattern_finder__miss(&sc->finder, charge->line, charge->use, charge->weight,
				     charge->site, &account->pattern);
	}
	if (!account->is_in_sample) {
		account->is_in_sample = true;
		account->next_in_sample = sc->first_in_sample;
		sc->first_in_sample = charge->site + 1;
	}
}

static int touch_engine(struct site_counts *sc, struct copy *copy, const struct charge *charge)
{
	struct miss_counts before = copy->totals, outcome;
	int err;

	sc->single.lines[0] = charge->line;
	err = sc->ops->feed(&copy->engine, &sc->single);
	sc->ops->count(&copy->engine, &copy->totals);
	outcome = copy->totals;
	add_counts(&outcome, &before, -1);
	charge_outcome(sc, charge, &outcome);
	return err;
}

static void note_use(struct site_counts *sc, const struct charge *charge)
{
	struct followed_line *place = pattern_finder__place(&sc->finder, charge->line);

	followed_line__use(place, charge->line, charge->use->sectors);
	if (place->sectors != place->collected)
		collect_use(sc, place);
}

/* Returns how many of the curve's caches a reference at that stack distance misses. */
static unsigned int distance_bucket(uint64_t distance)
{
	if (distance >= CURVE_CAPACITY)
		return SITE_CURVE_CNT;
	return 63 - __builtin_clzll(distance / SITE_MIN_LINES * 2 + 1);
}

static int send_batch(struct site_counts *sc)
{
	double weight = sc->opts.warmup ? 0 : sc->weight;
	const struct batch *batch = &sc->batch;
	struct lru_find finds[BATCH_SIZE];
	int err = lru_stack__touch(sc->stack, batch, finds);

	for (size_t i = 0; !err && i < batch->cnt; i++) {
		struct copy *copy = sc->copies[sc->copy_indexes[i]];
		uint64_t line = batch->lines[i], *latest = &copy->latest[line & sc->filter_mask];
		struct account *account = &sc->accounts[sc->sites[i]];
		const struct charge charge = { line, &sc->uses[i], sc->sites[i], weight };
		uint64_t distance = finds[i].depth;

		account->by_distance[distance_bucket(distance)] += weight;
		if (sc->has_gaps) {
			/* A line new to the sample lies below all that the sample has touched. */
			uint64_t least = distance < sc->touched_cnt ? distance : sc->touched_cnt++;

			account->by_least_distance[distance_bucket(least)] += weight;
		}
		if (*latest != line + 1 || !*latest || !cache__ignores_repeats(&sc->opts.cache))
			err = touch_engine(sc, copy, &charge);
		*latest = line + 1;
		note_use(sc, &charge);
	}
	sc->sample_refs += weight * (double)batch->cnt;
	sc->batch.cnt = 0;
	return err;
}

static int touch_bus(struct site_counts *sc, const struct ref *ref, uint64_t line,
		     struct account *account)
{
	int cpu = cpu_numbers__of(&sc->cpus, ref->thread), err;
	struct touch touch = { .line = line, .cpu = cpu, .is_write = ref__is_write(ref) };
	const struct bus_cpu *own;
	uint64_t misses_before;

	if (cpu < 0)
		return cpu;
	own = sc->bus.cpus[cpu];
	misses_before = own ? cpu_counts__misses(&own->counts) : 0;
	touch.others = UINT64_MAX >> (MAX_CPUS - sc->cpus.cnt) & ~(1ULL << cpu);
	err = bus__run(&sc->bus, &touch, 1);
	if (!err)
		account->counts.misses +=
			(double)(cpu_counts__misses(&sc->bus.cpus[cpu]->counts) - misses_before);
	account->by_distance[0]++;
	return err;
}

static unsigned int copy_for(struct site_counts *sc, uint32_t thread)
{
	return sc->opts.sharers ? core_map__place(&sc->map, thread) / sc->opts.sharers : 0;
}

static int open_accounts(struct site_counts *sc, size_t cnt)
{
	if (GROW(sc->accounts, sc->account_room, cnt))
		return -ENOMEM;
	sc->account_cnt = cnt > sc->account_cnt ? cnt : sc->account_cnt;
	return 0;
}

/* Moves @tag to the top of a set, with no branch on where it was. Returns whether it missed. */
ALWAYS_INLINE bool touch_set(uint64_t *tags, uint64_t ways, uint64_t tag)
{
	uint64_t above = tag, is_sinking = UINT64_MAX;

#pragma GCC unroll 8
	for (uint64_t way = 0; way < ways; way++) {
		uint64_t old = tags[way];

		tags[way] = old ^ ((old ^ above) & is_sinking);
		is_sinking &= -(uint64_t)(old != tag);
		above = old;
	}
	return is_sinking;
}

/* Has a loop of its own, so that the branch on each outcome is decided as soon as it is met. */
ALWAYS_INLINE void find_misses(struct site_counts *sc, const struct visit_bundle *bundle,
			       uint64_t ways, bool *misses)
{
	const struct line_visit *visits = bundle->visits;
	uint64_t sets = sc->shape.sets, *tags = NULL, line = 0;

	/* Each set is found one turn early; see repeat_filter.h. */
	for (size_t i = 0, cnt = bundle->cnt; i <= cnt; i++) {
		const struct line_visit *next = &visits[i - (i == cnt)];
		uint64_t next_line = next->line;
		uint64_t *next_tags = &sc->copies[next->copy]->tags[set_of(next_line, sets) * ways];

		if (i)
			misses[i - 1] = touch_set(tags, ways, line + 1);
		tags = next_tags;
		line = next_line;
	}
}

/* Makes the accounts and the copies that a bundle needs. */
static int prepare_for(struct site_counts *sc, const struct visit_bundle *bundle)
{
	uint32_t highest = 0;

	for (const struct line_visit *visit = bundle->visits; visit < bundle->visits + bundle->cnt;
	     visit++) {
		highest = visit->site > highest ? visit->site : highest;
		if (visit->copy == sc->copy_cnt && add_copy(sc))
			return -ENOMEM;
	}
	return open_accounts(sc, highest + 1UL);
}

/* The first bucket of each curve, and the use of lines, are left to site_counts__settle(). */
static int charge_visits(void *ctx, const struct visit_bundle *bundle)
{
	struct site_counts *sc = ctx;
	bool misses[BUNDLE_VISITS], has_tags = sc->copies[0]->tags;
	int err = prepare_for(sc, bundle);

	if (err)
		return err;
	if (has_tags && sc->shape.ways == USUAL_WAYS)
		find_misses(sc, bundle, USUAL_WAYS, misses);
	else if (has_tags)
		find_misses(sc, bundle, sc->shape.ways, misses);

	for (size_t i = 0, cnt = bundle->cnt; !err && i < cnt; i++) {
		const struct line_visit *visit = &bundle->visits[i];
		const struct line_use use = { visit->sectors, visit->stride, visit->is_placed };
		const struct charge charge = { visit->line, &use, visit->site, 1 };
		unsigned int missed_cnt = bundle->missed_cnts[i];

		if (!has_tags)
			err = touch_engine(sc, sc->copies[visit->copy], &charge);
		else if (misses[i])
			charge_outcome(sc, &charge, &(struct miss_counts){ 1, 1, 1 });
		followed_line__use(pattern_finder__place(&sc->finder, charge.line), charge.line,
				   use.sectors);
		sc->visit_cnts[missed_cnt]++;
		sc->accounts[charge.site]
			.by_distance[(missed_cnt + VISIT_CURVE_STEPS - 1) / VISIT_CURVE_STEPS]++;
	}
	return err;
}

int site_counts__settle(struct site_counts *sc)
{
	int err = sc->visits ? visit_queue__drain(sc->visits) : 0;

	if (err || !sc->visits)
		return err;
	if (open_accounts(sc, visit_queue__site_cnt(sc->visits)))
		return -ENOMEM;
	for (size_t i = 0; sc->account_cnt && i < pattern_finder__place_cnt(&sc->finder); i++)
		collect_use(sc, &sc->finder.followed[i]);
	sc->sample_refs = 0;
	for (size_t site = 0; site < sc->account_cnt; site++) {
		double *by_distance = sc->accounts[site].by_distance;

		by_distance[0] = (double)visit_queue__ref_cnt(sc->visits, site);
		sc->sample_refs += by_distance[0];
		for (int bucket = 1; bucket <= SITE_CURVE_CNT; bucket++)
			by_distance[0] -= by_distance[bucket];
	}
	return 0;
}

static int add_ref(struct site_counts *sc, const struct ref *ref, uint32_t site, uint64_t ip)
{
	unsigned int copy_index = copy_for(sc, ref->thread);
	struct batch *batch = &sc->batch;
	int err = copy_index == sc->copy_cnt ? add_copy(sc) : 0;

	if (open_accounts(sc, site + 1UL))
		return -ENOMEM;
	for (uint64_t i = 0, cnt = ref__line_cnt(ref, sc->line_shift); !err && i < cnt; i++) {
		if (sc->opts.protocol) {
			err = touch_bus(sc, ref, ref__line(ref, sc->line_shift, i),
					&sc->accounts[site]);
			continue;
		}
		sc->sites[batch->cnt] = site;
		sc->uses[batch->cnt] = pattern_finder__examine(&sc->finder, ref, ip, i);
		sc->copy_indexes[batch->cnt] = copy_index;
		batch->lines[batch->cnt++] = ref__line(ref, sc->line_shift, i);
		if (batch->cnt == BATCH_SIZE)
			err = send_batch(sc);
	}
	/* A batch has one weight, so the warm-up must end with one. */
	if (!err && sc->opts.warmup == 1)
		err = send_batch(sc);
	sc->opts.warmup -= sc->opts.warmup > 0;
	return err;
}

int site_counts__feed(struct site_counts *sc, const struct ref *refs, const uint32_t *sites,
		      const uint64_t *ips, size_t cnt)
{
	if (sc->visits && !ips)
		return -EINVAL;
	if (sc->visits)
		return cnt ? visit_queue__feed(sc->visits,
					       &(struct sited_refs){ refs, sites, ips, cnt },
					       copy_for(sc, refs->thread))
			   : 0;
	for (size_t i = 0; i < cnt; i++) {
		int err;

		if (ref__is_order(&refs[i]))
			return -ENOTSUP;
		if (!ref_choice__takes(sc->opts.refs, &refs[i]))
			continue;
		err = add_ref(sc, &refs[i], sites[i], ips ? ips[i] : 0);
		if (err)
			return err;
	}
	return send_batch(sc);
}

static void end_sample(struct account *account, double sample_refs)
{
	add_counts(&account->counts, &account->in_sample, 1);
	spread__add_run(&account->low_spread, account->in_sample.low, sample_refs);
	spread__add_run(&account->high_spread, account->in_sample.high, sample_refs);
	account->in_sample = (struct miss_counts){ 0 };
	account->is_in_sample = false;
}

void site_counts__end_thread(struct site_counts *sc, uint32_t thread)
{
	cpu_numbers__end_thread(&sc->cpus, thread);
}

void site_counts__gap(struct site_counts *sc)
{
	while (sc->first_in_sample) {
		struct account *account = &sc->accounts[sc->first_in_sample - 1];

		sc->first_in_sample = account->next_in_sample;
		end_sample(account, sc->sample_refs);
	}
	for (unsigned int i = 0; i < sc->copy_cnt; i++) {
		sc->ops->gap(&sc->copies[i]->engine);
		memset(sc->copies[i]->latest, 0, sizeof(sc->copies[i]->latest));
	}
	sc->has_gaps = true;
	sc->weight = 1;
	sc->sample_refs = 0;
	sc->touched_cnt = 0;
}

void site_counts__set_waits(struct site_counts *sc, double chained_ns, double all_ns)
{
	sc->finder.chained_wait = chained_ns;
	sc->finder.wait = all_ns;
}

void site_counts__set_weight(struct site_counts *sc, double weight)
{
	sc->weight = weight;
}

/* Returns VISIT_CURVE_CNT for a cache that is no point of the visits' curve. */
static unsigned int point_of(const struct cache *cache)
{
	unsigned int index = 0;

	while (index < VISIT_CURVE_CNT &&
	       !cache__equal(cache,
			     &(struct cache){ .size = visit_curve__lines(index) * FILTER_LINE,
					      .line = FILTER_LINE }))
		index++;
	return index;
}

bool site_counts__knows(const struct site_counts *sc, const struct cache *cache)
{
	return sc->visits && !sc->opts.sharers &&
	       (cache__equal(cache, &sc->opts.cache) || point_of(cache) < VISIT_CURVE_CNT);
}

struct tally site_counts__tally(const struct site_counts *sc, const struct cache *cache)
{
	struct tally tally = { .refs = (uint64_t)sc->sample_refs,
			       .counted_refs = sc->sample_refs,
			       .weight = 1,
			       .kept_lines = cache->size / cache->line };
	double misses = 0;

	for (unsigned int cnt = point_of(cache) + 1; cnt <= VISIT_CURVE_CNT; cnt++)
		misses += (double)sc->visit_cnts[cnt];
	for (size_t site = 0; cache__equal(cache, &sc->opts.cache) && site < sc->account_cnt;
	     site++)
		misses += sc->accounts[site].in_sample.misses;
	tally.counts = (struct miss_counts){ misses, misses, misses };
	return tally;
}

size_t site_counts__site_cnt(const struct site_counts *sc)
{
	return sc->account_cnt;
}

struct site_sums site_counts__sums(const struct site_counts *sc, uint32_t site)
{
	struct account account = sc->accounts[site];
	struct site_sums sums = { 0 };
	double sure = 0;

	end_sample(&account, sc->sample_refs);
	sums.counts = account.counts;
	sums.pattern = account.pattern;
	sums.low_spread = account.low_spread;
	sums.high_spread = account.high_spread;
	for (int bucket = SITE_CURVE_CNT; bucket > 0; bucket--) {
		sums.refs += account.by_distance[bucket];
		sure += account.by_least_distance[bucket];
		sums.curve[bucket - 1] = sums.refs;
		sums.sure_curve[bucket - 1] = sure;
	}
	sums.refs += account.by_distance[0];
	return sums;
}

void site_sums__add(struct site_sums *sums, const struct site_sums *other, double sign)
{
	sums->refs += sign * other->refs;
	site_pattern__add(&sums->pattern, &other->pattern, sign);
	add_counts(&sums->counts, &other->counts, sign);
	spread__add(&sums->low_spread, &other->low_spread, sign);
	spread__add(&sums->high_spread, &other->high_spread, sign);
	for (int i = 0; i < SITE_CURVE_CNT; i++) {
		sums->curve[i] += sign * other->curve[i];
		sums->sure_curve[i] += sign * other->sure_curve[i];
	}
}
