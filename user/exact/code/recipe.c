// SPDX-License-Identifier: GPL-2.0
/* Expands the recipes in a log. The target can write to the log, so each is checked first. */
#include <stdbool.h>
#include <string.h>

#include "recipe.h"
#include "sim/reduce/prefilter.h"

static bool is_possible(const struct recipe_form *form, size_t room)
{
	unsigned int bytes = form->lane_size * form->lane_cnt;

	if (!bytes || bytes > REF_MAX_SIZE || form->ref_cnt < 2 || form->ref_cnt > room ||
	    (form->has_vector_mask && bytes > sizeof(((struct recipe *)0)->vector_mask)))
		return false;
	return form->kind != RECIPE_SCATTERED ||
	       (form->lane_cnt <= form->ref_cnt &&
		form->lane_cnt <= RECIPE_MAX_LANES / (form->index_size == sizeof(int32_t) ? 1 : 2));
}

static uint64_t active_lanes(const struct recipe *recipe)
{
	const struct recipe_form *form = &recipe->form;
	uint64_t lanes = 0;

	if (!form->has_vector_mask)
		return recipe->mask & UINT64_MAX >> (64 - form->lane_cnt);
	for (int lane = 0; lane < form->lane_cnt; lane++)
		lanes |= (uint64_t)(recipe->vector_mask[(lane + 1) * form->lane_size - 1] < 0)
			 << lane;
	return lanes;
}

static struct sample_ref ref_at(const struct recipe *recipe, int64_t offset, uint64_t lane_cnt)
{
	uint64_t site = recipe->base.site & ~((uint64_t)REF_SIZE_MASK << REF_SIZE_SHIFT);

	return (struct sample_ref){ recipe->base.addr + offset,
				    site | lane_cnt * recipe->form.lane_size << REF_SIZE_SHIFT };
}

static int64_t offset_of_bit(const struct recipe *recipe)
{
	int64_t size = recipe->form.lane_size, bit = (int64_t)recipe->mask;

	if (size == sizeof(int16_t))
		bit = (int16_t)bit;
	else if (size == sizeof(int32_t))
		bit = (int32_t)bit;
	/* The byte that has the bit, rounded down to a whole operand. */
	return bit >> 3 & -size;
}

static size_t expand(const struct recipe *recipe, struct sample_ref *out)
{
	const struct recipe_form *form = &recipe->form;
	uint64_t lanes = active_lanes(recipe);
	size_t cnt = 0;

	if (form->kind == RECIPE_BIT)
		out[cnt++] = ref_at(recipe, offset_of_bit(recipe), 1);
	if (form->kind == RECIPE_PACKED && lanes)
		out[cnt++] = ref_at(recipe, 0, __builtin_popcountll(lanes));
	if (form->kind == RECIPE_MASKED && lanes)
		out[cnt++] = ref_at(recipe, (int64_t)__builtin_ctzll(lanes) * form->lane_size,
				    64 - __builtin_clzll(lanes) - __builtin_ctzll(lanes));
	for (; form->kind == RECIPE_SCATTERED && lanes; lanes &= lanes - 1) {
		int lane = __builtin_ctzll(lanes);
		uint64_t index = form->index_size == sizeof(int32_t) ? recipe->indexes.narrow[lane]
								     : recipe->indexes.wide[lane];

		out[cnt++] = ref_at(recipe, (int64_t)(index * form->scale), 1);
	}
	return cnt;
}

static size_t count_plain(const struct sample_ref *refs, size_t cnt)
{
	size_t at = 0;

	while (at < cnt && (refs[at].site >> REF_SIZE_SHIFT & REF_SIZE_MASK) != REF_SIZE_RECIPE)
		at++;
	return at;
}

/* Copies the recipe at the start of the @size bytes that are left of a log, if it is one. */
static bool read_recipe(const void *log, size_t size, struct recipe *recipe)
{
	memset(recipe, 0, sizeof(*recipe));
	memcpy(recipe, log, size < sizeof(*recipe) ? size : sizeof(*recipe));
	return is_possible(&recipe->form, size / sizeof(struct sample_ref));
}

size_t recipes__expand(struct sample_ref *log, size_t cnt)
{
	size_t kept = 0;

	for (size_t at = 0; at < cnt;) {
		size_t plain_cnt = count_plain(&log[at], cnt - at);
		struct recipe recipe;

		memmove(&log[kept], &log[at], plain_cnt * sizeof(*log));
		kept += plain_cnt;
		at += plain_cnt;
		if (!read_recipe(&log[at], (cnt - at) * sizeof(*log), &recipe))
			break;
		kept += expand(&recipe, &log[kept]);
		at += recipe.form.ref_cnt;
	}
	return kept;
}

size_t recipes__expand_short(uint64_t *log, size_t cnt)
{
	size_t kept = 0;

	for (size_t at = 0; at < cnt;) {
		struct sample_ref refs[RECIPE_MAX_LANES];
		struct recipe recipe;

		if (short_ref__size(log[at]) != REF_SIZE_RECIPE) {
			log[kept++] = log[at++];
			continue;
		}
		if (!read_recipe(&log[at], (cnt - at) * sizeof(*log), &recipe))
			break;
		for (size_t i = 0, ref_cnt = expand(&recipe, refs); i < ref_cnt; i++)
			log[kept++] = short_ref(refs[i].addr,
						refs[i].site >> REF_SIZE_SHIFT & REF_SIZE_MASK);
		at += recipe.form.ref_cnt * WORDS_PER_REF;
	}
	return kept;
}
