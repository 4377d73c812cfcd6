// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "repeat_filter.h"
#include "filtered_sim.h"
#include "time_sampler.h"

#define FIRST_SETS 64
#define SECOND_SETS 512
#define CHUNK_REFS 1024
#define LARGE_LINES (8 * SECOND_SETS)
#define LARGE_SAMPLE_SHIFT 4
/* The last lines to pass both filters bring the small caches up to date for a window. */
#define HISTORY_LINES LARGE_LINES
/* In a guide, so many references count as one miss. It keeps the guide above 0. */
#define REFS_PER_GUIDE 4096
#define START_OF_RUN_REFS (1 << 17)

enum tier {
	TIER_EXACT,
	TIER_LARGE,
	TIER_SMALL,
	TIER_START, /* all the caches, until the input is no longer short */
	TIER_CNT,
};

struct reading {
	double misses;
	double guide;
};

struct member {
	struct cache cache;
	enum tier tier;
	size_t index; /* in its tier */
	const struct member *guide; /* the exact one that is most like it; NULL if there is none */
	struct reading at_window;
	struct window_sums sums;
};

struct filtered_sim {
	struct {
		struct simulator *sim; /* NULL if it has no caches */
		struct tally *tallies;
	} tiers[TIER_CNT];
	bool has_gaps;
	uint64_t line_cnt;
	uint64_t run_ref_cnt;
	struct schedule schedule;

	uint64_t first[FIRST_SETS];
	uint64_t second[SECOND_SETS];
	uint64_t history[2 * HISTORY_LINES + 2 * CHUNK_REFS];
	size_t history_cnt;

	size_t member_cnt;
	struct member members[];
};

bool filtered_sim__keeps_exact(const struct cache *cache)
{
	return cache__sets(cache) % FIRST_SETS == 0;
}

static enum tier tier_of(const struct cache *cache)
{
	if (filtered_sim__keeps_exact(cache))
		return TIER_EXACT;
	return cache->size / FILTER_LINE < LARGE_LINES ? TIER_SMALL : TIER_LARGE;
}

bool filtered_sim__takes(const struct cache *cache)
{
	return cache->line == FILTER_LINE &&
	       (tier_of(cache) != TIER_LARGE || (!cache->ways && cache->policy != POLICY_FIFO));
}

static int start_tier(struct filtered_sim *shortcut, enum tier tier, struct simulator_opts opts)
{
	struct cache *caches = calloc(shortcut->member_cnt + 1, sizeof(*caches));
	size_t cnt = 0;
	int err;

	if (!caches)
		return -ENOMEM;
	for (size_t i = 0; i < shortcut->member_cnt; i++) {
		struct member *member = &shortcut->members[i];

		if (member->tier == tier)
			member->index = cnt;
		if (member->tier == tier || (tier == TIER_START && !shortcut->has_gaps))
			caches[cnt++] = member->cache;
	}
	opts.caches = caches;
	opts.cache_cnt = cnt;
	opts.memory_bytes /= 2; /* the small ones take next to none */
	opts.counts_only_misses = !shortcut->has_gaps;
	if (tier == TIER_LARGE && !shortcut->has_gaps)
		opts.line_sampling = (struct sampling){ LARGE_SAMPLE_SHIFT, 1 };
	err = cnt ? simulator__new(&opts, &shortcut->tiers[tier].sim) : 0;
	free(caches);
	shortcut->tiers[tier].tallies = calloc(cnt + 1, sizeof(struct tally));
	return shortcut->tiers[tier].tallies ? err : -ENOMEM;
}

/* Size counts most, and then ways. */
static double unlikeness(const struct cache *a, const struct cache *b)
{
	return fabs(log2((double)a->size / (double)b->size)) +
	       fabs(1 / (double)cache__ways(a) - 1 / (double)cache__ways(b));
}

static void choose_guide(const struct filtered_sim *shortcut, struct member *member)
{
	for (size_t i = 0; i < shortcut->member_cnt; i++) {
		const struct member *other = &shortcut->members[i];

		if (other->tier == TIER_EXACT &&
		    (!member->guide || unlikeness(&member->cache, &other->cache) <
					       unlikeness(&member->cache, &member->guide->cache)))
			member->guide = other;
	}
}

static void empty_filters(struct filtered_sim *shortcut)
{
	memset(shortcut->first, FILTER_EMPTY, sizeof(shortcut->first));
	memset(shortcut->second, FILTER_EMPTY, sizeof(shortcut->second));
}

