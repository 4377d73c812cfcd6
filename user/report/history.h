/* SPDX-License-Identifier: GPL-2.0 */
/* A span of the daemon's history, as one result. */
#ifndef USER_HISTORY_H
#define USER_HISTORY_H

#include "user/daemon/store.h"

/*
 * Returns a result whose member `history` follows the cache of @size through time, or NULL after a
 * message.
 */
json_t *history__result(const char *dir, const struct store_query *query, uint64_t size);

#endif
