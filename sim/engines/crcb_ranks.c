// SPDX-License-Identifier: GPL-2.0
/* The ranked form of four levels of the crcb engine, in AVX2. crcb_ranks.h explains it. */
#include "crcb_ranks.h"

#ifdef __x86_64__

#include <immintrin.h>
#include <stdlib.h>

#define WAYS 16
#define LEAVES (1 << (RANKED_LEVELS - 1))
#define SLOTS (LEAVES * WAYS)
#define RANKS_PER_VECTOR 32

/* A byte for each level. */
typedef uint8_t by_level_t __attribute__((vector_size(RANKED_LEVELS)));

/* A set of the first level. The slots of each set that it splits into are neighbours. */
struct tree {
	uint8_t ranks[SLOTS];
	uint64_t tags[SLOTS];
	by_level_t dirty_levels[SLOTS];
	uint64_t epoch; /* 0 until the ranks are set up; then 1 + that of the stacks */
	uint64_t touched_cnt; /* slots that this sample has used; they have the lowest ranks */
} __attribute__((aligned(VECTOR_SIZE)));

/* Where an access found its line. */
struct find {
	uint32_t above[SLOTS / RANKS_PER_VECTOR]; /* a bit for each slot with a lower rank */
	by_level_t *dirty_levels;
	uint8_t rank; /* SLOTS: it was absent */
	uint8_t leaf;
	bool is_first; /* a first use in its sample */
};

struct crcb_ranks {
	struct set_stacks *stacks;
	size_t first;
	uint8_t holders[RANKED_LEVELS][SLOTS + 1];
	struct tree *trees;
	void *memory;
};

/* Reversing the bits brings together the sets that have a parent in common. */
static const uint8_t leaf_of_bits[LEAVES] = { 0, 4, 2, 6, 1, 5, 3, 7 };

bool crcb_ranks__fits(const struct levels *levels, size_t first)
{
	const struct level *level = &levels->at[first];
	bool fits = first + RANKED_LEVELS <= levels->cnt && !(level->sets & (level->sets - 1));

	for (size_t k = 0; fits && k < RANKED_LEVELS; k++)
		fits = level[k].ways == WAYS && level[k].sets == level->sets << k;
	return fits;
}

struct crcb_ranks *crcb_ranks__new(struct set_stacks *stacks, size_t first)
{
	const struct level *level = &stacks->levels.at[first];
	struct crcb_ranks *ranked = calloc(1, sizeof(*ranked));

	if (ranked)
		ranked->trees = calloc_vectors(level->sets * sizeof(struct tree), &ranked->memory);
	if (!ranked || !ranked->trees) {
		free(ranked);
		return NULL;
	}
	ranked->stacks = stacks;
	ranked->first = first;
	for (size_t k = 0; k < RANKED_LEVELS; k++)
		memcpy(ranked->holders[k], level[k].holders, WAYS);
	return ranked;
}

void crcb_ranks__free(struct crcb_ranks *ranked)
{
	if (ranked)
		free(ranked->memory);
	free(ranked);
}

