/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A meter measures the thread's rate of references without a hardware counter. It counts the traps
 * of a few words for a while. Samples tell what share of all references goes to such words, and the
 * traps in a nanosecond, over that share, are the references in a nanosecond.
 *
 * No word is met often enough for its own share to be known. So the words are drawn at random from
 * a pool, whose share each sample shows. Both figures are sums, and so are right on average however
 * the references to a word cluster.
 */
#ifndef USER_METER_H
#define USER_METER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "bpf/record.h"

#define BILLIONTHS 1e9
#define METER_POOL_BITS 11

struct meter_reading {
	/* Of the sample's references, those that go to so many words of the pool, in billionths. */
	uint32_t share;
	uint32_t hit_cnt;
	uint64_t ns; /* of the thread's time in user mode, less the traps; 0: there was no meter */
};

struct pooled_word {
	uint64_t addr; /* 0: the slot is free */
	uint64_t target_id;
};

/* Words that are used now and then, but too seldom for their traps to matter. Zeroed, it is empty.
 */
struct meter_pool {
	struct pooled_word words[1 << METER_POOL_BITS];
};

/*
 * Draws WATCH_REGISTERS words of the sample's process into @words, and sets the share of @reading.
 * Returns false if the pool has too few.
 */
bool meter_pool__draw(const struct meter_pool *pool, uint64_t target_id,
		      const struct sample_ref *refs, size_t ref_cnt, unsigned short seed[3],
		      uint64_t *words, struct meter_reading *reading);

/*
 * After the draw, takes or drops the word at @addr, or another of its line. The line was last met
 * @age samples ago, or with 0 not lately. @was_busy: some sample has used it many times.
 */
void meter_pool__review(struct meter_pool *pool, uint64_t target_id, uint64_t addr,
			unsigned int age, bool was_busy);

/* Sets the rest of @reading from a clock that was stopped at @end_ns. */
void meter_reading__read_clock(struct meter_reading *reading, const struct watch_clock *clock,
			       uint64_t end_ns);

#endif
