// SPDX-License-Identifier: GPL-2.0
/*
 * The random engine: the expected misses under random replacement, for caches of one set count and
 * any ways (Zhou, "An Efficient Simulation Algorithm for Cache of Random Replacement Policy"). It
 * draws no random numbers, and so needs no repeated trials.
 *
 * A line survives each miss in its set with the chance 1 - 1/ways. So a reference misses with the
 * chance 1 - (1 - 1/ways)^Z, where Z is the number of misses in its set since the line's last use.
 * Zhou puts the expected number in its place, which is the sum of those references' own chances to
 * miss. Each set keeps that sum from the start, its offset, and a map keeps the offset at which
 * each line was last used. Z is then one subtraction. Each cache is one lane of a vector of
 * offsets.
 *
 * Each chance needs the one before, and that chain of some twenty operations sets the pace. So the
 * same loop looks up the lines of later references, which costs no time beside it.
 *
 * For the bounds of a sample, the same sums are kept twice more: once with every first use as a
 * miss, and once with first uses as hits until they have filled the set.
 */

/* A fused multiply-add rounds differently, and every CPU must give the same counts. */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#elif defined(__FP_FAST_FMAF)
#pragma GCC optimize("fp-contract=off")
#endif

#include <errno.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "sim/core/engine.h"
#include "offset_maps.h"

/* Rows are taken for far if a cache of about so many lines misses for this share. */
#define GAUGE_LINES 16384
#define FAR_SHARE 0.25
/* Of the slots that have been looked up, and are not yet taken. */
#define RING_SIZE (2UL * LOOKAHEAD)
/*
 * A line is forgotten once its chance to survive is below epsilon. The horizon is ln(1 / epsilon),
 * and this is the one for an epsilon of 0.001.
 */
#define DEFAULT_HORIZON 6.91
/* A sample that touches more lines than this gets the bounds of several shorter ones. */
#define MAX_SAMPLE_LINES 8192

typedef float chances_t __attribute__((vector_size(LANES * sizeof(float))));
typedef float chance_pair_t
	__attribute__((vector_size(2 * sizeof(chances_t)), aligned(4), may_alias));

/* The three treatments of unknown references, as in struct miss_counts. */
enum view {
	VIEW_CARRIED,
	VIEW_LOW,
	VIEW_HIGH,
	VIEW_CNT,
};

struct set {
	uint64_t sample;
	uint64_t touched_cnt; /* different lines in that sample */
	offsets_t offsets[]; /* a row for each view */
};

struct random {
	/*
	 * A row for each view; first in the state, where a test presets it. A single set's offsets
	 * are left out, and added when the misses are read.
	 */
	offsets_t *totals;
	uint64_t set_cnt;
	size_t width; /* of a row, in vectors */
	double horizon;
	bool has_far_rows; /* many references of the last batch were to rows that the CPU lacks */
	size_t gauge; /* the cache whose misses tell that */
	size_t window; /* the maps slide when the recent one has this many lines */
	struct offset_maps maps; /* they also keep a serial number of each line's first use */
	char *sets;
	void *set_memory;
	chances_t *decays; /* -ln(1 - 1/ways) */
	chances_t *ways;

	uint64_t sample; /* its number; 0 until the first gap, when bounds begin to be kept */
	uint32_t sample_serial; /* of this sample's first line */
	uint32_t sample_line_cnt;
	offsets_t *sample_offsets; /* for each line of this sample, its low and high rows */
};

static size_t width_for(size_t shape_cnt)
{
	return (shape_cnt + LANES - 1) / LANES;
}

static size_t set_size(size_t width)
{
	return sizeof(struct set) + VIEW_CNT * width * sizeof(offsets_t);
}

/* So many distinct lines cause enough misses to push all earlier ones past the horizon. */
static double window_for(const struct shape *largest, double horizon)
{
	return (double)largest->sets * (double)largest->ways * (horizon + 1);
}

static double horizon_for(double epsilon)
{
	return epsilon > 0 ? -log(epsilon) : DEFAULT_HORIZON;
}