/* Sets up a new tree, or applies the gaps and copy-backs since it was last used. */
static void catch_up(const struct set_stacks *stacks, struct tree *tree)
{
	for (int slot = 0; !tree->epoch && slot < SLOTS; slot++)
		tree->ranks[slot] = slot;
	if (tree->epoch <= stacks->sample_epoch)
		tree->touched_cnt = 0;
	if (tree->epoch && tree->epoch <= stacks->clean_epoch)
		memset(tree->dirty_levels, 0, sizeof(tree->dirty_levels));
	tree->epoch = stacks->epoch + 1;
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

/* Returns the way of a leaf that has the highest rank. */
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

/* Gives @slot rank 0, raises the ranks that were below its own, and notes which those were. */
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

/* Counts the lower ranks in the line's set of @level, which spans 8, 4, 2 or 1 leaves. */
static inline unsigned int depth_in(const struct find *find, size_t level)
{
	if (level == 0)
		return find->rank;
	if (level == 1)
		return __builtin_popcount(find->above[find->leaf / 4 * 2]) +
		       __builtin_popcount(find->above[find->leaf / 4 * 2 + 1]);
	if (level == 2)
		return __builtin_popcount(find->above[find->leaf / 2]);
	return __builtin_popcount((uint16_t)(find->above[find->leaf / 2] >> find->leaf % 2 * WAYS));
}

static inline by_level_t least_of(by_level_t a, by_level_t b)
{
	return (by_level_t)_mm_cvtsi128_si32(
		_mm_min_epu8(_mm_cvtsi32_si128((int)a), _mm_cvtsi32_si128((int)b)));
}

/*
 * Notes a first use in a sample. A miss in a leaf that the sample has filled is known, and is none.
 */
TARGET_AVX2 static void note_first(const struct crcb_ranks *ranked, struct tree *tree, size_t slot,
				   bool is_hit)
{
	const struct level *levels = &ranked->stacks->levels.at[ranked->first];
	struct find found = { .leaf = slot / WAYS }, least = found;

	note_ranks_below(tree, tree->ranks[slot], &found);
	note_ranks_below(tree, tree->touched_cnt++, &least);
	for (size_t k = 0; k < RANKED_LEVELS; k++)
		distance_histogram__first_in_sample(
			levels[k].bins, is_hit ? ranked->holders[k][depth_in(&found, k)] : 0,
			ranked->holders[k][depth_in(&least, k)]);
}

TARGET_AVX2 static void find_lines(struct crcb_ranks *ranked, const struct batch *in,
				   struct find *finds)
{
	const uint64_t sets = ranked->stacks->levels.at[ranked->first].sets,
		       epoch = ranked->stacks->epoch + 1;
	const bool has_gaps = ranked->stacks->sample_epoch;
	struct tree *const trees = ranked->trees;

	for (size_t i = 0, cnt = in->cnt; i < cnt; i++) {
		uint64_t above_set = in->lines[i] >> __builtin_ctzll(sets);
		struct tree *tree = &trees[in->lines[i] & (sets - 1)];
		size_t leaf = leaf_of_bits[above_set % LEAVES], way, slot;
		struct find *find = &finds[i];

		if (__builtin_expect(tree->epoch != epoch, false))
			catch_up(ranked->stacks, tree);
		way = find_way(&tree->tags[leaf * WAYS], above_set + 1);
		slot = leaf * WAYS + (way < WAYS ? way : oldest_way(&tree->ranks[leaf * WAYS]));
		find->leaf = leaf;
		find->dirty_levels = &tree->dirty_levels[slot];
		find->is_first = has_gaps && tree->ranks[slot] >= tree->touched_cnt;
		if (find->is_first)
			note_first(ranked, tree, slot, way < WAYS);
		make_newest(tree, slot, find);
		if (way == WAYS) {
			tree->tags[slot] = above_set + 1;
			find->rank = SLOTS;
			memset(find->above, 0xff, sizeof(find->above));
		}
	}
}

/* It leaves the dirty levels alone, and takes every access for a read. */
TARGET_AVX2 void crcb_ranks__count_misses(struct crcb_ranks *ranked, const struct batch *in,
					  struct batch *out)
{
	const struct level *levels = &ranked->stacks->levels.at[ranked->first];
	struct distance_bin *const bins[] = { levels[0].bins, levels[1].bins, levels[2].bins,
					      levels[3].bins };
	size_t in_cnt = in->cnt, out_cnt = 0;
	struct find finds[BATCH_SIZE];

	find_lines(ranked, in, finds);
	for (size_t i = 0; i < in_cnt; i++) {
#pragma GCC unroll 4
		for (size_t k = 0; k < RANKED_LEVELS; k++)
			bins[k][ranked->holders[k][depth_in(&finds[i], k)]].accesses[ACCESS_READ]++;
		out->lines[out_cnt] = in->lines[i];
		out_cnt += depth_in(&finds[i], RANKED_LEVELS - 1) != 0;
	}
	memset(out->accesses, ACCESS_READ, out_cnt);
	out->cnt = out_cnt;
}

/* The work is split into short loops, so that the CPU can overlap their iterations. */
TARGET_AVX2 void crcb_ranks__pass(struct crcb_ranks *ranked, const struct batch *in,
				  struct batch *out)
{
	const struct level *levels = &ranked->stacks->levels.at[ranked->first];
	struct distance_bin *const bins[] = { levels[0].bins, levels[1].bins, levels[2].bins,
					      levels[3].bins };
	const by_level_t tops = { levels[0].top, levels[1].top, levels[2].top, levels[3].top };
	by_level_t holders[BATCH_SIZE], found_by_writes[BATCH_SIZE];
	size_t in_cnt = in->cnt, out_cnt = 0, write_cnt = 0;
	struct find finds[BATCH_SIZE];

	find_lines(ranked, in, finds);
	for (size_t i = 0; i < in_cnt; i++) {
		enum access kind = access__class(in->accesses[i]);

#pragma GCC unroll 4
		for (size_t k = 0; k < RANKED_LEVELS; k++) {
			uint8_t cnt = ranked->holders[k][depth_in(&finds[i], k)];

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
		for (size_t k = 0; k < RANKED_LEVELS; k++)
			bins[k][found_by_writes[i][k]].dirtying++;
	}
}

TARGET_AVX2 void crcb_ranks__inspect(const struct crcb_ranks *ranked, uint64_t line,
				     uint16_t *dirty_level)
{
	const struct level *levels = &ranked->stacks->levels.at[ranked->first];
	const struct tree *tree = &ranked->trees[line & (levels->sets - 1)];
	uint64_t above_set = line >> __builtin_ctzll(levels->sets);
	struct find find = { .leaf = leaf_of_bits[above_set % LEAVES] };
	size_t first = (size_t)find.leaf * WAYS, way = find_way(&tree->tags[first], above_set + 1);

	memset(dirty_level, 0, RANKED_LEVELS * sizeof(*dirty_level));
	if (way == WAYS)
		return;
	note_ranks_below(tree, tree->ranks[first + way], &find);
	for (size_t k = 0; k < RANKED_LEVELS; k++) {
		if (depth_in(&find, k) < WAYS)
			dirty_level[k] = level__dirty_level(&levels[k], depth_in(&find, k),
							    tree->dirty_levels[first + way][k]);
	}
}

static void spill_tree(const struct crcb_ranks *ranked, uint64_t set)
{
	const struct set_stacks *stacks = ranked->stacks;
	const struct tree *tree = &ranked->trees[set];
	uint8_t slot_of_rank[SLOTS], depths[RANKED_LEVELS][LEAVES] = { 0 };

	for (int slot = 0; slot < SLOTS; slot++)
		slot_of_rank[tree->ranks[slot]] = slot;
	for (uint64_t rank = 0; rank < SLOTS && tree->tags[slot_of_rank[rank]] != TAG_HOLE;
	     rank++) {
		uint64_t above_set = tree->tags[slot_of_rank[rank]] - 1;

		for (size_t k = 0, at = ranked->first; k < RANKED_LEVELS; k++, at++) {
			const struct place place = plain_place(
				&stacks->levels.at[at], &stacks->at[at],
				above_set * stacks->levels.at[ranked->first].sets + set);
			uint8_t *depth = &depths[k][above_set % (1 << k)];

			if (*depth == WAYS)
				continue;
			place.tags[*depth] = place.tag;
			place.state->dirty_levels[*depth] =
				tree->dirty_levels[slot_of_rank[rank]][k];
			if (rank < tree->touched_cnt)
				place.state->touched_cnt = *depth + 1U;
			else if (!*depth)
				place.state->touched_cnt = 0;
			place.state->epoch = tree->epoch - 1;
			++*depth;
		}
	}
}

void crcb_ranks__spill(struct crcb_ranks *ranked)
{
	for (uint64_t set = 0; set < ranked->stacks->levels.at[ranked->first].sets; set++) {
		if (ranked->trees[set].epoch)
			spill_tree(ranked, set);
	}
}

#endif /* __x86_64__ */
