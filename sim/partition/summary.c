// SPDX-License-Identifier: GPL-2.0
/*
 * Joins two summaries in one pass over both, set by set.
 *
 * No stack is simulated. The lines that the later span has used lie above all others. So the stack
 * distance of a first use is the number of earlier first uses in its set, plus the number of old
 * residents above its line that have not been used again. As in a histogram of stack distances, a
 * correction is counted once for the n largest caches, and spread over them at the end.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "sim/util/line_map.h"
#include "summary.h"

#define WORD_BITS 64
/* Beyond this, hashing beats searching a set. */
#define MAX_SEARCHED_LINES 64

/* Entry n is what the later span has counted too often in each of the n largest caches. */
struct excess {
	uint64_t misses[ACCESS_CLASS_CNT];
	uint64_t dirtied;
};

/* What a first use of the later span has inherited, as in struct resident. */
struct inheritance {
	uint32_t first;
	uint32_t dirty;
};

/* Which of WORD_BITS old residents have been used again, and a node of a Fenwick tree of those. */
struct reuse_word {
	uint64_t bits;
	uint64_t sum;
};

struct join {
	const struct level_totals *level;
	uint64_t ways;
	struct excess *excess;
	/* The joined summary so far. */
	struct first_use *first_uses;
	struct resident *residents;
	size_t cnt;

	/* For the set at hand: */
	struct line_map depths; /* 1 + the depth of each old resident, if they are many */
	struct reuse_word *words;
	size_t word_cnt;
	struct inheritance *inherited;
};