/* A longer window can take a hash table past a doubling, so the factor is a power of two. */
double random_engine__memory_factor(double epsilon)
{
	return fmax(exp2(ceil(log2((horizon_for(epsilon) + 1) / (DEFAULT_HORIZON + 1)))), 1);
}

static double random_memory(const struct shape *shapes, size_t cnt, double line_cnt)
{
	double lines = fmin(window_for(&shapes[cnt - 1], DEFAULT_HORIZON), line_cnt) + BATCH_SIZE;
	double row = (double)(width_for(cnt) * sizeof(offsets_t));

	return 2 * (line_map__memory(lines) + (lines + MAX_SAMPLE_LINES) * row) +
	       (double)shapes->sets * (double)set_size(width_for(cnt));
}

static int random_init(struct engine *eng)
{
	struct random *sim = calloc(1, sizeof(*sim));

	eng->state = sim;
	if (!sim)
		return -ENOMEM;
	sim->set_cnt = eng->shapes[0].sets;
	sim->width = width_for(eng->shape_cnt);
	sim->horizon = horizon_for(eng->epsilon);
	sim->window = (size_t)window_for(&eng->shapes[eng->shape_cnt - 1], sim->horizon);
	sim->set_memory = calloc(1, sim->set_cnt * set_size(sim->width) + CPU_LINE);
	sim->decays = calloc(sim->width, sizeof(*sim->decays));
	sim->ways = calloc(sim->width, sizeof(*sim->ways));
	sim->totals = calloc(VIEW_CNT * sim->width, sizeof(*sim->totals));
	sim->sample_offsets =
		calloc(2 * sim->width * MAX_SAMPLE_LINES, sizeof(*sim->sample_offsets));
	if (!sim->set_memory || !sim->decays || !sim->ways || !sim->totals || !sim->sample_offsets)
		return -ENOMEM;
	/* A load waits longer for a store that was in two of the CPU's lines. */
	sim->sets = (char *)sim->set_memory +
		    -((uintptr_t)sim->set_memory + sizeof(struct set)) % CPU_LINE;

	/* Spare lanes repeat the largest cache, so the last is always the slowest to forget. */
	for (size_t i = 0; i < sim->width * LANES; i++) {
		double ways = (double)eng->shapes[i < eng->shape_cnt ? i : eng->shape_cnt - 1].ways;

		sim->ways[i / LANES][i % LANES] = (float)ways;
		sim->decays[i / LANES][i % LANES] = (float)-log1p(-1 / ways);
	}
	while (sim->gauge + 1 < eng->shape_cnt && eng->shapes[sim->gauge].ways < GAUGE_LINES)
		sim->gauge++;
	return offset_maps__init(&sim->maps, sim->width);
}

static struct set *set_for(const struct random *sim, uint64_t line)
{
	return (struct set *)(sim->sets + set_of(line, sim->set_cnt) * set_size(sim->width));
}

/* Might the line still be in the largest cache? In the older map, only if its set missed little. */
static bool is_within_horizon(const void *ctx, uint64_t line, const offsets_t *row)
{
	const struct random *sim = ctx;
	size_t last = sim->width - 1;
	double since = set_for(sim, line)->offsets[last][LANES - 1] - row[last][LANES - 1];

	return since * sim->decays[last][LANES - 1] < sim->horizon;
}

/*
 * 1 - e^-x for a vector of either length, with e^x taken to its ninth term: within 0.0005 for any x
 * up to infinity. The nudge keeps the powers of a tiny x from becoming denormal, which is slow.
 */
#define MISS_CHANCE(vector)                                                                     \
	({                                                                                      \
		typeof(vector) x = (vector), x2 = (x + 1e-7F) * (x + 1e-7F), x4 = x2 * x2;      \
		typeof(x) low = (1 + x) + x2 * (1.0F / 2 + x * (1.0F / 6));                     \
		typeof(x) high =                                                                \
			(1.0F / 24 + x * (1.0F / 120)) + x2 * (1.0F / 720 + x * (1.0F / 5040)); \
                                                                                                \
		1 - 1 / (low + x4 * (high + x4 * (1.0F / 40320)));                              \
	})

/* Turns @cnt vectors, one or two, of the misses since a line's last use into its chances to miss.
 */
