// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps the list of the most contended lines, by insertion, and describes each CPU's use of them.
 */
#include <string.h>

#include "contention.h"

static void describe(struct contended_line *line, const struct shared_line *shared,
		     unsigned int line_shift)
{
	const struct line_user *user = shared->users;
	unsigned int sector_shift = sector_shift_for(line_shift);

	line->addr = shared->line << line_shift;
	line->true_cnt = shared->true_cnt;
	line->false_cnt = shared->false_cnt;
	line->contender_cnt = 0;
	for (uint64_t cpus = shared->cpus; cpus; cpus &= cpus - 1, user++) {
		uint64_t sectors = user->written ? user->written : user->read;

		if (!user->misses && !user->written)
			continue;
		line->contenders[line->contender_cnt++] = (struct contender){
			.cpu = __builtin_ctzll(cpus),
			.misses = user->misses,
			.tag = user->tag,
			.has_written = user->written,
			.first_byte = __builtin_ctzll(sectors) << sector_shift,
			.last_byte = ((64 - __builtin_clzll(sectors)) << sector_shift) - 1,
		};
	}
}

/* The address breaks ties, so that the number of shards makes no difference. */
static bool goes_before(uint64_t misses, uint64_t addr, const struct contended_line *other)
{
	uint64_t its_misses = other->true_cnt + other->false_cnt;

	return misses != its_misses ? misses > its_misses : addr < other->addr;
}

void contention__add(struct contention *contention, const struct sharing *sharing,
		     unsigned int line_shift)
{
	struct contended_line *lines = contention->lines;

	for (size_t i = 0; i < sharing->line_cnt; i++) {
		const struct shared_line *shared = &sharing->lines[i];
		uint64_t misses = shared->true_cnt + shared->false_cnt;
		size_t at = contention->line_cnt;

		contention->true_cnt += shared->true_cnt;
		contention->false_cnt += shared->false_cnt;
		while (at && goes_before(misses, shared->line << line_shift, &lines[at - 1]))
			at--;
		if (misses < MIN_CONTENDED_MISSES || at == MAX_CONTENDED_LINES)
			continue;
		contention->line_cnt += contention->line_cnt < MAX_CONTENDED_LINES;
		memmove(&lines[at + 1], &lines[at],
			(contention->line_cnt - 1 - at) * sizeof(*lines));
		describe(&lines[at], shared, line_shift);
	}
}
