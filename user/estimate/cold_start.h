/* SPDX-License-Identifier: GPL-2.0 */
/* Decides the references whose last use no run saw, better than the engines' old state does. */
#ifndef USER_COLD_START_H
#define USER_COLD_START_H

#include <stdbool.h>

#include "bpf/record.h"
#include "user/profile/cache_list.h"
#include "reuse_model.h"
#include "misscurve/tally.h"
#include "working_set.h"

/* Zeroed, it has seen no run. */
struct unseen {
	struct working_set working_set;
	struct returns *returns; /* NULL for bursts, which are long enough to do without */
	double seen_at_interval;
};

void unseen__fini(struct unseen *unseen);

/* Both return 0 or -ENOMEM. A burst comes in pieces, after working_set__begin_run(). */
int unseen__add_run(struct unseen *unseen, const struct run_ref *refs, size_t cnt, double weight);
int unseen__add_to_burst(struct unseen *unseen, const struct run_ref *refs, size_t cnt);

/* Sets `forgiven` in the tally of each cache. The list must have the standard curve. */
struct line_cnts unseen__forgive(struct unseen *unseen, const struct cache_list *list,
				 bool is_interval, struct tally *tallies);

/* Bytes, once the runs have touched @line_cnt lines. */
double unseen__memory(const struct unseen *unseen, double line_cnt);

/* True if the runs show too little of the reuse that even a first-level cache catches. */
bool unseen__outlasts_runs(const struct unseen *unseen, struct line_cnts cnts);

#endif
