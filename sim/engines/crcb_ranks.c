// SPDX-License-Identifier: GPL-2.0
/*
 * The ranked form of four levels of the crcb engine, in AVX2. crcb_ranks.h explains it.
 *
 * A batch goes through several short loops, so that the CPU can overlap their iterations. Only two
 * take one access at a time: the one that ranks, and the one that keeps the dirty levels.
 */
#include "crcb_ranks.h"
#include "sim/util/prefetch.h"

#ifdef __x86_64__

#include <immintrin.h>
#include <stdlib.h>

#define WAYS RANKED_WAYS
#define LEAVES (1 << (RANKED_LEVELS - 1))
#define SLOTS (LEAVES * WAYS)
#define RANKS_PER_VECTOR 32
#define NEWEST (SLOTS - 1)
#define ABSENT (0x01010101U * WAYS)
#define MASK_BITS 64
#define SLOT_SIZE (1 + sizeof(uint64_t) + sizeof(depths_t))

/* A set of the first level is a tree. It needs this only after a gap or a copy-back. */
struct tree {
	uint64_t epoch; /* of the stacks, when it last caught up */
	uint64_t touched_cnt; /* slots that this sample has used; they have the highest ranks */
};

/*
 * The first three arrays have SLOTS entries for each tree. All zeros is an empty tree. Its lines
 * have the ranks from NEWEST down, so a line has rank 0 only when no slot is empty.
 */
struct crcb_ranks {
	uint8_t *ranks;
	uint64_t *tags; /* the lines with their lowest bit set, in the order of tag_of_way[] */
	/* The greatest depths since a line's last write, whose holders are its dirty levels. */
	depths_t *deepest;
	struct tree *trees;
	struct set_stacks *stacks;
	const struct level *levels;
	size_t first;
	void *memory;
};

/* What the accesses of a batch found. */
struct finds {
	/* The first slot of each one's leaf, and then its own. */
	uint64_t slots[BATCH_SIZE + LOOKAHEAD];
	/* The slots of higher rank in its vector, with its own leaf first, and in the sibling. */
	uint32_t own_above[BATCH_SIZE];
	uint32_t sibling_above[BATCH_SIZE];
	depths_t depths[BATCH_SIZE + DEPTHS_PER_VECTOR]; /* at first, its rank in each byte */
	uint64_t go_on[BATCH_SIZE / MASK_BITS]; /* a bit for each that the next level must see */
} __attribute__((aligned(VECTOR_SIZE)));

/* Reversing the bits brings together the sets that have a parent in common. */
static const uint8_t leaf_of_bits[2 * LEAVES] = { 0, 4, 2, 6, 1, 5, 3, 7 };

/* Packing the results of four comparisons mixes them up, so the tags are stored to suit. */
static const uint8_t tag_of_way[WAYS] = { 0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15 };

/* A vector that starts n bytes before the middle has NEWEST in lane n alone. */
static const uint8_t newest_in_lane[2 * RANKS_PER_VECTOR]
	__attribute__((aligned(VECTOR_SIZE))) = { [RANKS_PER_VECTOR] = NEWEST };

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
	const uint64_t sets = stacks->levels.at[first].sets, slot_cnt = sets * SLOTS;
	struct crcb_ranks *ranked = calloc(1, sizeof(*ranked));

	if (ranked)
		ranked->memory = calloc(1, slot_cnt * SLOT_SIZE + sets * sizeof(struct tree) +
						   (size_t)SLOTS);
	if (!ranked || !ranked->memory) {
		free(ranked);
		return NULL;
	}
	ranked->ranks = (uint8_t *)ranked->memory + -(uintptr_t)ranked->memory % (size_t)SLOTS;
	ranked->tags = (uint64_t *)&ranked->ranks[slot_cnt];
	ranked->deepest = (depths_t *)&ranked->tags[slot_cnt];
	ranked->trees = (struct tree *)&ranked->deepest[slot_cnt];
	ranked->stacks = stacks;
	ranked->levels = &stacks->levels.at[first];
	ranked->first = first;
	return ranked;
}

void crcb_ranks__free(struct crcb_ranks *ranked)
{
	if (ranked)
		free(ranked->memory);
	free(ranked);
}

