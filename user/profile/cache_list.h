/* SPDX-License-Identifier: GPL-2.0 */
/* The caches that a result covers. */
#ifndef USER_CACHE_LIST_H
#define USER_CACHE_LIST_H

#include "machine.h"
#include "user/base/units.h"

#define MAX_CACHES 4000
#define MAX_AXIS_VALUES 64
#define DEFAULT_LINE 64

/* The standard curve: fully associative LRU, from 4K to 64M in four steps to each doubling. */
#define CURVE_STEPS 4
#define CURVE_CNT (14 * CURVE_STEPS + 1)

struct axis {
	uint64_t values[MAX_AXIS_VALUES];
	size_t cnt; /* 0: the user left it to the default */
};

struct grid {
	struct axis sizes;
	struct axis ways;
	struct axis lines;
};

struct cache_list {
	/* After those of the result comes the standard curve, for the plot and resolved_bytes. */
	struct cache caches[MAX_CACHES + CURVE_CNT];
	size_t cnt; /* of the result */
	bool is_default;
	struct machine machine;
};

/* As --cache would take it. */
struct label cache_label(const struct cache *cache);

/* Both fail with a message. Add the caches that the user named, then finish the list once. */
int cache_list__add(struct cache_list *list, const struct cache *cache);
int cache_list__finish(struct cache_list *list, const struct grid *grid);

#endif
