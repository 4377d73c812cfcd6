// SPDX-License-Identifier: GPL-2.0
#include "crcb_ranks.h"

#ifdef __x86_64__

#include <immintrin.h>
#include <stdlib.h>

#define WAYS 16
#define LEAVES (1 << (BAND_LEVELS - 1))
#define SLOTS (LEAVES * WAYS)
#define RANKS_PER_VECTOR 32

/* A byte for each level. */
typedef uint8_t by_level_t __attribute__((vector_size(BAND_LEVELS)));

/* A set of the first level. The slots of each of its descendants are neighbours. */
struct tree {
	uint8_t ranks[SLOTS];
	uint64_t tags[SLOTS];
	by_level_t dirty_levels[SLOTS];
	uint64_t era; /* 0: the ranks are not set up; else 1 + that of the stacks */
	uint64_t fresh; /* slots that this run has touched, which have the lowest ranks */
} __attribute__((aligned(VECTOR_SIZE)));

/* Where an access found its line. */
struct find {
	uint32_t above[SLOTS / RANKS_PER_VECTOR]; /* a bit for each slot with a lower rank */
	by_level_t *dirty_levels;
	uint8_t rank; /* SLOTS: it was absent */
	uint8_t leaf;
	bool is_first; /* in its run */
};

struct band {
	struct set_stacks *stacks;
	size_t first;
	uint8_t holders[BAND_LEVELS][SLOTS + 1];
	struct tree *trees;
	void *memory;
};

/* Reversing the bits brings together the sets that have a parent in common. */
static const uint8_t leaf_of_bits[LEAVES] = { 0, 4, 2, 6, 1, 5, 3, 7 };

bool band__fits(const struct levels *levels, size_t first)
{
	const struct level *level = &levels->at[first];
	bool fits = first + BAND_LEVELS <= levels->cnt && !(level->sets & (level->sets - 1));

	for (size_t k = 0; fits && k < BAND_LEVELS; k++)
		fits = level[k].ways == WAYS && level[k].sets == level->sets << k;
	return fits;
}

struct band *band__new(struct set_stacks *stacks, size_t first)
{
	const struct level *level = &stacks->levels.at[first];
	struct band *band = calloc(1, sizeof(*band));

	if (band)
		band->trees = calloc_vectors(level->sets * sizeof(struct tree), &band->memory);
	if (!band || !band->trees) {
		free(band);
		return NULL;
	}
	band->stacks = stacks;
	band->first = first;
	for (size_t k = 0; k < BAND_LEVELS; k++)
		memcpy(band->holders[k], level[k].holders, WAYS);
	return band;
}

void band__free(struct band *band)
{
	if (band)
		free(band->memory);
	free(band);
}

static void catch_up(const struct set_stacks *stacks, struct tree *tree)
{
	for (int slot = 0; !tree->era && slot < SLOTS; slot++)
		tree->ranks[slot] = slot;
	if (tree->era <= stacks->run_era)
		tree->fresh = 0;
	if (tree->era && tree->era <= stacks->clean_era)
		memset(tree->dirty_levels, 0, sizeof(tree->dirty_levels));
	tree->era = stacks->era + 1;
}

/* Returns WAYS if the leaf lacks the tag. */
TARGET_AVX2 static inline unsigned int find_way(const uint64_t *tags, uint64_t tag)
{
	const __m256i *four = (const __m256i *)tags, wanted = _mm256_set1_epi64x((long long)tag);
	unsigned int found = 1U << WAYS;

#pragma GCC unroll 4
	for (int i = 0; i < WAYS / 4; i++)
		found |= _mm256_movemask_pd((__m256d)_mm256_cmpeq_epi64(four[i], wanted)) << 4 * i;
	return __builtin_ctz(found);
}

TARGET_AVX2 static inline unsigned int oldest_way(const uint8_t *ranks)
{
	__m128i all = *(const __m128i *)ranks, ages = ~all;
	__m128i least = _mm_minpos_epu16(_mm_min_epu8(ages, _mm_srli_epi16(ages, 8)));

	return __builtin_ctz(_mm_movemask_epi8(_mm_cmpeq_epi8(ages, _mm_broadcastb_epi8(least))));
}

TARGET_AVX2 static inline void note_ranks_below(const struct tree *tree, uint8_t rank,
						struct find *find)
{
	const __m256i *ranks = (const __m256i *)tree->ranks, limit = _mm256_set1_epi8((char)rank);

	find->rank = rank;
#pragma GCC unroll 4
	for (int i = 0; i < SLOTS / RANKS_PER_VECTOR; i++)
		find->above[i] = _mm256_movemask_epi8(_mm256_cmpgt_epi8(limit, ranks[i]));
}