/* Returns the first slot of the line's leaf. */
static size_t leaf_of(const struct crcb_ranks *ranked, uint64_t line)
{
	uint64_t sets = ranked->levels->sets;

	return (line & (sets - 1)) * SLOTS +
	       (size_t)leaf_of_bits[(line >> __builtin_ctzll(sets)) % LEAVES] * WAYS;
}

/* Does what leaf_of() does, for four lines at a time. */
TARGET_AVX2 static void find_leaves(const struct crcb_ranks *ranked, const struct batch *in,
				    uint64_t *leaves)
{
	const __m256i table = _mm256_broadcastsi128_si256(*(const __m128i_u *)leaf_of_bits);
	const long long sets = (long long)ranked->levels->sets;
	const __m256i shift = _mm256_set1_epi64x(__builtin_ctzll(sets));
	size_t cnt = in->cnt;

	for (size_t i = 0; i < cnt; i += 4) {
		__m256i lines = *(const __m256i_u *)&in->lines[i];
		__m256i leaf =
			_mm256_shuffle_epi8(table, _mm256_srlv_epi64(lines, shift) & (LEAVES - 1));

		*(__m256i *)&leaves[i] =
			(lines & (sets - 1)) << __builtin_ctz(SLOTS) | leaf << __builtin_ctz(WAYS);
	}
	memset(&leaves[cnt], 0, LOOKAHEAD * sizeof(*leaves));
}

/* Applies the gaps and copy-backs since a tree was last used. */
static void catch_up(const struct crcb_ranks *ranked, size_t set)
{
	struct tree *tree = &ranked->trees[set];

	if (tree->epoch < ranked->stacks->sample_epoch)
		tree->touched_cnt = 0;
	if (tree->epoch < ranked->stacks->clean_epoch)
		memset(&ranked->deepest[set * (size_t)SLOTS], WAYS,
		       (size_t)SLOTS * sizeof(depths_t));
	tree->epoch = ranked->stacks->epoch;
}

/* Returns WAYS if the leaf lacks the line. */
TARGET_AVX2 ALWAYS_INLINE size_t find_way(const uint64_t *tags, uint64_t line)
{
	const __m256i *four = (const __m256i *)tags,
		      tag = _mm256_or_si256(_mm256_set1_epi64x((long long)line),
					    _mm256_set1_epi64x(1));
	__m256i low = _mm256_packs_epi32(four[0] == tag, four[1] == tag);
	__m256i high = _mm256_packs_epi32(four[2] == tag, four[3] == tag);

	return _tzcnt_u32(_mm256_movemask_epi8(_mm256_packs_epi16(low, high))) / 2;
}

/* Returns the way of a leaf that has the lowest rank. */
TARGET_AVX2 ALWAYS_INLINE size_t oldest_way(const uint8_t *ranks)
{
	__m128i all = *(const __m128i *)ranks;
	__m128i least = _mm_minpos_epu16(_mm_min_epu8(all, _mm_srli_epi16(all, 8)));

	return _tzcnt_u32(_mm_movemask_epi8(_mm_cmpeq_epi8(all, _mm_broadcastb_epi8(least))));
}

/* Returns vector @other of a tree, where 0 is the one with @slot, and 1 is its sibling. */
static inline __m256i *vector_near(uint8_t *ranks, size_t slot, size_t other)
{
	uintptr_t own = (uintptr_t)&ranks[slot] & -(uintptr_t)RANKS_PER_VECTOR;

	/* NOLINTNEXTLINE(performance-no-int-to-ptr): a tree's ranks are aligned to their size. */
	return (__m256i *)(own ^ other * RANKS_PER_VECTOR);
}

/* Counts the ranks above @rank in the sets of @slot, which span 8, 4, 2 and 1 leaves. */
TARGET_AVX2 static depths_t depths_at(uint8_t *ranks, size_t slot, unsigned int rank)
{
	const __m256i limit = _mm256_set1_epi8((char)rank);
	uint32_t own = _mm256_movemask_epi8(_mm256_cmpgt_epi8(*vector_near(ranks, slot, 0), limit));
	uint32_t sibling =
		_mm256_movemask_epi8(_mm256_cmpgt_epi8(*vector_near(ranks, slot, 1), limit));

	return (NEWEST - rank) | (__builtin_popcount(own) + __builtin_popcount(sibling)) << 8 |
	       __builtin_popcount(own) << 16 |
	       __builtin_popcount(own >> (slot & WAYS) << WAYS) << 24;
}