typedef void chance_finder(offsets_t *vectors, const chances_t *decays, size_t cnt);

ALWAYS_INLINE void find_chances_portably(offsets_t *vectors, const chances_t *decays, size_t cnt)
{
#pragma GCC unroll 2
	for (size_t i = 0; i < cnt; i++)
		vectors[i] = __builtin_convertvector(
			MISS_CHANCE(__builtin_convertvector(vectors[i], chances_t) * decays[i]),
			offsets_t);
}

/* What is constant in each compiled form of the main loop. */
struct form {
	chance_finder *find_chances;
	bool has_one_set;
	bool keeps_bounds;
	bool has_far_rows;
};

/* The rows of a line, of its set and of the totals, in one view. */
struct rows {
	offsets_t *line;
	offsets_t *set;
	offsets_t *total;
};

static struct rows rows_of(const struct random *sim, struct set *set, enum view view,
			   offsets_t *line)
{
	return (struct rows){ line, &set->offsets[view * sim->width],
			      &sim->totals[view * sim->width] };
}

/* Counts a reference's chance to miss, and notes the set's new offset as its line's. */
ALWAYS_INLINE void add_chance(struct rows rows, size_t i, const offsets_t *chance, struct form form)
{
	const offsets_t now = rows.set[i] + *chance;

	rows.set[i] = now;
	rows.line[i] = now;
	if (!form.has_one_set)
		rows.total[i] += *chance;
}

/* Counts a reuse in the first @width vectors. */
ALWAYS_INLINE void reuse(struct rows rows, const chances_t *decays, size_t width, struct form form)
{
	size_t i = 0;

	for (; i + 2 <= width; i += 2) {
		offsets_t pair[] = { rows.set[i] - rows.line[i],
				     rows.set[i + 1] - rows.line[i + 1] };

		form.find_chances(pair, &decays[i], 2);
		add_chance(rows, i, &pair[0], form);
		add_chance(rows, i + 1, &pair[1], form);
	}
	if (i < width) {
		offsets_t last = rows.set[i] - rows.line[i];

		form.find_chances(&last, &decays[i], 1);
		add_chance(rows, i, &last, form);
	}
}

/* Counts a first use as a miss in the caches that have no more than @ways, and else as a hit. */
ALWAYS_INLINE void first_use(const struct random *sim, struct rows rows, float ways,
			     struct form form)
{
	for (size_t i = 0; i < sim->width; i++) {
		const offsets_t chance =
			__builtin_convertvector(-(sim->ways[i] <= ways), offsets_t);

		add_chance(rows, i, &chance, form);
	}
}

static void begin_sample(struct random *sim)
{
	sim->sample++;
	/* Serial 0 is that of lines from before the first gap. */
	sim->sample_serial += sim->sample_line_cnt + 1;
	sim->sample_line_cnt = 0;
}

/* Takes a reference through the low and high views. */
ALWAYS_INLINE void touch_bounds(struct random *sim, struct set *set, struct line_slot *slot,
				struct form form)
{
	uint32_t index = (uint32_t)(slot->value >> OFFSET_MAP_BITS) - sim->sample_serial;
	offsets_t *low;

	if (index < sim->sample_line_cnt) {
		size_t filled = 0;

		/* In the low view, nothing misses in a cache that the sample has not overfilled. */
		while (filled < sim->width && sim->ways[filled][0] < (float)set->touched_cnt)
			filled++;
		low = &sim->sample_offsets[2 * sim->width * index];
		reuse(rows_of(sim, set, VIEW_LOW, low), sim->decays, filled, form);
		reuse(rows_of(sim, set, VIEW_HIGH, low + sim->width), sim->decays, sim->width,
		      form);
		return;
	}

	if (sim->sample_line_cnt == MAX_SAMPLE_LINES)
		begin_sample(sim);
	if (set->sample != sim->sample) {
		set->sample = sim->sample;
		set->touched_cnt = 0;
	}
	index = sim->sample_line_cnt++;
	slot->value =
		(uint64_t)(sim->sample_serial + index) << OFFSET_MAP_BITS | (uint32_t)slot->value;
	low = &sim->sample_offsets[2 * sim->width * index];
	first_use(sim, rows_of(sim, set, VIEW_LOW, low), (float)set->touched_cnt++, form);
	first_use(sim, rows_of(sim, set, VIEW_HIGH, low + sim->width), INFINITY, form);
}

