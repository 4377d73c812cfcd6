/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The filter in front of the sites. It sums up references as visits, and loses no count.
 *
 * A visit is a reference that misses in the filter of repeat_filter.h, with those that then hit on
 * its line. The filter is emptied after every 64 visits, an epoch. So the later references of a
 * visit hit in any cache whose set count is a multiple of 64, and also in any fully associative LRU
 * cache of 64 lines or more. All that they leave behind is a count for their site, the bytes that
 * they used, and the line's place in the LRU order, which is that of the visit's last reference.
 */
#ifndef SIM_SITE_VISITS_H
#define SIM_SITE_VISITS_H

#include <stddef.h>

#include "site_pattern.h"

#define VISITS_PER_EPOCH 64ULL
/* How many references can be taken at once, and the most visits that they make. */
#define VISITS_MAX_REFS 1024
#define VISITS_MAX_CNT (2 * VISITS_MAX_REFS)

/* The stride and the site are those of its first reference. */
struct line_visit {
	uint64_t line;
	uint64_t sectors; /* these two and `is_placed` are as in struct line_use */
	int64_t stride;
	uint32_t site;
	uint16_t rank; /* among the visits, in the order of their last references */
	uint8_t copy; /* of the cache */
	bool is_placed;
};

#define STEP_TABLE_BITS 12

/*
 * The latest address and step of each instruction. It does the work of stride_table.h in half the
 * time: it is so large that it needs no tags. Zeroed, it is empty.
 */
struct step_table {
	struct last_step {
		uint64_t addr;
		int64_t step;
	} of[1 << STEP_TABLE_BITS];
};

/* References of one thread, of up to 64 bytes, each with its site and its instruction. */
struct sited_refs {
	const struct ref *refs;
	const uint32_t *sites;
	const uint64_t *ips;
	size_t cnt;
};

/*
 * Writes the visits to @out, in the order of their first references, and returns their number. The
 * ranks begin at @first_rank, and `copy` is 0. For each line that a reference touches, it adds one
 * to its site's entry of @ref_cnts.
 */
size_t find_visits(const struct sited_refs *in, struct step_table *steps, uint64_t *ref_cnts,
		   size_t first_rank, struct line_visit *out);

#endif