static uint64_t least(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

void summary__put(const struct summary *summary, struct parcel *parcel)
{
	const uint64_t cnts[] = { summary->cnt, summary->first_uses ? summary->cnt : 0 };

	parcel__put(parcel, cnts, sizeof(cnts));
	parcel__put(parcel, summary->residents, cnts[0] * sizeof(*summary->residents));
	parcel__put(parcel, summary->first_uses, cnts[1] * sizeof(*summary->first_uses));
}

struct summary summary__view(struct parcel *parcel)
{
	struct summary summary = { 0 };
	uint64_t cnts[2];

	parcel__take(parcel, cnts, sizeof(cnts));
	summary.cnt = cnts[0];
	summary.residents = parcel__view(parcel, summary.cnt * sizeof(*summary.residents));
	if (cnts[1])
		summary.first_uses =
			parcel__view(parcel, summary.cnt * sizeof(*summary.first_uses));
	return summary;
}

void summary__fini(struct summary *summary)
{
	free((void *)summary->first_uses);
	free((void *)summary->residents);
}

/* Takes the lines of @set from the start of @rest, if it has any. */
static struct summary take_set(struct summary *rest, uint64_t set, uint64_t sets)
{
	struct summary taken = { sets == 1 ? rest->cnt : 0, rest->first_uses, rest->residents };

	while (taken.cnt < rest->cnt && set_of(rest->residents[taken.cnt].line, sets) == set)
		taken.cnt++;
	if (!taken.cnt)
		return taken;
	rest->cnt -= taken.cnt;
	rest->residents += taken.cnt;
	if (rest->first_uses)
		rest->first_uses += taken.cnt;
	return taken;
}

static uint64_t next_set(const struct summary *rest, uint64_t sets)
{
	return rest->cnt ? set_of(rest->residents->line, sets) : sets;
}

static int prepare_set(struct join *join, const struct summary *old)
{
	join->word_cnt = old->cnt / WORD_BITS + 1;
	join->words[0] = (struct reuse_word){ 0 };
	if (old->cnt < MAX_SEARCHED_LINES)
		return 0;

	memset(join->words, 0, join->word_cnt * sizeof(*join->words));
	if (join->depths.cnt)
		line_map__clear(&join->depths);
	if (line_map__reserve(&join->depths, old->cnt))
		return -ENOMEM;
	for (size_t depth = 0; depth < old->cnt; depth++) {
		uint64_t line = old->residents[depth].line;

		if (depth + LINE_MAP_LOOKAHEAD < old->cnt)
			line_map__prefetch_line(&join->depths,
						old->residents[depth + LINE_MAP_LOOKAHEAD].line);
		line_map__set(&join->depths, line_map__find(&join->depths, line), line, depth + 1);
	}
	return 0;
}

/* Returns the depth in @old of the line of first use @at of @new; or old->cnt if it is absent. */
static size_t find_old(const struct join *join, const struct summary *old,
		       const struct summary *new, size_t at)
{
	uint64_t line = new->first_uses[at].line;
	size_t depth = 0;

	if (old->cnt < MAX_SEARCHED_LINES) {
		while (depth < old->cnt && old->residents[depth].line != line)
			depth++;
		return depth;
	}
	if (at + LINE_MAP_LOOKAHEAD < new->cnt)
		line_map__prefetch_line(&join->depths,
					new->first_uses[at + LINE_MAP_LOOKAHEAD].line);
	depth = line_map__find(&join->depths, line)->value;
	return depth ? depth - 1 : old->cnt;
}

/* Marks the old resident at @depth as used again. Returns how many above it are so already. */
static size_t reuse(struct join *join, size_t depth)
{
	struct reuse_word *words = join->words;
	uint64_t bit = 1ULL << depth % WORD_BITS;
	size_t word = depth / WORD_BITS, above = __builtin_popcountll(words[word].bits & (bit - 1));

	for (size_t node = word; node; node &= node - 1)
		above += words[node].sum;
	for (size_t node = word + 1; node < join->word_cnt; node += node & -node)
		words[node].sum++;
	words[word].bits |= bit;
	return above;
}

/* Corrects a first use that has found its line as @resident, at the stack distance @distance. */
static struct inheritance count_hit(struct join *join, const struct first_use *first,
				    const struct resident *resident, uint64_t distance)
{
	unsigned int holders = level_totals__holders(join->level, distance);
	const struct inheritance inherited = { resident->first, least(holders, resident->dirty) };
	unsigned int dirty_at_write = least(first->dirty_at_write, inherited.dirty);

	join->excess[holders].misses[first->access_class]++;
	/* If the old level was assumed too, the question goes back to the old first use. */
	if (join->first_uses && resident->first)
		join->first_uses[join->cnt + resident->first - 1].dirty_at_write = dirty_at_write;
	else
		join->excess[dirty_at_write].dirtied++;
	return inherited;
}

static void replay_first_uses(struct join *join, const struct summary *old,
			      const struct summary *new)
{
	size_t line_cnt = old->cnt;

	for (size_t at = 0; at < new->cnt; at++) {
		size_t depth = find_old(join, old, new, at);

		if (depth < old->cnt) {
			join->inherited[at] =
				count_hit(join, &new->first_uses[at], &old->residents[depth],
					  at + depth - reuse(join, depth));
		} else if (join->first_uses && line_cnt < join->ways) {
			join->first_uses[join->cnt + line_cnt++] = new->first_uses[at];
			join->inherited[at] = (struct inheritance){ line_cnt, UINT32_MAX };
		} else {
			join->inherited[at] = (struct inheritance){ 0 };
		}
	}
}

/* Puts the later span's residents on top of the old ones that it has not used. */
static void stack_residents(struct join *join, const struct summary *old, const struct summary *new)
{
	struct resident *out = &join->residents[join->cnt];
	size_t cnt = 0;

	for (; cnt < new->cnt; cnt++) {
		struct resident resident = new->residents[cnt];

		if (resident.first) {
			const struct inheritance *inherited = &join->inherited[resident.first - 1];

			resident.first = inherited->first;
			resident.dirty = least(resident.dirty, inherited->dirty);
		}
		out[cnt] = resident;
	}
	for (size_t depth = 0; depth < old->cnt && cnt < join->ways; depth++) {
		if (!(join->words[depth / WORD_BITS].bits >> depth % WORD_BITS & 1))
			out[cnt++] = old->residents[depth];
	}
	join->cnt += cnt;
}

static int join_sets(struct join *join, struct summary earlier, struct summary later)
{
	uint64_t sets = join->level->shapes->sets;

	while (earlier.cnt || later.cnt) {
		uint64_t set = least(next_set(&earlier, sets), next_set(&later, sets));
		const struct summary old = take_set(&earlier, set, sets);
		const struct summary new = take_set(&later, set, sets);

		if (prepare_set(join, &old))
			return -ENOMEM;
		for (size_t at = 0; join->first_uses && at < old.cnt; at++)
			join->first_uses[join->cnt + at] = old.first_uses[at];
		replay_first_uses(join, &old, &new);
		stack_residents(join, &old, &new);
	}
	return 0;
}

static void take_off_excess(const struct level_totals *level, const struct excess *excess)
{
	struct excess sum = { 0 };

	for (unsigned int i = 0; i < level->cache_cnt; i++) {
		const struct excess *own = &excess[level->cache_cnt - i];

		for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++) {
			sum.misses[kind] += own->misses[kind];
			level->stats[i].misses[kind] -= sum.misses[kind];
			level->counts[i].misses -= (double)sum.misses[kind];
		}
		sum.dirtied += own->dirtied;
		level->stats[i].dirtied -= sum.dirtied;
	}
}

