// SPDX-License-Identifier: GPL-2.0
/*
 * Chooses what to watch. Most lines that a sample leaves are hot, and come back at once; the few
 * that stay away make the curve. So the longer ago a sample last met a line, the more often it is
 * chosen, and the less it counts (importance sampling).
 */
#include <math.h>
#include <stdlib.h>

#include "constants.h"
#include "sim/util/hash.h"
#include "user/base/base.h"
#include "user/trace/event.h"
#include "user/profile/cache_list.h"
#include "visits.h"
#include "watch.h"

#define LINE_WORDS (DEFAULT_LINE / WATCH_WORD_SIZE)
#define RECENT_BITS 13
#define AGE_BITS 15

struct recent_line {
	uint16_t hash;
	uint16_t met_at : AGE_BITS; /* the low bits of the sample's number */
	uint16_t was_busy : 1; /* too much so for a meter */
};

struct watch_planner {
	unsigned short seed[3];
	uint32_t sample_cnt;
	struct recent_line recent[1 << RECENT_BITS]; /* direct-mapped */
	struct meter_pool pool;
	uint16_t table[VISIT_SLOTS(WATCH_MAX_REFS)];
	struct visit visits[WATCH_MAX_REFS];
	/* For each of those: */
	uint16_t ages[WATCH_MAX_REFS]; /* samples since its line was last met; 0: it is cold */
	bool was_busy[WATCH_MAX_REFS];
};

struct watch_planner *watch_planner__new(uint64_t seed)
{
	struct watch_planner *planner = calloc(1, sizeof(*planner));

	for (size_t i = 0; planner && i < ARRAY_SIZE(planner->seed); i++)
		planner->seed[i] = seed * GOLDEN_RATIO >> 16 * (i + 1);
	return planner;
}

/* Looks up what the recent samples of that process knew of a visit's line, and adds to it. */
static void meet(struct watch_planner *planner, uint64_t target_id, size_t at)
{
	const struct visit *visit = &planner->visits[at];
	uint64_t hash = (visit->line ^ target_id << 44) * GOLDEN_RATIO;
	struct recent_line *slot = &planner->recent[hash >> (64 - RECENT_BITS)];
	uint16_t tag = hash >> 32;

	if (slot->hash != tag)
		*slot = (struct recent_line){ .hash = tag, .met_at = planner->sample_cnt };
	planner->ages[at] = (planner->sample_cnt - slot->met_at) % (1 << AGE_BITS);
	slot->met_at = planner->sample_cnt;
	slot->was_busy |= visit->ref_cnt > MAX_METERED_LINE_REFS;
	planner->was_busy[at] = slot->was_busy;
}

/*
 * Notes which lines are new to the recent samples, and returns their priority over the others. It
 * is high enough for a single one among hundreds to be chosen more often than all the rest.
 */
static double find_cold_lines(struct watch_planner *planner, uint64_t target_id, size_t visit_cnt,
			      size_t ref_cnt)
{
	size_t cold_cnt = 0, hot_cnt = 0;

	for (size_t i = 0; i < visit_cnt; i++) {
		meet(planner, target_id, i);
		if (!visit__ends_in_window(&planner->visits[i], ref_cnt))
			continue;
		cold_cnt += !planner->ages[i];
		hot_cnt += planner->ages[i] > 0;
	}
	return fmax(COLD_LINE_PRIORITY, COLD_LINE_ODDS * share(hot_cnt, cold_cnt));
}

/*
 * Sets @stands_for to the inverse of the chance that the chosen one had. NULL if there is none.
 * Some choices ignore the priorities, so that no watch can come to stand for very many.
 */
static const struct visit *choose_visit(struct watch_planner *planner, uint64_t target_id,
					size_t visit_cnt, size_t ref_cnt, double *stands_for)
{
	double cold_priority = find_cold_lines(planner, target_id, visit_cnt, ref_cnt);
	bool is_plain = erand48(planner->seed) < PLAIN_CHOICE_SHARE;
	double cnt = 0, sum = 0, chosen_priority = 0;
	const struct visit *chosen = NULL;

	for (size_t i = 0; i < visit_cnt; i++) {
		const struct visit *visit = &planner->visits[i];
		double priority = planner->ages[i]
					  ? fmin(sqrt(planner->ages[i]), COLD_LINE_PRIORITY)
					  : cold_priority;

		if (!visit__ends_in_window(visit, ref_cnt))
			continue;
		/* Each of its references may cost a trap. */
		priority /= 1 + (double)visit->ref_cnt / WATCH_MAX_KNOWN_TRAPS;
		sum += priority;
		cnt++;
		if (erand48(planner->seed) < (is_plain ? 1 / cnt : priority / sum)) {
			chosen = visit;
			chosen_priority = priority;
		}
	}
	if (chosen)
		*stands_for = 1 / (PLAIN_CHOICE_SHARE / cnt +
				   (1 - PLAIN_CHOICE_SHARE) * chosen_priority / sum);
	return chosen;
}

/* How the sample uses the words of one line. */
struct word_uses {
	unsigned int cnts[LINE_WORDS];
	unsigned int last; /* the word that it touches last */
};

static struct word_uses find_uses(const struct sample_ref *refs, size_t ref_cnt, uint64_t line)
{
	uint64_t start = line * DEFAULT_LINE, end = start + DEFAULT_LINE;
	struct word_uses uses = { 0 };

