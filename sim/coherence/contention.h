/* SPDX-License-Identifier: GPL-2.0 */
/* Picks the most contended of the shared lines. */
#ifndef SIM_CONTENTION_H
#define SIM_CONTENTION_H

#include "misscurve/coherence/multiprocessor.h"
#include "sharing.h"

void contention__add(struct contention *contention, const struct sharing *sharing,
		     unsigned int line_shift);

#endif
