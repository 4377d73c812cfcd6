/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How a site uses memory: how much of each line that it loads is used before the line leaves the
 * cache, and by what stride its misses go.
 */
#ifndef SIM_SITE_PATTERN_H
#define SIM_SITE_PATTERN_H

#include "misscurve/cache.h"
#include "misscurve/ref.h"
#include "sim/hierarchy/stride_table.h"

/* Sums over a site's misses, each by its weight. */
struct site_pattern {
	double lines; /* that it loaded, and whose use was followed */
	double used; /* of each of those, the share that any site used */
	double placed; /* misses whose instruction is known */
	double strided; /* of those, the ones that repeated their instruction's last step */
	/* The stride of most of those if there is one, and by how many it leads all the others. */
	int64_t stride;
	double stride_lead;
	/* For each miss, its sample's waits for memory: chained ones, and all. */
	double chained_wait;
	double wait;
};

/* Adds @other @factor times. A negative factor leaves the stride as it is. */
void site_pattern__add(struct site_pattern *pattern, const struct site_pattern *other,
		       double factor);

/* What is known of a reference to one line before its outcome is. */
struct line_use {
	uint64_t sectors; /* a bit for each byte that it touches, or each 64th of a longer line */
	int64_t stride; /* 0: it did not repeat its instruction's step */
	bool is_placed;
};

/* Does line @index of @ref have an instruction, whose stride can be found? */
static inline bool ref__is_placed(const struct ref *ref, uint64_t ip, uint64_t index)
{
	return ip && !index && ref->kind != REF_FETCH;
}

struct followed_line {
	uint64_t line;
	uint64_t sectors;
	uint64_t miss_number; /* from 1 */
	uint64_t collected; /* the sectors that its site has been told of */
	float weight;
	uint32_t site;
};

/* Follows the lines that miss. */
struct pattern_finder {
	unsigned int line_shift;
	double sector_share; /* of a line */
	uint64_t cache_lines;
	uint64_t miss_cnt;
	double chained_wait; /* of the present sample, as is the next */
	double wait;
	unsigned int hash_shift;
	struct followed_line *followed;
	struct stride_table strides;
};

/* Returns 0 or -ENOMEM. It must be finished either way. */
int pattern_finder__init(struct pattern_finder *finder, const struct cache *cache);
void pattern_finder__fini(struct pattern_finder *finder);

/* For line @index of @ref, from 0. The lines of a reference come in order. @ip is 0 if unknown. */
struct line_use pattern_finder__examine(struct pattern_finder *finder, const struct ref *ref,
					uint64_t ip, uint64_t index);

static inline struct followed_line *pattern_finder__place(const struct pattern_finder *finder,
							  uint64_t line)
{
	return &finder->followed[line * GOLDEN_RATIO >> finder->hash_shift];
}

static inline uint64_t pattern_finder__place_cnt(const struct pattern_finder *finder)
{
	return 1ULL << (64 - finder->hash_shift);
}

/*
 * The line has missed, which counts @weight times, and @pattern is that of its @site. Its place
 * must have been collected.
 */
void pattern_finder__miss(struct pattern_finder *finder, uint64_t line, const struct line_use *use,
			  double weight, uint32_t site, struct site_pattern *pattern);

/* After any miss, notes the use of the line that has this @place. */
static inline void followed_line__use(struct followed_line *place, uint64_t line, uint64_t sectors)
{
	place->sectors |= sectors & -(uint64_t)(place->line == line);
}

/* Returns what the uses of a place since the last call add to `used` in the pattern of its site. */
double pattern_finder__collect(const struct pattern_finder *finder, struct followed_line *place);

#endif
