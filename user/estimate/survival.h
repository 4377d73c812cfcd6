/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The distribution of reuse times, from weighted watches of which some were ended before the reuse.
 * It is the life-table form of Kaplan and Meier's estimator, with Greenwood's variance.
 */
#ifndef USER_SURVIVAL_H
#define USER_SURVIVAL_H

#include "evidence.h"
#include "watch.h"

/* Of the watches that ended in one bin of time. Zeroed, a life table is empty. */
struct life_table {
	struct {
		float reused, reused_squares; /* their weights */
		float censored, censored_squares;
	} bins[TIME_BIN_CNT];
};

void life_table__add(struct life_table *table, struct reuse_time time, double weight);
/* Multiplies the weight of every watch so far. */
void life_table__fade(struct life_table *table, double factor);

/* From the tables of all watched words and of the used ones, the survival of whole lines. */
void survival__from_tables(const struct life_table *of_lines,
			   const struct life_table *of_used_words, struct survival *out);

/* Are there enough watches to go by? */
bool survival__is_usable(const struct survival *survival);
/* Do many lines come back after about the same time? That does not depend on the rate. */
bool survival__has_cliff(const struct survival *survival);

#endif
