// SPDX-License-Identifier: GPL-2.0
/*
 * Sorts the caches into tiers, each with a simulator of its own, and feeds each tier its share of
 * the filtered input. filtered_sim.h explains the method.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "filtered_curve.h"
#include "filtered_sim.h"
#include "sim/core/private.h"

#define SECOND_SETS 512
/* The second filter is emptied once so many lines have passed it, as seen after each slice. */
#define EPOCH_LINES 192
#define SLICE_LINES 32
/* Fully associative caches from this size on are estimated from what passes the second filter. */
#define MEDIUM_LINES 512
/* Caches from this size on are too large to be warmed for a window. */
#define LARGE_LINES (8 * SECOND_SETS)
/* Random replacement is simulated for one line in 2 to this power. */
#define SAMPLE_SHIFT 2
#define MASK_BITS 64
/* The latest lines to pass the first filter warm the small caches: so many for each that fits. */
#define HISTORY_FACTOR 8
/* A small cache is taken to miss if a fully associative one of so many times its size does. */
#define SURE_FACTOR 4
/* How far the filters may shift the curve, in lines. */
#define CURVE_SHIFT_LINES 48
/* What is allowed for bias besides, as a standard error and a share of the misses. */
#define FILTER_BIAS 0.01
#define WARMING_BIAS 0.025

enum tier {
	TIER_EXACT,
	TIER_LARGE, /* without gaps, only random caches, each at the size of its sample */
	TIER_SMALL,
	TIER_START, /* all but the exact caches, until the input is no longer short */
	TIER_CURVE, /* LRU caches that filtered_curve.h gives; it has no simulator */
	TIER_CNT,
};

/* One of the caches that were asked for. */
struct member {
	struct cache cache;
	enum tier tier;
	size_t index; /* in its tier */
	struct window_counts at_window;
	struct window_sums sums;
};

struct filtered_sim {
	struct {
		struct simulator *sim; /* NULL if it has no caches */
		struct tally *tallies;
	} tiers[TIER_CNT];
	struct filtered_curve curve; /* it has no stack if no cache needs it */
	bool has_gaps;
	uint64_t line_cnt; /* references so far, one for each line that they touch */
	uint64_t passed_cnt; /* of those, the ones that passed the first filter */
	uint64_t dropped_cnt; /* further ones, which the caller has dropped as hits */
	struct prefilter prefilter;
	struct filtered_piece *piece; /* room for one */

	uint64_t second[SECOND_SETS];
	size_t epoch_cnt; /* the lines that have passed it since it was last emptied */
	uint64_t *history; /* it has room for twice its length, and a piece */
	size_t history_len;
	size_t history_cnt;

	size_t member_cnt;
	struct member members[];
};

bool filtered_sim__keeps_exact(const struct cache *cache)
{
	return cache__sets(cache) % FILTER_SETS == 0;
}

static uint64_t lines_of(const struct cache *cache)
{
	return cache->size / FILTER_LINE;
}

static enum tier tier_of(const struct cache *cache, bool has_gaps)
{
	if (filtered_sim__keeps_exact(cache))
		return TIER_EXACT;
	if (has_gaps)
		return lines_of(cache) < LARGE_LINES ? TIER_SMALL : TIER_LARGE;
	if (cache->ways || lines_of(cache) < MEDIUM_LINES)
		return TIER_SMALL;
	if (cache->policy == POLICY_LRU)
		return TIER_CURVE;
	return cache->policy == POLICY_RANDOM ? TIER_LARGE : TIER_SMALL;
}

bool filtered_sim__takes(const struct cache *cache)
{
	bool can_sample = cache->policy == POLICY_LRU || cache->policy == POLICY_RANDOM;

	return cache->line == FILTER_LINE && cache__ignores_repeats(cache) &&
	       cache->policy != POLICY_OPT &&
	       (tier_of(cache, true) != TIER_LARGE || (!cache->ways && can_sample));
}

bool filtered_sim__takes_all(const struct simulator_opts *opts)
{
	if (opts->duty != DUTY_WHOLE || opts->no_write_allocate || opts->line_sampling.shift ||
	    opts->set_sampling.shift)
		return false;
	for (size_t i = 0; i < opts->cache_cnt; i++) {
		if (!filtered_sim__takes(&opts->caches[i]))
			return false;
	}
	return true;
}

