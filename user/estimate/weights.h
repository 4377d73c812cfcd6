/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Ticks are uniform in time, and a miss ratio is a mean over references. So a run must count by
 * the rate at which the thread itself makes references there.
 */
#ifndef USER_WEIGHTS_H
#define USER_WEIGHTS_H

#include "bpf/record.h"

/* Recent rates of instructions, where there was a counter. Zeroed, it has seen no run. */
struct weigher {
	double counted;
	double modelled;
};

struct sample_weight {
	double refs_per_ns;
	double trust; /* 1, or less for a run that was cut short */
};

struct sample_weight weigher__weigh(struct weigher *weigher, const struct sample_header *run);

#endif
