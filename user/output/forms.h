/* SPDX-License-Identifier: GPL-2.0 */
/* The forms in which a snapshot can be written. */
#ifndef USER_FORMS_H
#define USER_FORMS_H

#include <jansson.h>
#include <stdio.h>

#include "user/profile/snapshot.h"

/* The room that text has, and what the terminal can show. */
struct page {
	int rows; /* 0: no limit */
	int columns; /* 0: not a terminal, so no plot */
	bool has_colour;
	bool has_unicode;
	size_t site_cnt; /* 0: the default */
};

/* Sites past the first @site_cnt are summed as one. NULL, or -ENOMEM, if memory is short. */
json_t *json__build(const struct snapshot *snapshot, size_t site_cnt);
int json__write(const struct snapshot *snapshot, size_t site_cnt, FILE *out);

void csv__write_header(const struct snapshot *snapshot, FILE *out);
void csv__write(const struct snapshot *snapshot, size_t site_cnt, FILE *out);

/* @interval, which adds the column "latest", is NULL for a final snapshot. */
void text__write(const struct snapshot *whole, const struct snapshot *interval,
		 const struct page *page, FILE *out);

#endif
