/* SPDX-License-Identifier: GPL-2.0 */
/* --cache, --sizes, --ways and --lines. */
#ifndef USER_CACHE_OPTIONS_H
#define USER_CACHE_OPTIONS_H

#include <argp.h>

#include "user/profile/cache_list.h"

struct cache_options {
	struct cache_list list; /* complete once the parse has succeeded */
	struct grid grid;
};

/* Its input is a zeroed struct cache_options. */
extern const struct argp cache_argp;

#endif
