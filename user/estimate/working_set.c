// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "constants.h"
#include "working_set.h"

#define SUM_STEPS 32
/* A line's value is its last run times this, plus the number of its runs, up to 3. */
#define RUN_UNIT 4

static uint64_t hash_of(uint64_t line)
{
	line = (line ^ line >> 31) * 0xd6e8feb86659fd93ULL;
	return (line ^ line >> 32) * 0xd6e8feb86659fd93ULL >> 1;
}

static int is_sampled(const struct working_set *set, uint64_t line)
{
	return !(hash_of(line) >> (63 - set->shift));
}

static uint64_t keep_if_sampled(const struct line_slot *slot, void *set)
{
	return is_sampled(set, slot->line) ? slot->value : 0;
}

void working_set__fini(struct working_set *set)
{
	line_map__fini(&set->sample);
}

void working_set__begin_sample(struct working_set *set)
{
	set->run_cnt++;
}

int working_set__add(struct working_set *set, const uint64_t *lines, size_t cnt)
{
	for (const uint64_t *line = lines; line < lines + cnt; line++) {
		struct line_slot *slot;
		uint64_t run_cnt;
		int err;

		if (!is_sampled(set, *line))
			continue;
		err = line_map__reserve(&set->sample, 1);
		if (err)
			return err;
		slot = line_map__find(&set->sample, *line);
		run_cnt = slot->value % RUN_UNIT;
		run_cnt += !run_cnt ||
			   (run_cnt < RUN_UNIT - 1 && slot->value / RUN_UNIT != set->run_cnt);
		line_map__set(&set->sample, slot, *line, set->run_cnt * RUN_UNIT + run_cnt);
		while (set->sample.cnt > MAX_WORKING_SET_SAMPLE) {
			set->shift++;
			line_map__revise(&set->sample, keep_if_sampled, set);
		}
	}
	return 0;
}

struct line_cnts working_set__count(const struct working_set *set)
{
	double by_runs[RUN_UNIT] = { 0 }, seen = (double)set->sample.cnt;

	for (size_t i = 0; i < set->sample.slot_cnt; i++)
		by_runs[set->sample.slots[i].value % RUN_UNIT]++;
	return (struct line_cnts){
		ldexp(seen, (int)set->shift),
		ldexp(seen + by_runs[1] * (by_runs[1] - 1) / (2 * by_runs[2] + 2), (int)set->shift),
	};
}

double line_cnts__share_held(struct line_cnts cnts, double seen_before, double capacity)
{
	double sum = 0;

	if (capacity >= cnts.all)
		return 1;
	for (int step = 0; step < SUM_STEPS; step++) {
		double seen = seen_before + (cnts.seen - seen_before) * (step + 0.5) / SUM_STEPS;

		sum += seen < capacity ? (capacity - seen) / (cnts.all - seen) : 0;
	}
	return sum / SUM_STEPS;
}