static int start_tier(struct filtered_sim *fs, enum tier tier, struct simulator_opts opts)
{
	struct cache *caches = calloc(fs->member_cnt + 1, sizeof(*caches));
	size_t cnt = 0;
	int err;

	if (!caches)
		return -ENOMEM;
	for (size_t i = 0; i < fs->member_cnt; i++) {
		struct member *member = &fs->members[i];

		if (member->tier == tier)
			member->index = cnt;
		if (member->tier == tier ||
		    (tier == TIER_START && !fs->has_gaps && member->tier != TIER_EXACT))
			caches[cnt++] = member->cache;
	}
	for (size_t i = 0; tier == TIER_LARGE && !fs->has_gaps && i < cnt; i++)
		caches[i].size = (lines_of(&caches[i]) >> SAMPLE_SHIFT) * FILTER_LINE;
	opts.caches = caches;
	opts.cache_cnt = cnt;
	/* The exact and the large tiers get half each, and the small caches need next to none. */
	opts.memory_bytes -= opts.memory_bytes / 2;
	opts.counts_only_misses = !fs->has_gaps;
	err = cnt ? simulator__new(&opts, &fs->tiers[tier].sim) : 0;
	free(caches);
	fs->tiers[tier].tallies = calloc(cnt + 1, sizeof(struct tally));
	return fs->tiers[tier].tallies ? err : -ENOMEM;
}

/* How far the filters, and a sample's luck with the lines that it keeps, may shift the curve. */
static uint64_t shift_of(const struct member *member)
{
	double luck = member->tier == TIER_LARGE ? 2 * sqrt((double)lines_of(&member->cache)) : 0;

	return CURVE_SHIFT_LINES + (uint64_t)luck;
}

static int start_estimates(struct filtered_sim *fs)
{
	uint64_t small = 0, capacity = 0;

	for (const struct member *member = fs->members; member < fs->members + fs->member_cnt;
	     member++) {
		uint64_t lines = lines_of(&member->cache), reach = lines + shift_of(member);

		if (member->tier == TIER_SMALL) {
			small = lines > small ? lines : small;
			reach = SURE_FACTOR * lines;
		}
		if (member->tier != TIER_EXACT && reach > capacity)
			capacity = reach;
	}
	fs->history_len = HISTORY_FACTOR * small;
	fs->history = calloc(2 * fs->history_len + PIECE_MAX_LINES, sizeof(*fs->history));
	if (!fs->history)
		return -ENOMEM;
	return capacity ? filtered_curve__init(&fs->curve, capacity) : 0;
}

static void empty_second_filter(struct filtered_sim *fs)
{
	memset(fs->second, FILTER_EMPTY, sizeof(fs->second));
	fs->epoch_cnt = 0;
}

int filtered_sim__new(const struct simulator_opts *opts, bool has_gaps, struct filtered_sim **out)
{
	struct filtered_sim *fs = calloc(1, sizeof(*fs) + opts->cache_cnt * sizeof(struct member));
	int err;

	if (!fs)
		return -ENOMEM;
	fs->piece = malloc(PIECE_MAX_SIZE);
	err = fs->piece ? 0 : -ENOMEM;
	empty_second_filter(fs);
	prefilter__init(&fs->prefilter, has_gaps);
	fs->has_gaps = has_gaps;
	fs->member_cnt = opts->cache_cnt;
	for (size_t i = 0; i < opts->cache_cnt; i++)
		fs->members[i] = (struct member){ .cache = opts->caches[i],
						  tier_of(&opts->caches[i], has_gaps) };
	for (enum tier tier = 0; !err && tier < TIER_CURVE; tier++)
		err = start_tier(fs, tier, *opts);
	if (!err && !has_gaps)
		err = start_estimates(fs);
	if (err) {
		filtered_sim__free(fs);
		return err;
	}
	/* Only the start of a sample reaches the small caches, so even the first one has bounds. */
	if (has_gaps)
		filtered_sim__gap(fs);
	*out = fs;
	return 0;
}

void filtered_sim__free(struct filtered_sim *fs)
{
	if (!fs)
		return;
	for (enum tier tier = 0; tier < TIER_CNT; tier++) {
		simulator__free(fs->tiers[tier].sim);
		free(fs->tiers[tier].tallies);
	}
	filtered_curve__fini(&fs->curve);
	free(fs->history);
	free(fs->piece);
	free(fs);
}