int filtered_sim__new(const struct simulator_opts *opts, bool has_gaps, struct filtered_sim **out)
{
	struct filtered_sim *shortcut =
		calloc(1, sizeof(*shortcut) + opts->cache_cnt * sizeof(struct member));
	int err = 0;

	if (!shortcut)
		return -ENOMEM;
	empty_filters(shortcut);
	shortcut->has_gaps = has_gaps;
	shortcut->schedule.phase_left = has_gaps ? UINT64_MAX : 0; /* no windows */
	shortcut->member_cnt = opts->cache_cnt;
	for (size_t i = 0; i < opts->cache_cnt; i++)
		shortcut->members[i] =
			(struct member){ .cache = opts->caches[i], tier_of(&opts->caches[i]) };
	for (size_t i = 0; i < opts->cache_cnt; i++) {
		if (shortcut->members[i].tier == TIER_SMALL)
			choose_guide(shortcut, &shortcut->members[i]);
	}
	for (enum tier tier = 0; !err && tier < TIER_CNT; tier++)
		err = start_tier(shortcut, tier, *opts);
	if (err) {
		filtered_sim__free(shortcut);
		return err;
	}
	*out = shortcut;
	return 0;
}

void filtered_sim__free(struct filtered_sim *shortcut)
{
	for (enum tier tier = 0; shortcut && tier < TIER_CNT; tier++) {
		simulator__free(shortcut->tiers[tier].sim);
		free(shortcut->tiers[tier].tallies);
	}
	free(shortcut);
}

static int feed_refs(struct filtered_sim *shortcut, enum tier tier, const struct ref *refs,
		     size_t cnt)
{
	struct simulator *sim = shortcut->tiers[tier].sim;

	return sim ? simulator__feed(sim, refs, cnt) : 0;
}

static int feed_lines(struct filtered_sim *shortcut, enum tier tier, const uint64_t *lines,
		      size_t cnt)
{
	struct simulator *sim = shortcut->tiers[tier].sim;

	return sim ? simulator__feed_lines(sim, lines, cnt) : 0;
}

/* @cnt of @whole_cnt lines have passed. */
static int feed_filtered(struct filtered_sim *shortcut, enum tier tier, const uint64_t *lines,
			 size_t cnt, size_t whole_cnt)
{
	if (shortcut->tiers[tier].sim)
		simulator__add_dropped(
			shortcut->tiers[tier].sim, FILTER_LINE,
			&(struct ref_counts){ .of_kind[REF_READ] = whole_cnt - cnt });
	return feed_lines(shortcut, tier, lines, cnt);
}

static int tally_tier(struct filtered_sim *shortcut, enum tier tier)
{
	struct simulator *sim = shortcut->tiers[tier].sim;

	return sim ? simulator__tally(sim, false, shortcut->tiers[tier].tallies) : 0;
}

static const struct tally *tally_of(const struct filtered_sim *shortcut,
				    const struct member *member)
{
	return &shortcut->tiers[member->tier].tallies[member->index];
}

static struct reading read_member(const struct filtered_sim *shortcut, const struct member *member)
{
	return (struct reading){
		tally_of(shortcut, member)->counts.misses,
		(member->guide ? tally_of(shortcut, member->guide)->counts.misses : 0) +
			(double)shortcut->line_cnt / REFS_PER_GUIDE,
	};
}

static int take_readings(struct filtered_sim *shortcut)
{
	int err = tally_tier(shortcut, TIER_EXACT);

	if (!err)
		err = tally_tier(shortcut, TIER_SMALL);
	for (size_t i = 0; !err && i < shortcut->member_cnt; i++) {
		struct member *member = &shortcut->members[i];
		const struct reading now = read_member(shortcut, member);

		if (shortcut->schedule.phase == PHASE_WINDOW)
			window_sums__add(&member->sums, &shortcut->schedule,
					 now.misses - member->at_window.misses,
					 now.guide - member->at_window.guide);
		member->at_window = now;
	}
	return err;
}

static void trim_history(struct filtered_sim *shortcut)
{
	if (shortcut->history_cnt <= HISTORY_LINES)
		return;
	memmove(shortcut->history, &shortcut->history[shortcut->history_cnt - HISTORY_LINES],
		HISTORY_LINES * sizeof(shortcut->history[0]));
	shortcut->history_cnt = HISTORY_LINES;
}

