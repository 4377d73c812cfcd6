/* SPDX-License-Identifier: GPL-2.0 */
/* Which column of a CSV file holds what. */
#ifndef USER_COLUMNS_H
#define USER_COLUMNS_H

#include <stdbool.h>
#include <stddef.h>

#define MAX_COLUMNS 256

enum role {
	ROLE_KEY,
	ROLE_ADDRESS,
	ROLE_OP,
	ROLE_SIZE,
	ROLE_THREAD,
	ROLE_CNT,
};

struct columns {
	int of_role[ROLE_CNT]; /* counted from 1; 0: there is none */
	int radix; /* of addresses without 0x; 0: as the file suggests */
	bool is_header; /* the row names its columns */
};

/* Returns what is wrong with a user's --columns, or NULL. */
const char *columns__flaw(const char *choice);

/*
 * Finds the columns by @choice, which may be NULL, or else by their usual names in @cells. Returns
 * false unless it finds all that were chosen, and one for the key or the address.
 */
bool columns__find(struct columns *columns, const char *choice, char *const *cells, size_t cnt);

#endif