/* The small caches are read too often to be worth a thread. */
int filtered_sim__use_pool(struct filtered_sim *fs, struct thread_pool *pool)
{
	int err = 0;

	for (enum tier tier = 0; !err && tier < TIER_CNT; tier++) {
		if (fs->tiers[tier].sim && tier != TIER_SMALL)
			err = simulator__use_pool(fs->tiers[tier].sim, pool);
	}
	return err;
}

static int feed_lines(struct filtered_sim *fs, enum tier tier, const uint64_t *lines, size_t cnt)
{
	struct simulator *sim = fs->tiers[tier].sim;

	return sim ? simulator__feed_own_lines(sim, lines, cnt) : 0;
}

/* Feeds the @cnt lines that passed a filter, and counts the rest of @whole_cnt as hits. */
static int feed_filtered(struct filtered_sim *fs, enum tier tier, const uint64_t *lines, size_t cnt,
			 size_t whole_cnt)
{
	if (fs->tiers[tier].sim)
		simulator__add_dropped(
			fs->tiers[tier].sim, FILTER_LINE,
			&(struct ref_counts){ .of_kind[REF_READ] = whole_cnt - cnt });
	return feed_lines(fs, tier, lines, cnt);
}

static int tally_tier(struct filtered_sim *fs, enum tier tier)
{
	struct simulator *sim = fs->tiers[tier].sim;

	return sim ? simulator__tally(sim, false, fs->tiers[tier].tallies) : 0;
}

static const struct tally *tally_of(const struct filtered_sim *fs, const struct member *member)
{
	return &fs->tiers[member->tier].tallies[member->index];
}

/* Misses that a small cache is all but sure to have too, and so need not be estimated. */
static double sure_misses(const struct filtered_sim *fs, const struct member *member)
{
	return filtered_curve__misses(&fs->curve, SURE_FACTOR * lines_of(&member->cache));
}

/* Returns a small cache's misses so far and its covariates, all beyond the sure misses. */
static struct window_counts read_member(const struct filtered_sim *fs, const struct member *member)
{
	uint64_t lines = lines_of(&member->cache);
	double sure = sure_misses(fs, member);

	return (struct window_counts){ {
		(double)fs->line_cnt - sure,
		(double)fs->passed_cnt - sure,
		filtered_curve__misses(&fs->curve, lines / 2) - sure,
		filtered_curve__misses(&fs->curve, lines * 3 / 4) - sure,
		filtered_curve__misses(&fs->curve, lines) - sure,
		[MISSES] = tally_of(fs, member)->counts.misses - sure,
	} };
}

/* Reads the counts at the start or the end of a window; at its end, adds it to the sums. */
static int take_readings(struct filtered_sim *fs, const struct filtered_piece *piece)
{
	int err = tally_tier(fs, TIER_SMALL);

	for (size_t i = 0; !err && i < fs->member_cnt; i++) {
		struct member *member = &fs->members[i];
		struct window_counts now, since;

		if (member->tier != TIER_SMALL)
			continue;
		now = read_member(fs, member);
		for (int k = 0; k <= MISSES; k++)
			since.of[k] = now.of[k] - member->at_window.of[k];
		if (piece->phase == PHASE_WINDOW)
			window_sums__add(&member->sums, piece->period, &since);
		member->at_window = now;
	}
	return err;
}

static void trim_history(struct filtered_sim *fs)
{
	if (fs->history_cnt <= fs->history_len)
		return;
	memmove(fs->history, &fs->history[fs->history_cnt - fs->history_len],
		fs->history_len * sizeof(fs->history[0]));
	fs->history_cnt = fs->history_len;
}

static void add_to_history(struct filtered_sim *fs, const struct filtered_piece *piece)
{
	memcpy(&fs->history[fs->history_cnt], piece->lines, piece->passed_cnt * sizeof(uint64_t));
	fs->history_cnt += piece->passed_cnt;
	if (fs->history_cnt > 2 * fs->history_len)
		trim_history(fs);
}

static int catch_up_small(struct filtered_sim *fs)
{
	size_t cnt;

	trim_history(fs);
	cnt = fs->history_cnt;
	fs->history_cnt = 0;
	return feed_lines(fs, TIER_SMALL, fs->history, cnt);
}

