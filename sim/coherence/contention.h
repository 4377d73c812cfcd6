/* SPDX-License-Identifier: GPL-2.0 */
/* Picks the lines that have the most sharing misses. */
#ifndef SIM_CONTENTION_H
#define SIM_CONTENTION_H

#include "misscurve/coherence/multiprocessor.h"
#include "sharing.h"

/* Adds the lines of @sharing to the totals of @contention, and the most contended to its list. */
void contention__add(struct contention *contention, const struct sharing *sharing,
		     unsigned int line_shift);

#endif
