// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps the pool of words for meters. Any rule may decide what is in it, as long as it goes by
 * earlier samples alone. This one seeks words that are used steadily and seldom.
 */
#include <stdlib.h>

#include "constants.h"
#include "meter.h"
#include "sim/util/hash.h"
#include "user/base/base.h"
#include "user/profile/cache_list.h"
#include "user/trace/event.h"

/* A tick tends to land just after a miss, so this part of a sample is left out. */
#define SKIPPED_PART 8

/* A line has one slot, and so at most one word in the pool. */
static size_t slot_of(uint64_t target_id, uint64_t addr)
{
	return (addr / DEFAULT_LINE ^ target_id << 44) * GOLDEN_RATIO >> (64 - METER_POOL_BITS);
}

/* Returns how many words the process has, and draws different ones if those are enough. */
static size_t draw_words(const struct meter_pool *pool, uint64_t target_id, unsigned short seed[3],
			 uint64_t *words)
{
	uint16_t slots[ARRAY_SIZE(pool->words)];
	size_t cnt = 0;

	for (size_t i = 0; i < ARRAY_SIZE(pool->words); i++) {
		slots[cnt] = i;
		cnt += pool->words[i].addr && pool->words[i].target_id == target_id;
	}
	for (size_t reg = 0; cnt >= WATCH_REGISTERS && reg < WATCH_REGISTERS; reg++) {
		size_t at = reg + (size_t)(erand48(seed) * (double)(cnt - reg));

		words[reg] = pool->words[slots[at]].addr;
		slots[at] = slots[reg];
	}
	return cnt;
}

static double share_of_pool(const struct meter_pool *pool, uint64_t target_id,
			    const struct sample_ref *refs, size_t ref_cnt)
{
	size_t first = ref_cnt / SKIPPED_PART, cnt = 0;

	for (size_t i = first; i < ref_cnt; i++) {
		const struct ref ref = ref_from_sample(&refs[i]);
		const struct pooled_word *word = &pool->words[slot_of(target_id, ref.addr)];

		cnt += word->addr < ref.addr + ref.size &&
		       ref.addr < word->addr + WATCH_WORD_SIZE && word->addr &&
		       word->target_id == target_id;
	}
	return share(cnt, ref_cnt - first);
}

bool meter_pool__draw(const struct meter_pool *pool, uint64_t target_id,
		      const struct sample_ref *refs, size_t ref_cnt, unsigned short seed[3],
		      uint64_t *words, struct meter_reading *reading)
{
	size_t word_cnt = draw_words(pool, target_id, seed, words);

	if (word_cnt < WATCH_REGISTERS)
		return false;
	reading->share = (uint32_t)(BILLIONTHS * share_of_pool(pool, target_id, refs, ref_cnt) *
				    share(WATCH_REGISTERS, word_cnt));
	return true;
}

void meter_pool__review(struct meter_pool *pool, uint64_t target_id, uint64_t addr,
			unsigned int age, bool was_busy)
{
	struct pooled_word *word = &pool->words[slot_of(target_id, addr)];
	bool has_line = word->target_id == target_id && (word->addr ^ addr) < DEFAULT_LINE;

	if (!was_busy && age >= MIN_AGE_TO_POOL)
		*word = (struct pooled_word){ addr & -WATCH_WORD_SIZE, target_id };
	else if (has_line && (was_busy || (age && age < MIN_AGE_IN_POOL)))
		word->addr = 0;
}

void meter_reading__read_clock(struct meter_reading *reading, const struct watch_clock *clock,
			       uint64_t end_ns)
{
	if (clock->stage == WATCH_OVER)
		end_ns = clock->last_ns;
	reading->hit_cnt = clock->later_traps;
	reading->ns = lesser(greater(end_ns, clock->start_ns + 1) - clock->start_ns, METER_NS);
}