static int feed_whole(struct filtered_sim *fs, enum tier tier, const struct filtered_piece *piece)
{
	return feed_filtered(fs, tier, &piece->lines[piece->passed_cnt], piece->whole_cnt,
			     piece->ref_cnt);
}

static int feed_small(struct filtered_sim *fs, const struct filtered_piece *piece)
{
	int err;

	if (fs->has_gaps)
		return piece->whole_cnt ? feed_whole(fs, TIER_SMALL, piece) : 0;
	if (!phase__sees_all(piece->phase)) {
		add_to_history(fs, piece);
		return piece->ends_phase && piece->phase == PHASE_BEFORE ? catch_up_small(fs) : 0;
	}
	err = feed_whole(fs, TIER_SMALL, piece);
	return err || !piece->ends_phase ? err : take_readings(fs, piece);
}

static int feed_start(struct filtered_sim *fs, const struct filtered_piece *piece)
{
	if (fs->line_cnt > FILTERED_SIM_EXACT_REFS || !piece->whole_cnt) {
		simulator__free(fs->tiers[TIER_START].sim);
		fs->tiers[TIER_START].sim = NULL;
	}
	return feed_whole(fs, TIER_START, piece);
}

/* Returns how many of the piece's lines pass. The slices lie alike however the input is cut. */
static size_t filter_again(struct filtered_sim *fs, const struct filtered_piece *piece,
			   uint64_t *out)
{
	size_t passed_cnt = 0;

	for (size_t at = 0, cnt, more; at < piece->passed_cnt; at += cnt) {
		cnt = SLICE_LINES - fs->passed_cnt % SLICE_LINES;
		cnt = cnt < piece->passed_cnt - at ? cnt : piece->passed_cnt - at;
		more = filter_lines(fs->second, SECOND_SETS, &piece->lines[at], cnt,
				    &out[passed_cnt]);
		passed_cnt += more;
		fs->passed_cnt += cnt;
		fs->epoch_cnt += more;
		if (fs->epoch_cnt >= EPOCH_LINES && fs->passed_cnt % SLICE_LINES == 0 &&
		    !fs->has_gaps)
			empty_second_filter(fs);
	}
	return passed_cnt;
}

/* One of each few neighbours is kept, so an array is sampled at exactly the rate. */
static bool is_sampled(uint64_t line)
{
	uint64_t hash = (line >> SAMPLE_SHIFT) * GOLDEN_RATIO;
	uint64_t chosen = (hash ^ hash >> 32) * GOLDEN_RATIO >> (64 - SAMPLE_SHIFT);

	return line % (1 << SAMPLE_SHIFT) == chosen;
}

/* The choices go into a mask, so that no store has to wait for a hash; see repeat_filter.h. */
static size_t sample_lines(uint64_t *lines, size_t cnt)
{
	size_t kept_cnt = 0;

	for (size_t start = 0; start < cnt; start += MASK_BITS) {
		uint64_t keeps = 0;

		for (size_t i = cnt - start < MASK_BITS ? cnt - start : MASK_BITS; i; i--)
			keeps = 2 * keeps + is_sampled(lines[start + i - 1]);
		for (; keeps; keeps &= keeps - 1)
			lines[kept_cnt++] = lines[start + __builtin_ctzll(keeps)];
	}
	return kept_cnt;
}

/* Feeds the tiers that are behind the second filter. */
static int feed_large(struct filtered_sim *fs, const struct filtered_piece *piece)
{
	uint64_t lines[2 * PIECE_MAX_REFS];
	size_t cnt = filter_again(fs, piece, lines);

	if (fs->curve.stack && filtered_curve__feed(&fs->curve, lines, cnt))
		return -ENOMEM;
	if (fs->tiers[TIER_LARGE].sim && !fs->has_gaps)
		cnt = sample_lines(lines, cnt);
	return feed_filtered(fs, TIER_LARGE, lines, cnt, piece->ref_cnt);
}

int filtered_sim__feed_piece(struct filtered_sim *fs, const struct filtered_piece *piece)
{
	int err = feed_filtered(fs, TIER_EXACT, piece->lines, piece->passed_cnt, piece->ref_cnt);

	fs->line_cnt += piece->ref_cnt;
	if (err || (!fs->curve.stack && !fs->tiers[TIER_LARGE].sim && !fs->tiers[TIER_SMALL].sim))
		return err;
	err = feed_large(fs, piece);
	if (!err)
		err = feed_start(fs, piece);
	return err ? err : feed_small(fs, piece);
}