/*
 * Gives @slot the highest rank, and lowers those that were above it. Notes those for access @at, as
 * depths_from_masks() needs them.
 */
TARGET_AVX2 ALWAYS_INLINE void make_newest(uint8_t *ranks, size_t leaf, size_t slot,
					   struct finds *finds, size_t at)
{
	const __m256i newest =
		*(const __m256i_u *)(&newest_in_lane[RANKS_PER_VECTOR] - slot % RANKS_PER_VECTOR);
	__m256i limit = _mm256_set1_epi8((char)ranks[slot]), above[SLOTS / RANKS_PER_VECTOR];
	uint32_t own;

	/*
	 * The next access to the tree waits for these ranks. Hiding where the limit came from keeps
	 * the compiler from loading it by way of a general register, which takes twice as long.
	 */
	__asm__("" : "+x"(limit));
#pragma GCC unroll 4
	for (size_t i = 0; i < SLOTS / RANKS_PER_VECTOR; i++) {
		__m256i *vector = vector_near(ranks, leaf, i), lowered;

		above[i] = _mm256_cmpgt_epi8(*vector, limit);
		lowered = _mm256_add_epi8(*vector, above[i]);
		*vector = _mm256_or_si256(lowered, i ? _mm256_setzero_si256() : newest);
	}
	finds->depths[at] = _mm256_cvtsi256_si32(limit);
	own = _mm256_movemask_epi8(above[0]);
	finds->own_above[at] = own >> leaf % RANKS_PER_VECTOR | own << -leaf % RANKS_PER_VECTOR;
	finds->sibling_above[at] = _mm256_movemask_epi8(above[1]);
}

/* Counts the bits in each half of each 32-bit lane. */
TARGET_AVX2 ALWAYS_INLINE __m256i bits_in_halves(__m256i masks)
{
	const __m256i low = _mm256_set1_epi8(0x0f);
	const __m256i bits = _mm256_broadcastsi128_si256(
		_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));

	return _mm256_maddubs_epi16(
		_mm256_add_epi8(_mm256_shuffle_epi8(bits, masks & low),
				_mm256_shuffle_epi8(bits, _mm256_srli_epi16(masks, 4) & low)),
		_mm256_set1_epi8(1));
}

/* Does what depths_at() does, for eight accesses at a time. */
TARGET_AVX2 static void depths_from_masks(struct finds *finds, size_t cnt)
{
	for (size_t i = 0; i < cnt; i += DEPTHS_PER_VECTOR) {
		__m256i *depths = (__m256i *)&finds->depths[i];
		__m256i own = bits_in_halves(*(const __m256i *)&finds->own_above[i]);
		__m256i sibling = bits_in_halves(*(const __m256i *)&finds->sibling_above[i]);
		/* The last three levels: both vectors, the line's own, and its leaf. */
		__m256i later = _mm256_madd_epi16(sibling, _mm256_set1_epi16(1)) +
				_mm256_madd_epi16(own, _mm256_set1_epi16(0x0101)) +
				_mm256_slli_epi32(own, 16);

		*depths = _mm256_slli_epi32(later, 8) | (~*depths & _mm256_set1_epi32(NEWEST));
	}
}

/*
 * Notes access @at if it is a first use in its sample. A miss in a leaf that the sample has filled
 * is known, and is none.
 */
TARGET_AVX2 ALWAYS_INLINE void note_if_first(const struct crcb_ranks *ranked, size_t slot,
					     bool is_hit, struct finds *finds, size_t at)
{
	struct tree *tree = &ranked->trees[slot / (size_t)SLOTS];
	depths_t found, least;

	if (ranked->ranks[slot] + tree->touched_cnt > NEWEST)
		return;
	found = is_hit ? depths_at(ranked->ranks, slot, ranked->ranks[slot]) : ABSENT;
	least = depths_at(ranked->ranks, slot, NEWEST - tree->touched_cnt++);
#pragma GCC unroll 4
	for (size_t k = 0; k < RANKED_LEVELS; k++) {
		const struct level *level = &ranked->levels[k];

		distance_histogram__first_in_sample(level->bins,
						    level->holders[depths__in(found, k)],
						    level->holders[depths__in(least, k)]);
	}
	finds->go_on[at / MASK_BITS] |= 1ULL << at % MASK_BITS;
}

