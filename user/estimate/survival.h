/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The distribution of reuse times, from weighted watches of which some were ended before the reuse.
 * It is the life-table form of Kaplan and Meier's estimator.
 */
#ifndef USER_SURVIVAL_H
#define USER_SURVIVAL_H

#include "evidence.h"
#include "watch.h"

/* The weights of the watches that ended in one bin of time. */
struct life_bin {
	float reused, reused_squares;
	float censored, censored_squares;
};

/* Zeroed, it is empty. */
struct life_table {
	struct life_bin bins[TIME_BIN_CNT];
};

void life_table__add(struct life_table *table, struct reuse_time time, double weight);
/* Multiplies the weight of every watch so far. */
void life_table__fade(struct life_table *table, double factor);

/* From the tables of all watched words and of the likely ones, the survival of whole lines. */
void survival__from_tables(const struct life_table *of_lines,
			   const struct life_table *of_likely_words, struct survival *out);

/* Are there enough watches to go by? */
bool survival__is_usable(const struct survival *survival);

#endif