TARGET_AVX2 static inline void make_newest(struct tree *tree, unsigned int slot, struct find *find)
{
	const __m256i rank = _mm256_set1_epi8((char)tree->ranks[slot]);
	__m256i *ranks = (__m256i *)tree->ranks;

	find->rank = tree->ranks[slot];
#pragma GCC unroll 4
	for (int i = 0; i < SLOTS / RANKS_PER_VECTOR; i++) {
		__m256i is_above = _mm256_cmpgt_epi8(rank, ranks[i]);

		ranks[i] = _mm256_andnot_si256(_mm256_cmpeq_epi8(ranks[i], rank),
					       _mm256_sub_epi8(ranks[i], is_above));
		find->above[i] = _mm256_movemask_epi8(is_above);
	}
}

static inline unsigned int depth_in(const struct find *find, size_t level)
{
	if (!level)
		return find->rank;
	if (level == 1)
		return __builtin_popcount(find->above[find->leaf / 4 * 2]) +
		       __builtin_popcount(find->above[find->leaf / 4 * 2 + 1]);
	return __builtin_popcount(
		level == 2 ? find->above[find->leaf / 2]
			   : (uint16_t)(find->above[find->leaf / 2] >> find->leaf % 2 * WAYS));
}

static inline by_level_t least_of(by_level_t a, by_level_t b)
{
	return (by_level_t)_mm_cvtsi128_si32(
		_mm_min_epu8(_mm_cvtsi32_si128((int)a), _mm_cvtsi32_si128((int)b)));
}

/* A miss on a leaf that is full of fresh lines is known, and is not noted. */
TARGET_AVX2 static void note_first(const struct band *band, struct tree *tree, size_t slot,
				   bool is_hit)
{
	const struct level *levels = &band->stacks->levels.at[band->first];
	struct find found = { .leaf = slot / WAYS }, least = found;

	note_ranks_below(tree, tree->ranks[slot], &found);
	note_ranks_below(tree, tree->fresh++, &least);
	for (size_t k = 0; k < BAND_LEVELS; k++)
		distance_histogram__first_in_run(levels[k].bins,
						 is_hit ? band->holders[k][depth_in(&found, k)] : 0,
						 band->holders[k][depth_in(&least, k)]);
}

TARGET_AVX2 static void find_lines(struct band *band, const struct batch *in, struct find *finds)
{
	const uint64_t sets = band->stacks->levels.at[band->first].sets,
		       era = band->stacks->era + 1;
	const bool has_gaps = band->stacks->run_era;
	struct tree *const trees = band->trees;

	for (size_t i = 0, cnt = in->cnt; i < cnt; i++) {
		uint64_t above_set = in->lines[i] >> __builtin_ctzll(sets);
		struct tree *tree = &trees[in->lines[i] & (sets - 1)];
		size_t leaf = leaf_of_bits[above_set % LEAVES], way, slot;
		struct find *find = &finds[i];

		if (__builtin_expect(tree->era != era, false))
			catch_up(band->stacks, tree);
		way = find_way(&tree->tags[leaf * WAYS], above_set + 1);
		slot = leaf * WAYS + (way < WAYS ? way : oldest_way(&tree->ranks[leaf * WAYS]));
		find->leaf = leaf;
		find->dirty_levels = &tree->dirty_levels[slot];
		find->is_first = has_gaps && tree->ranks[slot] >= tree->fresh;
		if (find->is_first)
			note_first(band, tree, slot, way < WAYS);
		make_newest(tree, slot, find);
		if (way == WAYS) {
			tree->tags[slot] = above_set + 1;
			find->rank = SLOTS;
			memset(find->above, 0xff, sizeof(find->above));
		}
	}
}

/* It leaves the dirty levels alone, and takes every access for a read. */
TARGET_AVX2 void band__count_misses(struct band *band, const struct batch *in, struct batch *out)
{
	const struct level *levels = &band->stacks->levels.at[band->first];
	struct depth_bin *const bins[] = { levels[0].bins, levels[1].bins, levels[2].bins,
					   levels[3].bins };
	size_t in_cnt = in->cnt, out_cnt = 0;
	struct find finds[BATCH_SIZE];

	find_lines(band, in, finds);
	for (size_t i = 0; i < in_cnt; i++) {
#pragma GCC unroll 4
		for (size_t k = 0; k < BAND_LEVELS; k++)
			bins[k][band->holders[k][depth_in(&finds[i], k)]].accesses[ACCESS_READ]++;
		out->lines[out_cnt] = in->lines[i];
		out_cnt += depth_in(&finds[i], BAND_LEVELS - 1) != 0;
	}
	memset(out->accesses, ACCESS_READ, out_cnt);
	out->cnt = out_cnt;
}