ALWAYS_INLINE void prefetch_leaf(const struct crcb_ranks *ranked, size_t leaf)
{
	__builtin_prefetch(&ranked->tags[leaf]);
	__builtin_prefetch(&ranked->tags[leaf + WAYS / 2]);
	__builtin_prefetch(&ranked->ranks[leaf]);
	__builtin_prefetch(&ranked->ranks[leaf ^ SLOTS / 2]);
	__builtin_prefetch(&ranked->deepest[leaf]);
}

/* The two flags are constants, so each call compiles to a loop of its own. */
TARGET_AVX2 ALWAYS_INLINE void rank_lines(const struct crcb_ranks *given, const struct batch *in,
					  struct finds *finds, bool prefetches, bool has_epochs)
{
	/* A copy, which the stores below cannot change, stays in registers. */
	const struct crcb_ranks ranked = *given;
	const uint64_t epoch = ranked.stacks->epoch;
	const bool has_gaps = has_epochs && ranked.stacks->sample_epoch;

	for (size_t i = 0; prefetches && i < LOOKAHEAD; i++)
		prefetch_leaf(&ranked, finds->slots[i]);
	for (size_t i = 0, cnt = in->cnt; i < cnt; i++) {
		size_t leaf = finds->slots[i], way = find_way(&ranked.tags[leaf], in->lines[i]);

		if (prefetches)
			prefetch_leaf(&ranked, finds->slots[i + LOOKAHEAD]);
		if (has_epochs && ranked.trees[leaf / (size_t)SLOTS].epoch != epoch)
			catch_up(given, leaf / (size_t)SLOTS);
		if (__builtin_expect(way < WAYS, true)) {
			if (has_gaps)
				note_if_first(&ranked, leaf + way, true, finds, i);
			make_newest(ranked.ranks, leaf, leaf + way, finds, i);
		} else {
			way = oldest_way(&ranked.ranks[leaf]);
			if (has_gaps)
				note_if_first(&ranked, leaf + way, false, finds, i);
			make_newest(ranked.ranks, leaf, leaf + way, finds, i);
			ranked.tags[leaf + tag_of_way[way]] = in->lines[i] | 1;
			finds->depths[i] = 0;
			finds->own_above[i] = finds->sibling_above[i] = UINT32_MAX;
		}
		finds->slots[i] = leaf + way;
	}
}

TARGET_AVX2 static void find_lines(const struct crcb_ranks *ranked, const struct batch *in,
				   struct finds *finds)
{
	find_leaves(ranked, in, finds->slots);
	memset(finds->go_on, 0, sizeof(finds->go_on));
	if (ranked->stacks->epoch)
		rank_lines(ranked, in, finds, true, true);
	else if (ranked->levels->sets * SLOTS * SLOT_SIZE >= MIN_PREFETCHED_BYTES)
		rank_lines(ranked, in, finds, true, false);
	else
		rank_lines(ranked, in, finds, false, false);
	depths_from_masks(finds, in->cnt);
	memset(&finds->depths[in->cnt], 0, DEPTHS_PER_VECTOR * sizeof(depths_t));
}

/* Sends on each access whose entry in @depths is not 0 for the last level. */
TARGET_AVX2 static void mark_to_go_on(const depths_t *depths, size_t cnt, uint64_t *go_on)
{
	const __m256i last_level_at_top = _mm256_set1_epi32((1 << 8 * (RANKED_LEVELS - 1)) - 1);

	for (size_t i = 0; i < cnt; i += DEPTHS_PER_VECTOR)
		((uint8_t *)go_on)[i / DEPTHS_PER_VECTOR] |=
			_mm256_movemask_ps((__m256)_mm256_cmpgt_epi32(
				*(const __m256i_u *)&depths[i], last_level_at_top));
}

TARGET_AVX2 static void send_on(const uint64_t *go_on, const struct batch *in, struct batch *out)
{
	size_t out_cnt = 0;

	for (size_t start = 0, cnt = in->cnt; start < cnt; start += MASK_BITS) {
		for (uint64_t left = go_on[start / MASK_BITS]; left; left &= left - 1) {
			size_t at = start + __builtin_ctzll(left);

			out->lines[out_cnt] = in->lines[at];
			out->accesses[out_cnt++] = in->accesses[at];
		}
	}
	out->cnt = out_cnt;
}

