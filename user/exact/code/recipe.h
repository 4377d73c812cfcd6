/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Recipes. Where the addresses of an instruction depend on a mask or a vector, working them out in
 * translated code would need flags and vector registers. So the code logs the raw ingredients, as a
 * recipe, and the tracer expands that into references.
 */
#ifndef USER_EXACT_RECIPE_H
#define USER_EXACT_RECIPE_H

#include "layout.h"

/* In place of a reference's size. */
#define REF_SIZE_RECIPE REF_SIZE_MASK
#define RECIPE_MAX_LANES 16

enum recipe_kind {
	RECIPE_NONE,
	RECIPE_MASKED, /* one reference, from the first active lane to the last */
	RECIPE_PACKED, /* one reference, to as many lanes as are active */
	RECIPE_SCATTERED, /* one for each active lane */
	RECIPE_BIT, /* one lane, in which lies the bit whose signed number is in `mask` */
};

struct recipe_form {
	uint8_t kind;
	uint8_t lane_size;
	uint8_t lane_cnt;
	uint8_t index_size;
	uint8_t scale;
	uint8_t has_vector_mask; /* whose lanes count by their top bits */
	uint8_t ref_cnt; /* how many entries of the log it takes; its references fit in them */
	uint8_t unused;
};

struct recipe {
	struct sample_ref base;
	struct recipe_form form;
	uint64_t mask;
	int8_t vector_mask[32];
	union {
		int32_t narrow[RECIPE_MAX_LANES];
		int64_t wide[RECIPE_MAX_LANES / 2];
	} indexes;
};

/* Both replace the recipes in a log by their references, and return the new count of those. */
size_t recipes__expand(struct sample_ref *log, size_t cnt);
size_t recipes__expand_short(uint64_t *log, size_t cnt);

#endif
