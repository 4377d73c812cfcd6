/* SPDX-License-Identifier: GPL-2.0 */
/* Reads the standard curve: how far it can be believed, and where it bends. */
#ifndef USER_CURVE_H
#define USER_CURVE_H

#include "constants.h"
#include "user/profile/snapshot.h"

/* The largest size up to which lines not yet seen do little to the estimate; 0 if there is none. */
uint64_t curve__converged_bytes(const struct result *curve, const struct tally *tallies,
				struct line_cnts lines);

/* Whether @size can be believed. A curve that has converged up to @last_size has beyond it too. */
bool curve__has_converged(uint64_t converged_bytes, uint64_t last_size, uint64_t size);

/* Holds the sizes that come from spatial sampling to this: a larger cache never misses more. */
void curve__smooth(struct result *curve);

/* Writes up to MAX_KNEES sizes at which a steep fall ends, smallest first. Returns how many. */
size_t curve__knees(const struct result *curve, uint64_t converged_bytes, uint64_t *knees);

#endif
