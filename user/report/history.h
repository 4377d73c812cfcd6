/* SPDX-License-Identifier: GPL-2.0 */
/* A span of the daemon's history, as one result. */
#ifndef USER_HISTORY_H
#define USER_HISTORY_H

#include "user/daemon/store.h"

/* Its `history` follows the cache of @size through time. NULL, with a message, if it fails. */
json_t *history__result(const char *dir, const struct store_query *query, uint64_t size);

#endif