ALWAYS_INLINE void prefetch(const void *data, struct form form)
{
	if (form.has_far_rows)
		prefetch_for_once(data);
	else
		__builtin_prefetch(data);
}

/* Finds the line's slot among the recent ones, and starts to load its row. */
ALWAYS_INLINE struct line_slot *look_up(struct offset_maps *maps, uint64_t line, struct form form)
{
	struct line_slot *slot = line_map__find(&maps->recent.lines, line);
	const char *row;

	if (__builtin_expect(!slot->value, false))
		offset_maps__make_recent(maps, slot, line);
	row = (const char *)offset_maps__row(maps, &maps->recent, slot);
	for (size_t at = 0; at < maps->width * sizeof(offsets_t); at += CPU_LINE)
		prefetch(&row[at], form);
	return slot;
}

ALWAYS_INLINE void take(struct random *sim, uint64_t line, struct line_slot *slot, struct form form)
{
	struct set *set = form.has_one_set ? (struct set *)sim->sets : set_for(sim, line);

	reuse(rows_of(sim, set, VIEW_CARRIED,
		      offset_maps__row(&sim->maps, &sim->maps.recent, slot)),
	      sim->decays, sim->width, form);
	if (form.keeps_bounds)
		touch_bounds(sim, set, slot, form);
}

/*
 * Takes up to @cnt references, until the maps must slide, and returns how many. Each has its slot
 * prefetched, is looked up, and is taken, by three stages that follow each other at a distance.
 */
ALWAYS_INLINE size_t take_stretch(struct random *sim, const uint64_t *lines, size_t cnt,
				  struct form form)
{
	const struct line_map *recent = &sim->maps.recent.lines;
	struct line_slot *slots[RING_SIZE];

	for (size_t lead = 0; lead < cnt + 2UL * LOOKAHEAD; lead++) {
		size_t middle = lead - LOOKAHEAD, rear = middle - LOOKAHEAD;

		if (lead < cnt)
			prefetch(&recent->slots[line_map__home(recent, lines[lead])], form);
		if (lead < LOOKAHEAD)
			continue;
		if (middle < cnt && recent->cnt >= sim->window)
			cnt = middle;
		if (middle < cnt)
			slots[middle % RING_SIZE] = look_up(&sim->maps, lines[middle], form);
		if (middle >= LOOKAHEAD && rear < cnt)
			take(sim, lines[rear], slots[rear % RING_SIZE], form);
	}
	return cnt;
}

ALWAYS_INLINE size_t take_stretch_in_its_form(struct random *sim, const uint64_t *lines, size_t cnt,
					      chance_finder *finder)
{
	if (sim->set_cnt > 1)
		return take_stretch(sim, lines, cnt,
				    (struct form){ finder, false, sim->sample, false });
	if (sim->sample)
		return take_stretch(sim, lines, cnt, (struct form){ finder, true, true, false });
	if (sim->has_far_rows)
		return take_stretch(sim, lines, cnt, (struct form){ finder, true, false, true });
	return take_stretch(sim, lines, cnt, (struct form){ finder, true, false, false });
}

/* A write that does not allocate changes nothing, hit or miss. Its bounds are left wide. */
static void look_only(struct random *sim, uint64_t line)
{
	const offsets_t *row = offset_maps__find(&sim->maps, line),
			*now = set_for(sim, line)->offsets;

	for (size_t i = 0; i < sim->width; i++) {
		offsets_t chance = now[i] - (row ? row[i] : now[i] - INFINITY);

		find_chances_portably(&chance, &sim->decays[i], 1);
		sim->totals[i] += chance;
		sim->totals[VIEW_HIGH * sim->width + i] += 1;
	}
}

static double total_of(const struct random *sim, enum view view, size_t cache)
{
	size_t vector = view * sim->width + cache / LANES;
	double total = sim->totals[vector][cache % LANES];

	return sim->set_cnt > 1 ? total : total + set_for(sim, 0)->offsets[vector][cache % LANES];
}

