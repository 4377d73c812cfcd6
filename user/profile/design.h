/* SPDX-License-Identifier: GPL-2.0 */
/* Picks the best of the caches in a result. */
#ifndef USER_DESIGN_H
#define USER_DESIGN_H

#include "snapshot.h"

/* The high bound must meet the target. Among equals, fewer ways and then fewer misses win. */
void design__answer(struct design *design, const struct result *results, size_t cnt);

/* Is there a question that no cache answers? */
bool design__has_failed(const struct design *design);

/* Bytes to and from memory. The result must have a whole ledger. */
uint64_t result__traffic(const struct result *result);

#endif