static int catch_up_small(struct filtered_sim *shortcut)
{
	size_t cnt;

	trim_history(shortcut);
	cnt = shortcut->history_cnt;
	shortcut->history_cnt = 0;
	return feed_lines(shortcut, TIER_SMALL, shortcut->history, cnt);
}

static int end_phase(struct filtered_sim *shortcut)
{
	enum phase phase = shortcut->schedule.phase;
	int err = phase == PHASE_BEFORE	 ? catch_up_small(shortcut)
		  : phase == PHASE_AFTER ? 0
					 : take_readings(shortcut);

	schedule__advance(&shortcut->schedule, shortcut->line_cnt);
	return err;
}

static int feed_start(struct filtered_sim *shortcut, const struct ref *refs, size_t cnt)
{
	if (shortcut->line_cnt > FILTERED_SIM_EXACT_REFS) {
		simulator__free(shortcut->tiers[TIER_START].sim);
		shortcut->tiers[TIER_START].sim = NULL;
	}
	return feed_refs(shortcut, TIER_START, refs, cnt);
}

static int feed_chunk(struct filtered_sim *shortcut, const struct ref *refs, size_t cnt)
{
	uint64_t lines[2 * CHUNK_REFS], *rare = &shortcut->history[shortcut->history_cnt],
					whole_cnt = 0;
	size_t line_cnt = filter_refs(shortcut->first, FIRST_SETS, refs, cnt, lines, &whole_cnt);
	size_t rare_cnt = filter_lines(shortcut->second, SECOND_SETS, lines, line_cnt, rare);
	enum phase phase = shortcut->schedule.phase;
	int err = feed_filtered(shortcut, TIER_EXACT, lines, line_cnt, whole_cnt);

	shortcut->line_cnt += whole_cnt;
	shortcut->run_ref_cnt += cnt;
	if (!err)
		err = feed_filtered(shortcut, TIER_LARGE, rare, rare_cnt, whole_cnt);
	if (!err)
		err = feed_start(shortcut, refs, cnt);
	if (shortcut->has_gaps)
		return err || shortcut->run_ref_cnt > START_OF_RUN_REFS
			       ? err
			       : feed_refs(shortcut, TIER_SMALL, refs, cnt);
	if (phase == PHASE_WARMING || phase == PHASE_WINDOW)
		return err ? err : feed_refs(shortcut, TIER_SMALL, refs, cnt);
	shortcut->history_cnt += rare_cnt;
	if (shortcut->history_cnt > 2 * HISTORY_LINES)
		trim_history(shortcut);
	return err;
}

int filtered_sim__feed(struct filtered_sim *shortcut, const struct ref *refs, size_t cnt)
{
	struct schedule *schedule = &shortcut->schedule;
	int err = 0;

	for (size_t taken; !err && cnt; refs += taken, cnt -= taken) {
		taken = cnt < CHUNK_REFS ? cnt : CHUNK_REFS;
		taken = taken < schedule->phase_left ? taken : schedule->phase_left;
		err = feed_chunk(shortcut, refs, taken);
		schedule->phase_left -= taken;
		if (!err && !schedule->phase_left)
			err = end_phase(shortcut);
	}
	return err;
}

void filtered_sim__gap(struct filtered_sim *shortcut)
{
	empty_filters(shortcut);
	shortcut->run_ref_cnt = 0;
	for (enum tier tier = 0; tier < TIER_CNT; tier++) {
		if (shortcut->tiers[tier].sim)
			simulator__gap(shortcut->tiers[tier].sim);
	}
}

int filtered_sim__tally(struct filtered_sim *shortcut, struct tally *out)
{
	int err = 0;

	if (shortcut->tiers[TIER_START].sim)
		return simulator__tally(shortcut->tiers[TIER_START].sim, false, out);
	for (enum tier tier = 0; !err && tier < TIER_CNT; tier++)
		err = tally_tier(shortcut, tier);
	for (size_t i = 0; !err && i < shortcut->member_cnt; i++) {
		const struct member *member = &shortcut->members[i];

		out[i] = *tally_of(shortcut, member);
		out[i].refs = shortcut->line_cnt;
		if (member->tier == TIER_SMALL && !shortcut->has_gaps)
			window_sums__estimate(&member->sums, read_member(shortcut, member).guide,
					      &out[i]);
	}
	return err;
}

const char *filtered_sim__engine(const struct filtered_sim *shortcut, size_t cache_index)
{
	const struct member *member = &shortcut->members[cache_index];

	return simulator__engine(shortcut->tiers[member->tier].sim, member->index);
}