ALWAYS_INLINE int feed_batch(struct engine *eng, const struct batch *batch, chance_finder *finder)
{
	struct random *sim = eng->state;
	const double misses_before = total_of(sim, VIEW_CARRIED, sim->gauge);
	int err = offset_maps__reserve(&sim->maps, batch->cnt);

	for (size_t at = 0; !err && at < batch->cnt;) {
		size_t end = eng->no_write_allocate ? at : batch->cnt;

		while (end < batch->cnt && !access__writes(batch->accesses[end]))
			end++;
		at += take_stretch_in_its_form(sim, &batch->lines[at], end - at, finder);

		if (sim->maps.recent.lines.cnt >= sim->window)
			err = offset_maps__slide(&sim->maps, is_within_horizon, sim)
				      ? -ENOMEM
				      : offset_maps__reserve(&sim->maps, batch->cnt);
		else if (at < batch->cnt)
			look_only(sim, batch->lines[at++]);
	}
	sim->has_far_rows = total_of(sim, VIEW_CARRIED, sim->gauge) - misses_before >
			    FAR_SHARE * (double)batch->cnt;
	return err;
}

#ifdef __x86_64__
TARGET_AVX2 ALWAYS_INLINE void find_chances_with_avx2(offsets_t *vectors, const chances_t *decays,
						      size_t cnt)
{
	chance_pair_t chances;

	if (cnt == 1) {
		*vectors = _mm256_cvtps_pd(MISS_CHANCE(_mm256_cvtpd_ps(*vectors) * *decays));
		return;
	}
	chances = _mm256_set_m128(_mm256_cvtpd_ps(vectors[1]), _mm256_cvtpd_ps(vectors[0]));
	chances = MISS_CHANCE(chances * *(const chance_pair_t *)decays);
	vectors[0] = _mm256_cvtps_pd(_mm256_castps256_ps128(chances));
	vectors[1] = _mm256_cvtps_pd(_mm256_extractf128_ps(chances, 1));
}

TARGET_AVX2 static int feed_with_avx2(struct engine *eng, const struct batch *batch)
{
	eng->code_paths |= PATH_RANDOM_AVX2;
	return feed_batch(eng, batch, find_chances_with_avx2);
}
#endif

static int random_feed(struct engine *eng, const struct batch *batch)
{
#ifdef __x86_64__
	if (eng->simd != SIMD_NONE)
		return feed_with_avx2(eng, batch);
#endif
	eng->code_paths |= PATH_RANDOM_PORTABLE;
	return feed_batch(eng, batch, find_chances_portably);
}

/* A deleted line's way is as likely a victim as any, so only the line's next use is changed. */
static int random_maintain(struct engine *eng, enum ref_kind kind, const uint64_t *line)
{
	struct random *sim = eng->state;
	offsets_t *row = line ? offset_maps__find(&sim->maps, *line) : NULL;

	if (kind != REF_INVALIDATE)
		return 0;
	for (size_t i = 0; row && i < sim->width; i++)
		row[i] -= INFINITY;
	if (!line)
		offset_maps__clear(&sim->maps);
	return 0;
}

static void random_gap(struct engine *eng)
{
	begin_sample(eng->state);
}

static void random_count(const struct engine *eng, struct miss_counts *out)
{
	for (size_t i = 0; i < eng->shape_cnt; i++)
		out[i] = (struct miss_counts){ total_of(eng->state, VIEW_CARRIED, i),
					       total_of(eng->state, VIEW_LOW, i),
					       total_of(eng->state, VIEW_HIGH, i) };
}

static void random_fini(struct engine *eng)
{
	struct random *sim = eng->state;

	if (!sim)
		return;
	offset_maps__fini(&sim->maps);
	free(sim->set_memory);
	free(sim->decays);
	free(sim->ways);
	free(sim->totals);
	free(sim->sample_offsets);
	free(sim);
}

const struct engine_ops random_engine_ops = {
	.name = "random",
	.family = shape__set_cnt,
	.memory = random_memory,
	.init = random_init,
	.feed = random_feed,
	.maintain = random_maintain,
	.gap = random_gap,
	.count = random_count,
	.fini = random_fini,
};
