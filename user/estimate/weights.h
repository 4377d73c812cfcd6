/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Ticks are uniform in time, and a miss ratio is a mean over references. So a sample must count by
 * the rate at which the thread itself makes references there.
 */
#ifndef USER_WEIGHTS_H
#define USER_WEIGHTS_H

#include "bpf/record.h"

/* Recent rates of instructions, where there was a counter. Zeroed, it has seen no sample. */
struct weigher {
	double counted;
	double modelled;
};

struct sample_weight {
	double refs_per_ns;
	double trust; /* 1, or less for a sample that was cut short */
};

static inline bool weigher__has_counter(const struct weigher *weigher)
{
	return weigher->modelled > 0;
}

/* Call it once for each sample, in their order. */
void weigher__learn(struct weigher *weigher, const struct sample_header *sample);
struct sample_weight weigher__weigh(const struct weigher *weigher,
				    const struct sample_header *sample);

#endif
