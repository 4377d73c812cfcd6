/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the function in which the probe most often has to stop before a sample is long enough. */
#ifndef USER_EARLY_STOPS_H
#define USER_EARLY_STOPS_H

#include "bpf/record.h"
#include "user/symbols/symbol_map.h"

/* It starts zeroed. */
struct early_stops {
	uint64_t cnt;
	uint64_t *by_function; /* by the number of its place */
	size_t room;
};

/* Counts the sample if it stopped early. Returns 0 or -ENOMEM. */
int early_stops__add(struct early_stops *stops, struct symbol_map *symbols,
		     const struct sample_header *header, const struct sample_ref *refs);
void early_stops__fini(struct early_stops *stops);

/* NULL unless one function has a good part of them. */
const struct place *early_stops__function(const struct early_stops *stops,
					  const struct symbol_map *symbols);

#endif