/* It leaves the dirty levels alone, and takes every access for a read. */
TARGET_AVX2 void crcb_ranks__count_misses(struct crcb_ranks *ranked, const struct batch *in,
					  struct batch *out)
{
	struct finds finds;

	find_lines(ranked, in, &finds);
	depth_counts__add(ranked->levels, offsetof(struct distance_bin, accesses[ACCESS_READ]),
			  finds.depths, in->cnt);
	mark_to_go_on(finds.depths, in->cnt, finds.go_on);
	send_on(finds.go_on, in, out);
}

/* Returns the eight accesses from @at on, one in each lane. */
TARGET_AVX2 ALWAYS_INLINE __m256i accesses_at(const struct batch *in, size_t at)
{
	return _mm256_cvtepu8_epi32(_mm_loadu_si64(&in->accesses[at]));
}

/* Counts the accesses of each class that the batch has, the reads first. */
TARGET_AVX2 static void count_accesses(const struct crcb_ranks *ranked, const struct batch *in,
				       const depths_t *depths)
{
	static const enum access usual_first[] = { ACCESS_READ, ACCESS_WRITE, ACCESS_FETCH,
						   ACCESS_OVERWRITE };
	depths_t chosen[BATCH_SIZE] __attribute__((aligned(VECTOR_SIZE)));
	size_t cnt = in->cnt, left = cnt;

	for (size_t c = 0; left && c < ACCESS_CLASS_CNT; c++) {
		const __m256i wanted = _mm256_set1_epi32(usual_first[c]);
		size_t found_cnt = 0;

		for (size_t i = 0; i < cnt; i += DEPTHS_PER_VECTOR) {
			__m256i is_wanted = _mm256_cmpeq_epi32(
				accesses_at(in, i) & _mm256_set1_epi32(ACCESS_CLASS_CNT - 1),
				wanted);
			unsigned int mask = _mm256_movemask_ps((__m256)is_wanted);

			*(__m256i *)&chosen[i] = *(const __m256i *)&depths[i] & is_wanted;
			found_cnt += __builtin_popcount(
				i + DEPTHS_PER_VECTOR > cnt ? _bzhi_u32(mask, cnt - i) : mask);
		}
		if (found_cnt)
			depth_counts__add(ranked->levels,
					  offsetof(struct distance_bin, accesses) +
						  usual_first[c] * sizeof(uint64_t),
					  chosen, cnt);
		left -= found_cnt;
	}
}

/* Leaves in @found the greatest depths that each write finds for its line, and 0 for a read. */
TARGET_AVX2 static void keep_dirty_levels(const struct crcb_ranks *ranked, const struct batch *in,
					  const struct finds *finds, depths_t *found)
{
	depths_t *deepest = ranked->deepest;
	size_t cnt = in->cnt;

	for (size_t i = 0; i < cnt; i += DEPTHS_PER_VECTOR)
		*(__m256i *)&found[i] = _mm256_cmpgt_epi32(accesses_at(in, i),
							   _mm256_set1_epi32(ACCESS_DIRTIES - 1));
#pragma GCC unroll 4
	for (size_t i = 0; i < cnt; i++) {
		depths_t *own = &deepest[finds->slots[i]];
		depths_t since_write = _mm_cvtsi128_si32(_mm_max_epu8(
			_mm_cvtsi32_si128((int)*own), _mm_cvtsi32_si128((int)finds->depths[i])));

		*own = since_write & ~found[i];
		found[i] &= since_write;
	}
	memset(&found[cnt], 0, DEPTHS_PER_VECTOR * sizeof(*found));
}

TARGET_AVX2 void crcb_ranks__pass(struct crcb_ranks *ranked, const struct batch *in,
				  struct batch *out)
{
	depths_t found_by_writes[BATCH_SIZE + DEPTHS_PER_VECTOR]
		__attribute__((aligned(VECTOR_SIZE)));
	struct finds finds;

	find_lines(ranked, in, &finds);
	count_accesses(ranked, in, finds.depths);
	keep_dirty_levels(ranked, in, &finds, found_by_writes);
	depth_counts__add(ranked->levels, offsetof(struct distance_bin, dirtying), found_by_writes,
			  in->cnt);
	mark_to_go_on(finds.depths, in->cnt, finds.go_on);
	mark_to_go_on(found_by_writes, in->cnt, finds.go_on);
	send_on(finds.go_on, in, out);
}