int filtered_sim__feed(struct filtered_sim *fs, const struct ref *refs, size_t cnt)
{
	int err = 0;

	for (size_t taken; !err && cnt; refs += taken, cnt -= taken) {
		taken = prefilter__take(&fs->prefilter, refs, cnt, fs->piece);
		err = taken ? filtered_sim__feed_piece(fs, fs->piece) : -ENOTSUP;
	}
	return err;
}

int filtered_sim__add_dropped(struct filtered_sim *fs, uint32_t line, uint64_t cnt)
{
	if (line != FILTER_LINE || !cnt)
		return 0;
	/* The small caches see only part of a sample, and cannot tell their share of these. */
	if (fs->has_gaps)
		return -ENOTSUP;
	fs->dropped_cnt += cnt;
	return 0;
}

void filtered_sim__gap(struct filtered_sim *fs)
{
	empty_second_filter(fs);
	prefilter__gap(&fs->prefilter);
	for (enum tier tier = 0; tier < TIER_CNT; tier++) {
		if (fs->tiers[tier].sim)
			simulator__gap(fs->tiers[tier].sim);
	}
}

/* Returns the variance of the misses at @lines, if the curve may be off by @shift lines. */
static double variance_of_shift(const struct filtered_sim *fs, uint64_t lines, uint64_t shift)
{
	double misses = filtered_curve__misses(&fs->curve, lines);
	double error = fmax(filtered_curve__misses(&fs->curve, lines - shift) - misses,
			    misses - filtered_curve__misses(&fs->curve, lines + shift));

	/* The bounds lie two standard errors away. */
	return error * error / 4;
}

/* For a cache that is not exact, once the input is long. */
static struct tally estimate_member(const struct filtered_sim *fs, const struct member *member)
{
	uint64_t lines = lines_of(&member->cache);
	struct tally tally = { .weight = 1, .kept_lines = lines };

	if (member->tier == TIER_SMALL) {
		const struct window_counts whole = read_member(fs, member);

		window_sums__estimate(&member->sums, &whole, &tally);
		tally.counts.misses += sure_misses(fs, member);
		tally.variance_across_windows += pow(WARMING_BIAS * tally.counts.misses, 2);
		return tally;
	}
	if (member->tier == TIER_CURVE) {
		tally.counts.misses = filtered_curve__misses(&fs->curve, lines);
	} else {
		tally = *tally_of(fs, member);
		tally.weight = 1 << SAMPLE_SHIFT;
		tally.counts.misses *= 1 << SAMPLE_SHIFT;
	}
	tally.variance_across_windows = variance_of_shift(fs, lines, shift_of(member)) +
					pow(FILTER_BIAS * tally.counts.misses, 2);
	return tally;
}

int filtered_sim__tally(struct filtered_sim *fs, struct tally *out)
{
	const struct tally *whole = fs->tiers[TIER_START].tallies;

	for (enum tier tier = 0; tier < TIER_CNT; tier++) {
		int err = tally_tier(fs, tier);

		if (err)
			return err;
	}
	for (size_t i = 0; i < fs->member_cnt; i++) {
		const struct member *member = &fs->members[i];

		if (member->tier == TIER_EXACT || fs->has_gaps)
			out[i] = *tally_of(fs, member);
		else if (fs->tiers[TIER_START].sim)
			out[i] = *whole++;
		else
			out[i] = estimate_member(fs, member);
		out[i].refs = fs->line_cnt + fs->dropped_cnt;
	}
	return 0;
}

const char *filtered_sim__engine(const struct filtered_sim *fs, size_t cache_index)
{
	const struct member *member;

	if (cache_index >= fs->member_cnt)
		return NULL;
	member = &fs->members[cache_index];
	if (member->tier == TIER_CURVE)
		return lru_engine_ops.name;
	return simulator__engine(fs->tiers[member->tier].sim, member->index);
}

unsigned int filtered_sim__code_paths(const struct filtered_sim *fs)
{
	unsigned int paths = 0;

	for (enum tier tier = 0; tier < TIER_CNT; tier++) {
		if (fs->tiers[tier].sim)
			paths |= simulator__code_paths(fs->tiers[tier].sim);
	}
	return paths;
}
