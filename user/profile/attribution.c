// SPDX-License-Identifier: GPL-2.0
/* Finds the site of each reference, and gives a snapshot its sites in order. */
#include "attribution.h"
#include "sim/engines/lru_stack.h"
#include "sim/util/grow.h"
#include "user/estimate/estimate.h"

#define SITES_PER_BATCH 1024
/* Its sums in three places, with room to grow; its name; and its ranges. */
#define BYTES_PER_PLACE 2000

_Static_assert(SITE_CURVE_CNT == CURVE_CNT / CURVE_STEPS + 1, "the curves must meet");

int attribution__init(struct attribution *attribution, enum breakdown by,
		      const struct site_counts_opts *opts, struct symbol_map *symbols)
{
	attribution->by = by;
	attribution->symbols = symbols;
	if (opts->is_exact_log && (by == BY_FUNCTION || by == BY_LINE) &&
	    range_map__keep_points(&symbols->kinds[SYMBOL_CODE]))
		return -ENOMEM;
	return site_counts__new(opts, &attribution->counts);
}

void attribution__fini(struct attribution *attribution)
{
	site_counts__free(attribution->counts);
	free(attribution->reported);
	free(attribution->stacks);
	for (int span = 0; span < SPAN_CNT; span++) {
		free(attribution->spans[span].sites);
		stack_sites__fini(&attribution->spans[span].stacks);
	}
}

double attribution__memory(const struct attribution *attribution, double line_cnt)
{
	if (!attribution->by)
		return 0;
	return lru_stack__memory(SITE_MIN_LINES << (SITE_CURVE_CNT - 1), line_cnt) +
	       (double)attribution->symbols->place_cnt * BYTES_PER_PLACE;
}

unsigned int breakdown__symbol_kinds(enum breakdown by)
{
	switch (by) {
	case BY_NOTHING:
		return 0;
	case BY_THREAD:
		return 1U << SYMBOL_THREADS;
	case BY_MAPPING:
		return 1U << SYMBOL_DATA;
	case BY_STACK:
		return 1U << SYMBOL_CODE | 1U << SYMBOL_FRAME;
	default:
		return 1U << SYMBOL_CODE;
	}
}

int attribution__expect_stacks(struct attribution *attribution, const uint32_t *stacks, size_t cnt)
{
	if (GROW(attribution->stacks, attribution->stack_room, cnt + 1))
		return -ENOMEM;
	memcpy(attribution->stacks, stacks, cnt * sizeof(*stacks));
	attribution->stack_cnt = cnt;
	attribution->next_stack = 0;
	return 0;
}

static uint32_t site_of(struct attribution *attribution, const struct ref *ref, uint64_t ip)
{
	switch (attribution->by) {
	case BY_STACK:
		if (attribution->next_stack == attribution->stack_cnt)
			return PLACE_UNKNOWN;
		return symbol_map__stack(attribution->symbols,
					 attribution->stacks[attribution->next_stack++]);
	case BY_FUNCTION:
		return symbol_map__find(attribution->symbols, SYMBOL_CODE, ip, ip)->function;
	case BY_LINE:
		return symbol_map__find(attribution->symbols, SYMBOL_CODE, ip, ip)->number;
	case BY_MAPPING:
		return range_map__find_data(&attribution->symbols->kinds[SYMBOL_DATA], ref->addr,
					    ip);
	default:
		return symbol_map__find(attribution->symbols, SYMBOL_THREADS, ref->thread,
					ref->thread)
			->number;
	}
}

/* In a trace, or in a recording without names, a thread has only its number. */
static int name_thread(struct attribution *attribution, uint32_t thread)
{
	return symbol_map__learn(attribution->symbols,
				 &(struct symbol){ .kind = SYMBOL_THREADS,
						   .range = { thread, thread + 1ULL },
						   .place = { "thread", "", "", 0 } });
}

/* For a map of code that keeps points. */
static void find_code_sites(struct attribution *attribution, const uint64_t *ips, size_t cnt,
			    uint32_t *sites)
{
	struct symbol_map *symbols = attribution->symbols;

	for (size_t i = 0; i < cnt; i++)
		sites[i] = range_map__find_point(&symbols->kinds[SYMBOL_CODE], ips[i]);
	for (size_t i = 0; attribution->by == BY_FUNCTION && i < cnt; i++)
		sites[i] = symbols->places[sites[i]]->function;
}

static int find_sites(struct attribution *attribution, const struct ref *refs, const uint64_t *ips,
		      size_t cnt, uint32_t *sites)
{
	if (ips && attribution->symbols->kinds[SYMBOL_CODE].points) {
		find_code_sites(attribution, ips, cnt, sites);
		return 0;
	}
	for (size_t i = 0; i < cnt; i++) {
		if (attribution->by == BY_THREAD &&
		    site_of(attribution, &refs[i], 0) == PLACE_UNKNOWN &&
		    name_thread(attribution, refs[i].thread))
			return -ENOMEM;
		sites[i] = site_of(attribution, &refs[i], ips ? ips[i] : 0);
	}
	return 0;
}