	for (const struct sample_ref *ref = refs; ref < refs + ref_cnt; ref++) {
		uint64_t ref_end;

		if (ref->addr >= end || ref->addr + REF_MAX_SIZE <= start)
			continue;
		ref_end = lesser(ref->addr + greater(ref_from_sample(ref).size, 1), end);
		for (uint64_t addr = greater(ref->addr, start) & -WATCH_WORD_SIZE; addr < ref_end;
		     addr += WATCH_WORD_SIZE) {
			uses.last = (addr - start) / WATCH_WORD_SIZE;
			uses.cnts[uses.last]++;
		}
	}
	return uses;
}

/*
 * A program tends to come back to the words that it used, or to go on to the next. So the order is:
 * the last one used, the unused one after it, the other used ones, and the rest. Ties go by chance.
 */
static unsigned int rank_words(struct watch_planner *planner, const struct word_uses *uses,
			       unsigned int *order)
{
	unsigned int next = uses->last + 1, cnt = 0;
	unsigned int first = (nrand48(planner->seed) >> 16) % LINE_WORDS;

	order[cnt++] = uses->last;
	if (next < LINE_WORDS && !uses->cnts[next])
		order[cnt++] = next;
	else
		next = uses->last;
	for (int wants_used = 1; wants_used >= 0; wants_used--) {
		for (unsigned int i = 0; i < LINE_WORDS; i++) {
			/* An odd step goes through all the words, and spreads the first few. */
			unsigned int word = (first + 3 * i) % LINE_WORDS;

			if (word != uses->last && word != next && !!uses->cnts[word] == wants_used)
				order[cnt++] = word;
		}
	}
	return cnt;
}

static void choose_words(struct watch_planner *planner, const struct word_uses *uses, uint64_t line,
			 struct watch_plan *plan)
{
	struct watch_clock *clock = &plan->clock;
	unsigned int order[LINE_WORDS], cnt = rank_words(planner, uses, order);

	if (uses->cnts[uses->last] > WATCH_MAX_KNOWN_TRAPS)
		return;
	for (unsigned int i = 0; i < cnt && plan->word_cnt < WATCH_REGISTERS; i++) {
		unsigned int trap_cnt = uses->cnts[order[i]], at = plan->word_cnt;

		if (clock->known_traps + trap_cnt > WATCH_MAX_KNOWN_TRAPS)
			continue;
		/* The likely words come first. */
		if (trap_cnt || order[i] == uses->last + 1) {
			plan->words[at] = plan->words[clock->likely_cnt];
			at = clock->likely_cnt++;
		}
		plan->words[at] = line * DEFAULT_LINE + (uint64_t)order[i] * WATCH_WORD_SIZE;
		plan->word_cnt++;
		clock->known_traps += trap_cnt;
	}
	clock->stage = WATCH_STARTING;
}

static void plan_meter(struct watch_planner *planner, const struct sample_ref *refs, size_t ref_cnt,
		       size_t visit_cnt, struct watch_plan *plan)
{
	uint64_t target_id = plan->watch.sample.target_id;

	plan->has_meter = meter_pool__draw(&planner->pool, target_id, refs, ref_cnt, planner->seed,
					   plan->metered_words, &plan->watch.meter);
	for (size_t i = 0; i < visit_cnt; i++)
		meter_pool__review(&planner->pool, target_id, refs[planner->visits[i].last_at].addr,
				   planner->ages[i], planner->was_busy[i]);
}

bool watch_planner__plan(struct watch_planner *planner, const struct sample_header *header,
			 const struct sample_ref *refs, unsigned int odds, struct watch_plan *plan)
{
	size_t ref_cnt = lesser(header->ref_cnt, WATCH_MAX_REFS), visit_cnt;
	const struct visit *visit;
	struct word_uses uses;
	double stands_for;

	if (ref_cnt < WATCH_MIN_REFS)
		return false;
	planner->sample_cnt++;
	visit_cnt = list_visits(refs, ref_cnt, planner->table, planner->visits);
	visit = choose_visit(planner, header->target_id, visit_cnt, ref_cnt, &stands_for);
	if (!visit)
		return false;

	*plan = (struct watch_plan){ .watch = { .sample = *header,
						.first_ref = refs[visit->first_at] } };
	plan->watch.share =
		(uint32_t)ceil(odds * stands_for / (double)watch_window_len(ref_cnt) * MILLIONTHS);
	uses = find_uses(refs, ref_cnt, visit->line);
	choose_words(planner, &uses, visit->line, plan);
	if (!plan->word_cnt)
		plan->watch.of_line.has_happened = plan->watch.of_likely_words.has_happened = true;
	/* A hardware counter gives the rate for less. */
	if (!header->timing.counted_rate)
		plan_meter(planner, refs, ref_cnt, visit_cnt, plan);
	return true;
}

void watch__read_clock(struct watch *watch, const struct watch_clock *clock, uint64_t end_ns)
{
	bool is_reused = clock->stage != WATCH_WAITING;

	end_ns = clock->stage == WATCH_OVER ? clock->last_ns : greater(end_ns, clock->last_ns);
	watch->of_line.ns = (is_reused ? clock->reuse_ns : end_ns) - clock->start_ns;
	watch->of_line.has_happened = is_reused;
	watch->of_likely_words.ns = end_ns - clock->start_ns;
	/*
	 * A line that has used up its traps is hot, and any choice of words would have shown that.
	 */
	watch->of_likely_words.has_happened = clock->stage == WATCH_OVER;
}