static unsigned int dirty_level_in(const struct crcb_ranks *ranked, size_t slot, size_t level)
{
	return ranked->levels[level].holders[depths__in(ranked->deepest[slot], level)];
}

TARGET_AVX2 void crcb_ranks__inspect(const struct crcb_ranks *ranked, uint64_t line,
				     uint16_t *dirty_level)
{
	size_t leaf = leaf_of(ranked, line), slot = leaf + find_way(&ranked->tags[leaf], line);
	depths_t depths;

	memset(dirty_level, 0, RANKED_LEVELS * sizeof(*dirty_level));
	if (slot == leaf + WAYS)
		return;
	depths = depths_at(ranked->ranks, slot, ranked->ranks[slot]);
	for (size_t k = 0; k < RANKED_LEVELS; k++)
		dirty_level[k] = level__dirty_level(&ranked->levels[k], depths__in(depths, k),
						    dirty_level_in(ranked, slot, k));
}

static uint64_t tag_in(const struct crcb_ranks *ranked, size_t slot)
{
	return ranked->tags[slot - slot % WAYS + tag_of_way[slot % WAYS]];
}

/* The tag lacks the line's lowest bit, which is that of the set, or with one set, of the leaf. */
static uint64_t line_in(const struct crcb_ranks *ranked, size_t slot)
{
	size_t low_bits =
		ranked->levels->sets > 1 ? slot / (size_t)SLOTS : leaf_of_bits[slot / WAYS];

	return tag_in(ranked, slot) - 1 + low_bits % 2;
}

/* Where a line of a tree is. */
struct resident {
	size_t slot;
	size_t age; /* how many of the tree's lines are more recent */
	size_t level;
	unsigned int depth;
};

/* Visits each line of each level, every set from the top down. */
ALWAYS_INLINE void visit_tree(const struct crcb_ranks *ranked, uint64_t set,
			      void (*visit)(const struct crcb_ranks *, struct resident))
{
	uint8_t depths[RANKED_LEVELS][LEAVES] = { 0 };
	size_t newest_first[SLOTS] = { 0 }, cnt = 0;

	for (size_t slot = set * SLOTS; slot < (set + 1) * SLOTS; slot++) {
		if (tag_in(ranked, slot) == TAG_HOLE)
			continue;
		newest_first[NEWEST - ranked->ranks[slot]] = slot;
		cnt++;
	}
	for (size_t age = 0; age < cnt; age++) {
		size_t slot = newest_first[age], leaf = slot / WAYS % LEAVES;

		for (size_t k = 0; k < RANKED_LEVELS; k++) {
			uint8_t *depth = &depths[k][leaf >> (RANKED_LEVELS - 1 - k)];

			if (*depth < WAYS)
				visit(ranked, (struct resident){ slot, age, k, (*depth)++ });
		}
	}
}

static void spill(const struct crcb_ranks *ranked, struct resident resident)
{
	const struct tree *tree = &ranked->trees[resident.slot / (size_t)SLOTS];
	const struct place place = plain_place(&ranked->levels[resident.level],
					       &ranked->stacks->at[ranked->first + resident.level],
					       line_in(ranked, resident.slot));

	place.tags[resident.depth] = place.tag;
	place.state->dirty_levels[resident.depth] =
		dirty_level_in(ranked, resident.slot, resident.level);
	if (resident.age < tree->touched_cnt)
		place.state->touched_cnt = resident.depth + 1;
	else if (!resident.depth)
		place.state->touched_cnt = 0;
	place.state->epoch = tree->epoch;
}

void crcb_ranks__spill(struct crcb_ranks *ranked)
{
	for (uint64_t set = 0; set < ranked->levels->sets; set++)
		visit_tree(ranked, set, spill);
}

static void hold(const struct crcb_ranks *ranked, struct resident resident)
{
	const struct level *level = &ranked->levels[resident.level];
	bool is_clean =
		ranked->trees[resident.slot / (size_t)SLOTS].epoch < ranked->stacks->clean_epoch;

	distance_histogram__hold(level->bins, level->holders[resident.depth],
				 is_clean ? 0
					  : dirty_level_in(ranked, resident.slot, resident.level));
}

void crcb_ranks__hold(const struct crcb_ranks *ranked)
{
	for (uint64_t set = 0; set < ranked->levels->sets; set++)
		visit_tree(ranked, set, hold);
}

#endif /* __x86_64__ */
