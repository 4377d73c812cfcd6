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
struct cold_start {
	struct working_set working_set;
	struct reuse_model *returns; /* NULL for bursts, which are long enough to do without */
	double seen_at_interval;
};

void cold_start__fini(struct cold_start *unseen);

/* Both return 0 or -ENOMEM. A burst comes in pieces, after working_set__begin_sample(). */
int cold_start__add_sample(struct cold_start *unseen, const struct sample_ref *refs, size_t cnt,
			   double weight);
int cold_start__add_chunk(struct cold_start *unseen, const struct sample_ref *refs, size_t cnt);

/* Sets `forgiven` in the tally of each cache. The list must have the standard curve. */
struct line_cnts cold_start__forgive(struct cold_start *unseen, const struct cache_list *list,
				     bool is_interval, struct tally *tallies);

/* Bytes, once the runs have touched @line_cnt lines. */
double cold_start__memory(const struct cold_start *unseen, double line_cnt);

/* True if the runs show too little of the reuse that even a first-level cache catches. */
bool cold_start__outlasts_samples(const struct cold_start *unseen, struct line_cnts cnts);

#endif
