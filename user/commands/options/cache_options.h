/* SPDX-License-Identifier: GPL-2.0 */
/* The options that choose the caches, and the engines for them. */
#ifndef USER_CACHE_OPTIONS_H
#define USER_CACHE_OPTIONS_H

#include <argp.h>

#include "misscurve/simulator.h"
#include "user/profile/cache_list.h"

struct cache_options {
	struct cache_list list; /* to be finished with the grid */
	struct grid grid;
	struct simulator_opts simulator;
};

/* Takes a list of line sizes. Returns what is wrong with it, or NULL. */
const char *take_line_sizes(char *text, struct axis *axis);

/* Its input is a zeroed struct cache_options. */
extern const struct argp cache_argp;

#endif