static void *duplicate(const void *items, size_t cnt, size_t item_size)
{
	void *copy = items ? reallocarray(NULL, cnt, item_size) : NULL;

	return copy ? memcpy(copy, items, cnt * item_size) : NULL;
}

static int copy_summary(struct summary *to, const struct summary *from)
{
	*to = (struct summary){ from->cnt,
				duplicate(from->first_uses, from->cnt, sizeof(struct first_use)),
				duplicate(from->residents, from->cnt, sizeof(struct resident)) };
	return to->residents && !to->first_uses == !from->first_uses ? 0 : -ENOMEM;
}

int summary__join(struct summary *summary, const struct summary *later,
		  const struct level_totals *level)
{
	struct join join = { .level = level, .ways = level_totals__ways(level) };
	size_t room = least(summary->cnt + later->cnt, level->shapes->sets * join.ways);
	int err = -ENOMEM;

	if (!later->cnt)
		return 0;
	if (!summary->cnt)
		return copy_summary(summary, later);

	join.excess = calloc(level->cache_cnt + 1, sizeof(*join.excess));
	join.words = calloc(least(summary->cnt, join.ways) / WORD_BITS + 1, sizeof(*join.words));
	join.inherited = calloc(least(later->cnt, join.ways) + 1, sizeof(*join.inherited));
	join.residents = reallocarray(NULL, room, sizeof(*join.residents));
	if (summary->first_uses)
		join.first_uses = reallocarray(NULL, room, sizeof(*join.first_uses));
	if (join.excess && join.words && join.inherited && join.residents &&
	    !join.first_uses == !summary->first_uses)
		err = join_sets(&join, *summary, *later);
	if (!err)
		take_off_excess(level, join.excess);

	summary__fini(summary);
	*summary = (struct summary){ join.cnt, join.first_uses, join.residents };
	line_map__fini(&join.depths);
	free(join.words);
	free(join.inherited);
	free(join.excess);
	return err;
}

int summary__count_residents(const struct summary *summary, const struct level_totals *level)
{
	struct {
		uint64_t resident;
		uint64_t dirty;
	} *by_holders = calloc(level->cache_cnt + 1, sizeof(*by_holders)), sum = { 0 };
	uint64_t sets = level->shapes->sets;

	if (!by_holders)
		return -ENOMEM;
	for (struct summary rest = *summary; rest.cnt;) {
		const struct summary set = take_set(&rest, next_set(&rest, sets), sets);
		unsigned int holders = level->cache_cnt;

		for (size_t depth = 0; depth < set.cnt; depth++) {
			const struct resident *resident = &set.residents[depth];

			while (level->shapes[level->cache_cnt - holders].ways <= depth)
				holders--;
			by_holders[holders].resident++;
			/* Nothing came before, so nothing was inherited. */
			by_holders[resident->first ? 0 : least(holders, resident->dirty)].dirty++;
		}
	}
	for (unsigned int i = 0; i < level->cache_cnt; i++) {
		level->stats[i].resident = sum.resident +=
			by_holders[level->cache_cnt - i].resident;
		level->stats[i].dirty = sum.dirty += by_holders[level->cache_cnt - i].dirty;
	}
	free(by_holders);
	return 0;
}