/* Each loop is kept short, so that a CPU can overlap its rounds. */
TARGET_AVX2 void band__pass(struct band *band, const struct batch *in, struct batch *out)
{
	const struct level *levels = &band->stacks->levels.at[band->first];
	struct depth_bin *const bins[] = { levels[0].bins, levels[1].bins, levels[2].bins,
					   levels[3].bins };
	const by_level_t tops = { levels[0].top, levels[1].top, levels[2].top, levels[3].top };
	by_level_t holders[BATCH_SIZE], found_by_writes[BATCH_SIZE];
	size_t in_cnt = in->cnt, out_cnt = 0, write_cnt = 0;
	struct find finds[BATCH_SIZE];

	find_lines(band, in, finds);
	for (size_t i = 0; i < in_cnt; i++) {
		enum access kind = access__class(in->accesses[i]);

#pragma GCC unroll 4
		for (size_t k = 0; k < BAND_LEVELS; k++) {
			uint8_t cnt = band->holders[k][depth_in(&finds[i], k)];

			((uint8_t *)&holders[i])[k] = cnt;
			bins[k][cnt].accesses[kind]++;
		}
	}
	for (size_t i = 0; i < in_cnt; i++) {
		unsigned int access = in->accesses[i];
		by_level_t old = found_by_writes[write_cnt] =
			least_of(holders[i], *finds[i].dirty_levels);
		uint32_t change = ((uint32_t)old ^ (uint32_t)tops) & -access__dirties(access);

		*finds[i].dirty_levels = (by_level_t)((uint32_t)old ^ change);
		write_cnt += access__dirties(access);
		out->lines[out_cnt] = in->lines[i];
		out->accesses[out_cnt] = access;
		/* The top byte is the last level's. */
		out_cnt += (((((uint32_t)holders[i] ^ (uint32_t)tops) | change) >> 24) |
			    finds[i].is_first) != 0;
	}
	out->cnt = out_cnt;
	for (size_t i = 0; i < write_cnt; i++) {
#pragma GCC unroll 4
		for (size_t k = 0; k < BAND_LEVELS; k++)
			bins[k][found_by_writes[i][k]].dirtying++;
	}
}

TARGET_AVX2 void band__inspect(const struct band *band, uint64_t line, uint16_t *dirt)
{
	const struct level *levels = &band->stacks->levels.at[band->first];
	const struct tree *tree = &band->trees[line & (levels->sets - 1)];
	uint64_t above_set = line >> __builtin_ctzll(levels->sets);
	struct find find = { .leaf = leaf_of_bits[above_set % LEAVES] };
	size_t first = (size_t)find.leaf * WAYS, way = find_way(&tree->tags[first], above_set + 1);

	memset(dirt, 0, BAND_LEVELS * sizeof(*dirt));
	if (way == WAYS)
		return;
	note_ranks_below(tree, tree->ranks[first + way], &find);
	for (size_t k = 0; k < BAND_LEVELS; k++) {
		if (depth_in(&find, k) < WAYS)
			dirt[k] = level__dirt(&levels[k], depth_in(&find, k),
					      tree->dirty_levels[first + way][k]);
	}
}

static void spill_tree(const struct band *band, uint64_t set)
{
	const struct set_stacks *stacks = band->stacks;
	const struct tree *tree = &band->trees[set];
	uint8_t slot_of_rank[SLOTS], depths[BAND_LEVELS][LEAVES] = { 0 };

	for (int slot = 0; slot < SLOTS; slot++)
		slot_of_rank[tree->ranks[slot]] = slot;
	for (uint64_t rank = 0; rank < SLOTS && tree->tags[slot_of_rank[rank]] != TAG_HOLE;
	     rank++) {
		uint64_t above_set = tree->tags[slot_of_rank[rank]] - 1;

		for (size_t k = 0, at = band->first; k < BAND_LEVELS; k++, at++) {
			const struct place place =
				plain_place(&stacks->levels.at[at], &stacks->at[at],
					    above_set * stacks->levels.at[band->first].sets + set);
			uint8_t *depth = &depths[k][above_set % (1 << k)];

			if (*depth == WAYS)
				continue;
			place.tags[*depth] = place.tag;
			place.state->dirty_levels[*depth] =
				tree->dirty_levels[slot_of_rank[rank]][k];
			place.state->fresh = rank < tree->fresh ? *depth + 1U
					     : *depth		? place.state->fresh
								: 0;
			place.state->era = tree->era - 1;
			++*depth;
		}
	}
}

void band__spill(struct band *band)
{
	for (uint64_t set = 0; set < band->stacks->levels.at[band->first].sets; set++) {
		if (band->trees[set].era)
			spill_tree(band, set);
	}
}

#endif /* __x86_64__ */
