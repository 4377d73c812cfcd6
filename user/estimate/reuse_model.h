/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How soon a program returns to the lines that look like misses.
 *
 * A line that is used in many moments close together misses in only the first, but each run that
 * finds it takes it for a miss. A run shows the returns that come within its own length. They are
 * counted in two bands of delay, and extrapolated to the time that the cache takes to fill.
 */
#ifndef USER_REUSE_MODEL_H
#define USER_REUSE_MODEL_H

#include <stddef.h>
#include <stdint.h>

struct returns;

/* Both return 0 or -ENOMEM. A run has fewer than 65,536 references. */
int returns__new(struct returns **out);
int returns__add_run(struct returns *returns, const uint64_t *lines, size_t cnt, double weight);
void returns__free(struct returns *returns);
double returns__memory(double line_cnt);

/*
 * Of the runs' first touches that seem to miss in a cache of @capacity lines, the share that do.
 * The program uses @line_cnt lines in all.
 */
double returns__share_missing(const struct returns *returns, double capacity, double line_cnt);

#endif