int attribution__add(struct attribution *attribution, const struct ref *refs, const uint64_t *ips,
		     size_t cnt)
{
	uint32_t sites[SITES_PER_BATCH];
	int err = 0;

	for (size_t done = 0, taken; !err && done < cnt; done += taken) {
		const uint64_t *own_ips = ips ? &ips[done] : NULL;

		taken = cnt - done < SITES_PER_BATCH ? cnt - done : SITES_PER_BATCH;
		err = find_sites(attribution, &refs[done], own_ips, taken, sites);
		if (!err)
			err = site_counts__feed(attribution->counts, &refs[done], sites, own_ips,
						taken);
	}
	return err;
}

static void count_site(struct site *site, const struct site_sums *sums)
{
	site->refs = sums->refs;
	site->misses = site->low = site->high = sums->counts.misses;
	site->likely = (struct likely){ site->misses, site->misses, 0 };
	site->converged_cnt = SITE_CURVE_CNT;
	memcpy(site->curve, sums->curve, sizeof(site->curve));
}

static int compare_sites(const void *left, const void *right)
{
	const struct site *a = left, *b = right;
	int order;

	if (a->misses != b->misses)
		return a->misses < b->misses ? 1 : -1;
	if (a->refs != b->refs)
		return a->refs < b->refs ? 1 : -1;
	order = strcmp(a->place->title, b->place->title);
	return order ? order : strcmp(a->place->is.name, b->place->is.name);
}

struct span_of {
	const struct attribution *attribution;
	enum span span;
};

static struct site_sums sums_in(const void *ctx, uint32_t place)
{
	const struct span_of *of = ctx;
	struct site_sums sums = site_counts__sums(of->attribution->counts, place);

	if (of->span == SPAN_INTERVAL)
		site_sums__add(&sums, &of->attribution->reported[place], -1);
	return sums;
}

/* A candidate is one of the gathered stacks, or else a place. @hot is NULL if nothing is forgiven.
 */
static struct site_sums candidate_sums(const struct span_of *of, uint32_t candidate,
				       const struct hot_misses *hot)
{
	const struct stack_site *stacks = of->attribution->spans[of->span].stacks.all;
	struct site_sums sums = stacks ? stacks[candidate].sums : sums_in(of, candidate);

	if (hot && sums.refs > 0)
		forgive_site(hot, &sums);
	return sums;
}

/* There are @cnt candidates. Returns the sites' count. */
static size_t make_sites(const struct span_of *of, size_t cnt, const struct site_sums *total,
			 const struct snapshot *snapshot, struct site *sites)
{
	const struct attribution *attribution = of->attribution;
	const struct stack_site *stacks = attribution->spans[of->span].stacks.all;
	struct site_sums forgiven_total = { 0 };
	const struct hot_misses *hot = NULL;
	struct site *site = sites;
	struct hot_misses found;

	if (mode__has_gaps(snapshot->mode) && !snapshot->coherence) {
		found = find_hot_misses(snapshot, total);
		hot = &found;
	}
	for (uint32_t i = 0; mode__has_gaps(snapshot->mode) && i < cnt; i++) {
		const struct site_sums sums = candidate_sums(of, i, hot);

		site_sums__add(&forgiven_total, &sums, 1);
	}
	for (uint32_t i = 0; i < cnt; i++) {
		const struct site_sums sums = candidate_sums(of, i, hot);

		if (sums.refs <= 0)
			continue;
		site->place = stacks ? stacks[i].place : attribution->symbols->places[i];
		site->pattern = sums.pattern;
		if (mode__has_gaps(snapshot->mode))
			estimate_site(snapshot, &sums, &forgiven_total, site++);
		else
			count_site(site++, &sums);
	}
	qsort(sites, site - sites, sizeof(*sites), compare_sites);
	return site - sites;
}

int attribution__fill(struct attribution *attribution, enum span span, struct snapshot *snapshot)
{
	int err = site_counts__settle(attribution->counts);
	size_t place_cnt = err ? 0 : site_counts__site_cnt(attribution->counts), cnt = place_cnt;
	struct stack_sites *stacks = &attribution->spans[span].stacks;
	const struct span_of of = { attribution, span };
	struct site_sums total = { 0 };

	if (err)
		return err;
	if (span == SPAN_INTERVAL &&
	    GROW(attribution->reported, attribution->reported_room, place_cnt))
		return -ENOMEM;
	for (uint32_t place = 0; place < place_cnt; place++) {
		const struct site_sums sums = sums_in(&of, place);

		site_sums__add(&total, &sums, 1);
	}
	if (attribution->by == BY_STACK) {
		if (stack_sites__gather(stacks, attribution->symbols, place_cnt, sums_in, &of,
					&total))
			return -ENOMEM;
		cnt = stacks->cnt;
	}
	if (GROW(attribution->spans[span].sites, attribution->spans[span].room, cnt + 1))
		return -ENOMEM;

	snapshot->by = attribution->by;
	snapshot->sites = attribution->spans[span].sites;
	snapshot->site_cnt = make_sites(&of, cnt, &total, snapshot, attribution->spans[span].sites);
	snapshot->has_site_curves = !snapshot->coherence;
	for (uint32_t place = 0; span == SPAN_INTERVAL && place < place_cnt; place++)
		attribution->reported[place] = site_counts__sums(attribution->counts, place);
	return 0;
}
